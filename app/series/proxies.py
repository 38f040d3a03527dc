"""What stands in for the variance, which is never observed."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field
from typing_extensions import TypeAliasType

from app.arrays import Floats
from app.definition import Definition
from app.series.noise import ChiSquareNoise, Noise, RangeNoise


class Proxy(Definition):
    """A noisy but conditionally unbiased measure of each row's variance."""

    needs: ClassVar[str]
    """The series it is measured from: `returns`, `realized_variance` or `log_range`."""

    @abstractmethod
    def measure(self, series: Mapping[str, Floats]) -> Floats:
        """The proxy for each row."""

    @abstractmethod
    def noise(self, rows: int = 1) -> Noise | None:
        """The law of a sum of `rows` proxies over its variance, where that is known.

        The log price is taken to be a Brownian motion whose variance is constant over the rows.
        """


class SquaredReturn(Proxy):
    """The row's return, squared. Always at hand, and the noisiest."""

    formula = "r²"
    source = "Patton (2011), section 2.1"
    needs = "returns"

    kind: Literal["squared_return"]

    def measure(self, series: Mapping[str, Floats]) -> Floats:
        return series[self.needs] ** 2

    def noise(self, rows: int = 1) -> Noise:
        return ChiSquareNoise(rows)


class RealizedVariance(Proxy):
    """The sum of squared returns within the row, as sent in `realized_variance`."""

    formula = "Σ rᵢ² over the row's intervals"
    source = "Patton (2011), section 2.2"
    needs = "realized_variance"

    kind: Literal["realized_variance"]
    intervals: int | None = Field(default=None, ge=1, le=1_000_000)
    """Returns in each sum: 78 for five minutes on the NYSE. It sizes the distortion in warnings."""

    def measure(self, series: Mapping[str, Floats]) -> Floats:
        return series[self.needs]

    def noise(self, rows: int = 1) -> Noise | None:
        return None if self.intervals is None else ChiSquareNoise(self.intervals * rows)


class Range(Proxy):
    """The squared log range of `high` and `low`, scaled to be unbiased."""

    formula = "ln(high / low)² / (4 ln 2)"
    source = "Patton (2011), equation 22"
    needs = "log_range"

    kind: Literal["range"]

    def measure(self, series: Mapping[str, Floats]) -> Floats:
        return series[self.needs] ** 2 / (4 * math.log(2))

    def noise(self, rows: int = 1) -> Noise | None:
        return RangeNoise() if rows == 1 else None


AnyProxy = TypeAliasType(
    "AnyProxy", Annotated[SquaredReturn | RealizedVariance | Range, Field(discriminator="kind")]
)
