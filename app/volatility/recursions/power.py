"""The dynamics of ARCH, GARCH, GJR, APARCH and FIGARCH."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import brentq

from app.arrays import Floats
from app.volatility.batch import take
from app.volatility.distributions import Innovation
from app.volatility.distributions.tails import Tail
from app.volatility.recursions.base import Dynamics, no_stationary_law, steps_to_forget
from app.volatility.recursions.linear import Lagged, carried, padded, recurse
from app.volatility.recursions.variance_laws import Known, SumOfSquares, TailOnly, VarianceLaw

_MOMENT_PATHS = 20_000
_HIGHEST_MOMENT = 50.0
_LONGEST_STATIONARY_ORDER = 50


@dataclass(frozen=True)
class PowerRecursion(Dynamics):
    """s[t] = intercept + Σ news·|e[t-i]|^power + Σ feedback·s[t-j], where s = σ^power.

    The news coefficient is `positive` after a rise and `negative` after a fall.
    """

    intercept: Floats
    positive: Floats
    negative: Floats
    feedback: Floats
    power: Floats
    shocks: Floats
    levels: Floats

    def __len__(self) -> int:
        return len(self.intercept)

    def lags(self) -> int:
        return int(max(self.positive.shape[1], self.feedback.shape[1]))

    def variances_are_simulated(self) -> bool:
        return bool((self.power != 2).any())

    def _forcing(self, steps: int) -> Floats:
        sizes = np.abs(self.shocks) ** self.power[:, None]
        return (
            self.intercept[:, None]
            + carried(self.positive, np.where(self.shocks > 0, sizes, 0.0), steps)
            + carried(self.negative, np.where(self.shocks > 0, 0.0, sizes), steps)
            + carried(self.feedback, self.levels, steps)
        )

    def _to_variance(self, levels: Floats) -> Floats:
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
            return self._to_variance(self._forcing(1))
        forcing = self._forcing(steps)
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
        k = 2 / self.power[0]
        walk = self._walk(innovation, len(of_mean_level), np.random.default_rng(0), _MOMENT_PATHS)
        if k < 1:
            return np.array([np.mean(level**k) for level, _ in walk])
        ratios: Floats = np.array([np.mean((level / level.mean()) ** k) for level, _ in walk])
        return of_mean_level * ratios

    def laws(self, innovation: Innovation, steps: int) -> list[VarianceLaw]:
        forcing = self._forcing(steps)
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

    def _walk(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Each step's level s and shock z."""
        power, leverage = float(self.power[0]), self.negative - self.positive
        news, levels = Lagged(self.positive, steps, paths), Lagged(self.feedback, steps, paths)
        falls = Lagged(leverage, steps, paths) if leverage.any() else None
        simulated: Floats | float = np.zeros(paths)
        for forcing in self._forcing(steps)[0]:
            level, z = forcing + simulated, innovation.draw(generator, paths)
            yield level, z
            size = level * (z * z if power == 2 else np.abs(z) ** power)
            simulated = news.push(size) + levels.push(level)
            if falls:
                simulated = simulated + falls.push(size * (z < 0))

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        root = 1 / float(self.power[0])
        return ((level**root, z) for level, z in self._walk(innovation, steps, generator, paths))

    def calmed(self) -> Self:
        return replace(self, shocks=0 * self.shocks, levels=0 * self.levels)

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
        else:
            moment = brentq(excess, 1.0, highest, xtol=1e-9) if excess(1.0) < 0 else 1.0
        return TailOnly(Tail.of(index=moment * power / 2))
