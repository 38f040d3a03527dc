"""Returns, variance proxies and alignment."""

from app.series.alignment import shifted
from app.series.proxies import (
    AnyProxy,
    GarmanKlass,
    Proxy,
    Range,
    RealizedVariance,
    SessionProxy,
    SquaredReturn,
)

__all__ = [
    "AnyProxy",
    "GarmanKlass",
    "Proxy",
    "Range",
    "RealizedVariance",
    "SessionProxy",
    "SquaredReturn",
    "shifted",
]
