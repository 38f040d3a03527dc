"""The recursion of ARCH, GARCH, GJR, APARCH and FIGARCH."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from app.arrays import Floats
from app.kernels.jit import lean_kernel, subroutine
from app.kernels.simd import WIDTH, Vector, exp, load, log, store, where
from app.volatility.batch import take
from app.volatility.distributions import Innovation
from app.volatility.distributions.tails import Tail
from app.volatility.recursions.base import no_stationary_law, steps_to_forget
from app.volatility.recursions.filter import OWN, Filter, feed, residual, with_regressors
from app.volatility.recursions.linear import padded, recurse
from app.volatility.recursions.observed import Recursion, alternating, steady_value
from app.volatility.recursions.variance_laws import Known, SumOfSquares, TailOnly, VarianceLaw

POWER = OWN
_MOMENT_PATHS = 20_000
_HIGHEST_MOMENT = 50.0
_LONGEST_STATIONARY_ORDER = 50


@subroutine
def _raise(values: Floats, power: Vector, count: int, raised: Floats) -> None:
    """|values|^power. Short loops overlap their rows far better than one long one."""
    for t in range(count):
        store(raised, t, log(abs(load(values, t))))
    for t in range(count):
        store(raised, t, exp(load(raised, t) * power))


@lean_kernel
def _step(f: Filter, first: int, count: int, simulated: bool) -> None:
    power, forced, squares = load(f.constants, POWER), load(f.near, 0), True
    for element in range(WIDTH):
        squares &= f.constants[POWER, element] == 2
    if not squares:
        _raise(f.residuals, power, count, f.densities)
    for t in range(count):
        level = with_regressors(f, first + t, forced)
        e = residual(f, t, level, False)
        news = e * e if squares else load(f.densities, t)
        # A simulated z has the residual's sign, and |z|^power·level need not wait for a root.
        news = news * level if simulated else news
        forced = feed(f, t, news, where(e < 0, news, 0), level)
    store(f.near, 0, forced)
    if not squares:
        _raise(f.variances, 2 / power, count, f.variances)


@dataclass(frozen=True)
class PowerRecursion(Recursion):
    """s[t] = intercept + Σ (size + sign·1[e[t-i] < 0])·|e[t-i]|^power + Σ feedback·s[t-j].

    The level s is σ^power.
    """

    step = _step

    @property
    def power(self) -> Floats:
        return self.constants[:, POWER]

    @property
    def positive(self) -> Floats:
        """The weights of a rise. On a bound, rounding can leave one just below zero."""
        return np.maximum(self.size, 0)

    @property
    def negative(self) -> Floats:
        return np.maximum(self.size + self.sign, 0)

    def starting_at(self, variance: float | None) -> Self:
        if variance is None:
            return self.with_blank_past()
        falls = alternating(self.size.shape[1]) > 0
        weight = np.where(falls, self.negative[0], self.positive[0]).sum() + self.feedback.sum()
        level = steady_value(variance, variance ** (self.power[0] / 2) - self.intercept[0], weight)
        return self.after(level, np.where(falls, level, 0), level)

    def variances_are_simulated(self) -> bool:
        return bool((self.power != 2).any())

    def _to_variance(self, levels: Floats) -> Floats:
        if not self.variances_are_simulated():
            return levels
        with np.errstate(over="ignore"):
            return levels ** (2 / self.power[:, None])

    def _mean_coefficients(self, innovation: Innovation) -> Floats:
        if self.variances_are_simulated():
            size = np.exp(innovation.log_absolute_moment(self.power))
            falls = innovation.expect(lambda z: np.maximum(-z, 0) ** self.power[:, None])
        else:
            size, falls = np.ones(1), innovation.partial_moment(2, np.zeros(1))
        positive, negative, feedback = padded(self.positive, self.negative, self.feedback)
        # A lag that is not there stays absent even where E |z|^power is infinite.
        sides = ((positive, size - falls), (negative, falls))
        return sum((news * np.where(news > 0, mean[:, None], 0) for news, mean in sides), feedback)

    def persistence(self, innovation: Innovation) -> Floats:
        return np.asarray(self._mean_coefficients(innovation).sum(axis=1))

    def variances(self, innovation: Innovation, steps: int) -> Floats:
        if steps == 1:
            return self._to_variance(self.forced(1))
        forcing = self.forced(steps)
        variances = self._to_variance(recurse(forcing, self._mean_coefficients(innovation)))
        for origin in np.flatnonzero(self.power != 2):
            alone = np.array([origin])
            found = take(self, alone)._simulated(take(innovation, alone), variances[origin])
            variances[origin, 1:] = found[1:]
        return variances

    def _simulated(self, innovation: Innovation, of_mean_level: Floats) -> Floats:
        """E[s^k] with k = 2 / power, which has no formula unless k is 1, given E[s]^k.

        Below power 2 the ratio of the two is far steadier under simulation than either; above it,
        s has the heavier tail and would only add noise. The draws are fixed, so an expected
        variance is a function of the parameters alone.
        """
        power, generator = float(self.power[0]), np.random.default_rng(0)
        paths = self.shocks_ahead(innovation, len(of_mean_level), generator, _MOMENT_PATHS)
        if power > 2:
            return np.array([np.mean(sigma**2) for sigma, _ in paths])
        ratios: Floats = np.array(
            [np.mean(sigma**2) / np.mean(sigma**power) ** (2 / power) for sigma, _ in paths]
        )
        return of_mean_level * ratios

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        forcing = self.forced(steps)
        laws: list[VarianceLaw] = [Known(self._to_variance(forcing[:, :1])[:, 0])]
        if steps == 1:
            return laws
        steepest, feedback = padded(np.maximum(self.positive, self.negative), self.feedback)
        calm = recurse(forcing, feedback)
        # Were every |z| equal to 1, the rise over `calm` would bound the weight of the longest
        # product of shocks. At step 2, the one place where the weight matters, it equals it.
        weights = self._to_variance(recurse(forcing, steepest + feedback) - calm)
        calm = self._to_variance(calm)
        reacts = steepest > 0
        delay = np.where(reacts.any(axis=1), reacts.argmax(axis=1) + 1, steps)
        factors = np.arange(steps)[:, None] // delay
        tails = innovation.tail().power(2).repeated(np.maximum(factors, 1.0)).scaled(weights.T)
        tails = tails.where(factors > 0, Tail.bounded(calm.T))
        laws += [TailOnly(tails.row(step)) for step in range(1, steps)]
        if not self.variances_are_simulated() and self.positive.shape[1]:
            slopes = (side[:, :1] * forcing[:, :1] for side in (self.positive, self.negative))
            laws[1] = SumOfSquares(calm[:, 1], next(slopes), next(slopes), innovation)
        return laws

    def with_blank_past(self) -> Self:
        return self.after(0.0, 0.0, 0.0)

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        if self.lags() > _LONGEST_STATIONARY_ORDER:
            raise no_stationary_law(
                "A long-memory variance has no long-run level but the one its truncation imposes."
            )
        return steps_to_forget(self._mean_coefficients(innovation)[0], tolerance)

    def stationary_variance(self, innovation: Innovation) -> Floats:
        steps = self.memory(innovation, 1e-3)
        level = self.intercept / (1 - self.persistence(innovation))
        if not self.variances_are_simulated():
            return level
        finite = self.stationary_law(innovation).tail().has_moment(1)
        simulated = self._simulated(innovation, np.repeat(level ** (2 / self.power), steps))
        return np.where(finite, simulated[-1], np.inf)

    def stationary_law(self, innovation: Innovation) -> VarianceLaw:
        """The tail is a power law, with E s^k finite while Σ ‖news·|z|^power + feedback‖ₖ < 1.

        That is Kesten's exact condition at order (1, 1), and by Minkowski a sufficient one above.
        """
        if not (self.positive.any() or self.negative.any()):
            return Known((self.intercept / (1 - self.persistence(innovation))) ** (2 / self.power))
        positive, negative, feedback = (
            part.T for part in padded(self.positive, self.negative, self.feedback)
        )
        power = float(self.power[0])

        def excess(k: float) -> float:
            def growth(z: Floats) -> Floats:
                return (np.where(z > 0, positive, negative) * np.abs(z) ** power + feedback) ** k

            return float(np.sum(innovation.expect(growth) ** (1 / k))) - 1

        highest = min(_HIGHEST_MOMENT, 0.99 * float(innovation.tail().index[0]) / power)
        if excess(highest) < 0:
            moment = highest
        elif excess(1.0) < 0:
            moment = scipy.optimize.brentq(excess, 1.0, highest, xtol=1e-9)
        else:
            moment = 1.0
        return TailOnly(Tail.of(index=moment * power / 2))
