"""What stands in for the variance, which is never observed."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from typing_extensions import TypeAliasType

from app.arrays import Floats
from app.definition import Definition
from app.series.noise import ChiSquareNoise, Noise, RangeNoise


class Proxy(Definition):
    """A noisy but conditionally unbiased measure of each row's variance."""

    needs: ClassVar[str]
    """The series it is chiefly measured from: `returns`, `realized_variance` or `log_range`."""

    def sources(self) -> tuple[str, ...]:
        """Every series that `measure` reads."""
        return (self.needs,)

    @abstractmethod
    def measure(self, series: Mapping[str, Floats], known: int | None = None) -> Floats:
        """The proxy for each row.

        A mean or a level comes from all rows. With `known`, it comes from that many first rows,
        and for each later row from the rows up to it, so that none depends on its future.
        """

    @abstractmethod
    def noise(self, rows: int = 1) -> Noise | None:
        """The law of a sum of `rows` proxies over its variance, where that is known.

        The log price is taken to be a Brownian motion whose variance is constant over the rows.
        """


def _ratio_of_sums(above: Floats, below: Floats, known: int | None, empty: float) -> Floats:
    """For each row, over the rows that `Proxy.measure` allows it. `empty` stands in for x / 0."""
    both = ~np.isnan(above) & ~np.isnan(below)
    last = len(both) - 1
    stops = np.maximum(np.arange(len(both)), last if known is None else min(known - 1, last))
    top, bottom = (np.where(both, values, 0.0).cumsum()[stops] for values in (above, below))
    defined = bottom > 1e-200 * np.abs(top)
    return np.asarray(np.divide(top, bottom, out=np.full(len(both), empty), where=defined))


class SquaredReturn(Proxy):
    """The row's squared return, which is always available but is the noisiest proxy."""

    formula = "r²"
    source = "Patton (2011), section 2.1"
    needs = "returns"

    kind: Literal["squared_return"]
    demean: bool = False
    """Whether to subtract the sample's mean from each return before squaring it. Defaults to false.
    Models in a backtest use only the mean of the rows so far."""

    def measure(self, series: Mapping[str, Floats], known: int | None = None) -> Floats:
        returns = series[self.needs]
        if self.demean:
            returns = returns - _ratio_of_sums(returns, np.ones_like(returns), known, 0.0)
        return returns**2

    def noise(self, rows: int = 1) -> Noise:
        return ChiSquareNoise(rows)


class SessionProxy(Proxy):
    """A measure of trading hours, which misses what the price does while the market is closed."""

    overnight: bool = False
    """Whether to add the squared return from the last close to `open`. Defaults to false."""
    rescale: bool = False
    """Whether to rescale the proxy so that its sum equals that of the squared returns. Defaults to
    false. Models in a backtest use only the ratio of the sums so far."""

    @abstractmethod
    def _in_session(self, series: Mapping[str, Floats]) -> Floats: ...

    def sources(self) -> tuple[str, ...]:
        return (self.needs,) + ("overnight",) * self.overnight + ("returns",) * self.rescale

    def measure(self, series: Mapping[str, Floats], known: int | None = None) -> Floats:
        values = self._in_session(series)
        if self.overnight:
            values = values + series["overnight"] ** 2
        if self.rescale:
            values = values * _ratio_of_sums(series["returns"] ** 2, values, known, 1.0)
        return values


class RealizedVariance(SessionProxy):
    """The sum of squared returns within the row, as sent in `realized_variance`."""

    formula = "Σ rᵢ² over the row's intervals"
    source = "Patton (2011), section 2.2"
    needs = "realized_variance"

    kind: Literal["realized_variance"]
    intervals: int | None = Field(default=None, ge=1, le=1_000_000)
    """The number of returns in each realised variance: 78 for five-minute returns on the NYSE. It
    is optional, and lets warnings say how far the proxy's noise distorts a loss."""

    def _in_session(self, series: Mapping[str, Floats]) -> Floats:
        return series[self.needs]

    def noise(self, rows: int = 1) -> Noise | None:
        if self.intervals is None or self.overnight:
            return None
        return ChiSquareNoise(self.intervals * rows)


class Range(SessionProxy):
    """The squared log range of `high` and `low`, scaled to be unbiased."""

    formula = "ln(high / low)² / (4 ln 2)"
    source = "Patton (2011), equation 22"
    needs = "log_range"

    kind: Literal["range"]

    def _in_session(self, series: Mapping[str, Floats]) -> Floats:
        return series[self.needs] ** 2 / (4 * math.log(2))

    def noise(self, rows: int = 1) -> Noise | None:
        return RangeNoise() if rows == 1 and not self.overnight else None


class GarmanKlass(SessionProxy):
    """The range, sharpened by the move from `open` to the close in `prices`."""

    formula = "ln(high / low)² / 2 - (2 ln 2 - 1) ln(close / open)²"
    source = "Garman and Klass (1980)"
    needs = "log_range"

    kind: Literal["garman_klass"]

    def sources(self) -> tuple[str, ...]:
        return (*super().sources(), "open_to_close")

    def _in_session(self, series: Mapping[str, Floats]) -> Floats:
        move = (2 * math.log(2) - 1) * series["open_to_close"] ** 2
        # Rounding can leave a close just outside a narrow range.
        return np.maximum(series[self.needs] ** 2 / 2 - move, 0.0)

    def noise(self, rows: int = 1) -> None:
        return None


AnyProxy = TypeAliasType(
    "AnyProxy",
    Annotated[SquaredReturn | RealizedVariance | Range | GarmanKlass, Field(discriminator="kind")],
)
