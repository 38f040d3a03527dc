"""Predictive distributions by formula. What has none raises NoClosedFormError."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats
from app.losses.roots import increasing_root
from app.predictors.shocks import Shock
from app.predictors.targets import Target
from app.volatility.recursions.variance_laws import NoClosedFormError


class Exact:
    """A distribution about which theory says nothing. Subclasses answer what they can."""

    @property
    def has_quantile_formula(self) -> bool:
        return False

    def mean(self) -> Floats:
        raise NoClosedFormError

    def quantile(self, probability: float) -> Floats:
        raise NoClosedFormError

    def cdf(self, value: Floats) -> Floats:
        raise NoClosedFormError

    def excess(self, value: Floats) -> Floats:
        raise NoClosedFormError

    def shortfall(self, value: Floats) -> Floats:
        """E max(value - Y, 0) of a return, which needs nothing of its upper tail."""
        raise NoClosedFormError

    def cumulant(self, exponent: float) -> Floats:
        raise NoClosedFormError

    def expect(self, function: Callable[[Floats], Floats], kinks: Sequence[Floats] = ()) -> Floats:
        raise NoClosedFormError


@dataclass(frozen=True)
class MeanOnly(Exact):
    expectation: Floats

    def mean(self) -> Floats:
        return self.expectation


@dataclass(frozen=True)
class Sum(Exact):
    """Means always add. Cumulants add when the parts are independent."""

    parts: Sequence[Exact]
    independent: bool

    def mean(self) -> Floats:
        return np.asarray(sum(part.mean() for part in self.parts))

    def cumulant(self, exponent: float) -> Floats:
        if not self.independent:
            raise NoClosedFormError
        return np.asarray(sum(part.cumulant(exponent) for part in self.parts))


@dataclass(frozen=True)
class OneShock(Exact):
    """The target of a return that is a known mean plus a single shock."""

    target: Target
    return_mean: Floats
    shock: Shock

    def _value(self, mean: Floats, shock: Floats) -> Floats:
        return self.target.of_total(self.target.of_row(mean, shock))

    def _bounds(self, value: Floats) -> list[Floats]:
        """The shocks between which Y ≤ value: the upper one, then the lower if there is one."""
        reach, centre = self.target.reach(value), self.target.centre(self.return_mean)
        return [reach - self.return_mean] if centre is None else [centre + reach, centre - reach]

    @property
    def has_quantile_formula(self) -> bool:
        centre = self.target.centre(self.return_mean)
        folds_evenly = centre is None or (self.shock.innovation.symmetric and not centre.any())
        return self.shock.known_scale and folds_evenly

    def mean(self) -> Floats:
        return self.target.mean(self.return_mean, self.shock)

    def cumulant(self, exponent: float) -> Floats:
        return self.target.cumulant(self.return_mean, self.shock, exponent)

    def cdf(self, value: Floats) -> Floats:
        upper, *lower = (self.shock.partial_moment(0, bound) for bound in self._bounds(value))
        return upper - lower[0] if lower else upper

    def quantile(self, probability: float) -> Floats:
        centre = self.target.centre(self.return_mean)
        if centre is None:
            start = self.shock.typical_quantile(probability)
        else:
            start = centre + np.abs(self.shock.typical_quantile((1 + probability) / 2))
        if self.has_quantile_formula:
            return self._value(self.return_mean, start)

        # The search runs over the shock, where the distribution function is well behaved.
        def gap(shock: Floats) -> Floats:
            inside = self.shock.partial_moment(0, shock)
            if centre is not None:
                inside = inside - self.shock.partial_moment(0, 2 * centre - shock)
            return inside - probability

        step = self.shock.typical_quantile(0.75) - self.shock.typical_quantile(0.25)
        return self._value(self.return_mean, increasing_root(gap, start, step))

    def excess(self, value: Floats) -> Floats:
        formula = self.target.excess(self.return_mean, self.shock, value)
        if formula is not None:
            return formula
        return self.expect(lambda outcome: np.maximum(outcome - value[:, None], 0), [value])

    def shortfall(self, value: Floats) -> Floats:
        bound = value - self.return_mean
        return bound * self.shock.partial_moment(0, bound) - self.shock.partial_moment(1, bound)

    def expect(self, function: Callable[[Floats], Floats], kinks: Sequence[Floats] = ()) -> Floats:
        cuts = [bound for kink in kinks for bound in self._bounds(kink)]
        centre = self.target.centre(self.return_mean)
        if centre is not None and centre.any():
            cuts.append(centre)
        mean = self.return_mean[:, None]
        return self.shock.expect(lambda shock: function(self._value(mean, shock)), cuts)
