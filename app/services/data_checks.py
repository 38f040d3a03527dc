"""Warnings about market data that look wrong. The numbers are never changed."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.series import Proxy
from app.series.mistakes import level_gap, looks_like_prices


@dataclass(frozen=True)
class Inspection:
    """Series of the input's full length, with NaN where a value is missing."""

    returns: Floats | None
    prices: Floats | None
    proxy: Floats
    proxy_definition: Proxy
    dates: list[str] | None
    scale: float

    def notices(self, since: int) -> list[Notice]:
        """Faults that touch a row from `since` on, and those of the series as a whole."""
        if self.returns is None:
            return []
        if self.prices is None and looks_like_prices(self.returns):
            detail = (
                "`returns` are almost all positive and stay near their last value, as prices do. "
                "Send them as `prices`; or, if they are gross returns, subtract 1."
            )
            return [Notice("looks_like_prices", detail), *self._proxy_unit(self.returns)]
        return self._spanned_gaps(since) + self._proxy_unit(self.returns)

    def _proxy_unit(self, returns: Floats) -> list[Notice]:
        if (gap := level_gap(returns**2, self.proxy)) is None:
            return []
        detail = (
            f"The {self.proxy_definition.kind} proxy averages {gap:.3g} times the squared returns, "
            "so the two are in different units. Realised variance must be of one row, in the "
            "square of the returns' unit; the range, like `prices`, gives decimals before `scale`."
        )
        return [Notice("unit_mismatch", detail)]

    def _spanned_gaps(self, since: int) -> list[Notice]:
        if self.prices is None:
            return []
        quoted = np.flatnonzero(~np.isnan(self.prices))
        spanning = quoted[1:][(np.diff(quoted) > 1) & (quoted[1:] >= since)]
        if not len(spanning):
            return []
        detail = (
            f"Returns that span a missing price: {len(spanning)}, the first in row "
            f"{spanning[0]}. That is right if the market was closed. If it traded, such a "
            "return holds several rows' variance: send `returns` with null there instead."
        )
        return [Notice("return_spans_gap", detail)]
