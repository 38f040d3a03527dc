"""Whether an expectation of a target is finite, decided from tails and never from draws."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.arrays import Floats, Mask
from app.losses.distribution import Moments
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions.tails import Tail, stacked
from app.volatility.recursions.variance_laws import VarianceLaw


@dataclass(frozen=True)
class Existence:
    """The tails of one target under one forecast."""

    conditional: ConditionalForecast
    target: Target
    laws: list[VarianceLaw]
    carryover: Floats | None = None
    """How far shocks from before the first row may add to its deviation, as a factor."""
    compounds: bool = False
    _deviations: dict[tuple[int, int], Tail] = field(default_factory=dict)

    def finite(self, span: Span, moments: Moments) -> Mask:
        finite = np.ones(len(self.conditional), dtype=bool)
        if moments.power > 0:
            upper, lower = self._tails(span)
            finite &= upper.has_moment(moments.power) & lower.has_moment(moments.power)
        if moments.exponent:
            upper, lower = self._tails(span)
            finite &= upper.has_exponential_moment(moments.exponent)
            finite &= lower.has_exponential_moment(-moments.exponent)
        if moments.exponent > 0 and self.compounds:
            # A product of returns has a heavier upper tail than their sum.
            finite &= span.stop - span.first == 1
        if moments.power < 0 or moments.log_power:
            upper, lower = self._log_square_tails(span.first, span.stop)
            finite &= upper.has_moment(moments.log_power) & lower.has_moment(moments.log_power)
            # The logarithm of an absolute return is half that of its square.
            finite &= lower.has_exponential_moment(
                -moments.power / (1 if self.target.squared else 2)
            )
        return finite

    def has_shortfall(self, span: Span) -> Mask:
        """Whether the lower tail has a mean."""
        return np.broadcast_to(self._tails(span)[1].has_moment(1), len(self.conditional))

    @cached_property
    def _autoregressive(self) -> bool:
        return bool(self.conditional.mean.slope.any())

    @cached_property
    def _sizes(self) -> Tail:
        """The tail of each row's shock, (rows, n)."""
        return self._times_volatility(self.conditional.shocks.tail())

    @cached_property
    def _volatilities(self) -> Tail:
        return stacked([law.tail() for law in self.laws]).power(0.5)

    def _times_volatility(self, shock: Tail) -> Tail:
        sizes = self._volatilities.times(shock)
        return sizes if self.carryover is None else sizes.scaled(self.carryover)

    def _sum(self, terms: Tail) -> Tail:
        independent = self.conditional.dynamics.deterministic and not self._autoregressive
        return terms.total(independent=independent)

    def _deviation(self, first: int, stop: int) -> Tail:
        """The tail of the surprise in the sum of returns `first:stop`."""
        if stop - first == 1 and not self._autoregressive:
            return self._sizes.row(first)
        if (first, stop) not in self._deviations:
            loadings = np.abs(self.conditional.mean.loadings(first, stop)).T
            terms = self._sizes.row(slice(stop)).scaled(loadings)
            self._deviations[first, stop] = self._sum(terms)
        return self._deviations[first, stop]

    def _tails(self, span: Span) -> tuple[Tail, Tail]:
        """The upper and lower tails of the target."""
        if self.target.squared and self.target.positive:
            rows = [self._deviation(row, row + 1) for row in range(span.first, span.stop)]
            return self._sum(stacked(rows).power(2)), Tail.bounded()
        if self.target.squared:
            upper = [self._log_square_tails(*period)[0] for period in span.segments()]
            # Variances may all be low together, but each row's z is small on its own.
            calm = [self.laws[stop - 1].log_tails()[1] for _, stop in span.segments()]
            small = [self._sum(stacked(calm)), self.conditional.shocks.small_tail()]
            lower = stacked(small).total(independent=True)
            return self._sum(stacked(upper)), lower
        if self.target.positive:
            periods = [self._deviation(*period) for period in span.segments()]
            return self._sum(stacked(periods)), Tail.bounded()
        if self._autoregressive:
            both = self._deviation(span.first, span.stop)
            return both, both
        gains, losses = (rows.row(slice(span.first, span.stop)) for rows in self._sides)
        return self._sum(gains), self._sum(losses)

    @cached_property
    def _sides(self) -> list[Tail]:
        """The upper and lower tails of each row's shock."""
        return [self._times_volatility(side) for side in self.conditional.shocks.tails()]

    def _log_square_tails(self, first: int, stop: int) -> tuple[Tail, Tail]:
        """A sum of squares is about as large as its largest term, and no less than its last."""
        rows = range(0 if self._autoregressive else first, stop)
        large = [self.laws[row].log_tails()[0] for row in rows]
        large.append(self.conditional.shocks.tail().power(2).log())
        small = [self.laws[stop - 1].log_tails()[1], self.conditional.shocks.small_tail()]
        return stacked(large).total(independent=True), stacked(small).total(independent=True)
