"""Returns, variance proxies and alignment."""

from app.series.alignment import shifted
from app.series.proxies import AnyProxy, Proxy, Range, RealizedVariance, SquaredReturn

__all__ = ["AnyProxy", "Proxy", "Range", "RealizedVariance", "SquaredReturn", "shifted"]
