"""An empirical body between two generalised Pareto tails."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1, log
from typing import Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats, Ints
from app.kernels.jit import kernel
from app.volatility.distributions.empirical import (
    EmpiricalLaw,
    ResidualDistribution,
    ResidualLaw,
    ranks,
    too_few_rows,
)
from app.volatility.distributions.quadrature import line_rule
from app.volatility.distributions.tails import Tail

FEWEST_EXCEEDANCES = 10
ROWS_PER_EXCEEDANCE = 10


@dataclass(frozen=True)
class Pareto:
    """A batch of X = threshold + Y, where P(Y > y) = (1 + shape·y/scale)^(-1/shape)."""

    threshold: Floats
    shape: Floats
    scale: Floats

    def exceeded_with(self, probability: Floats) -> Floats:
        return (
            self.threshold + self.scale * np.expm1(-self.shape * np.log(probability)) / self.shape
        )

    def moment_beyond(self, order: int, x: Floats) -> Floats:
        """E[X^order; X > x]. What exceeds any point is again Pareto, with the same shape."""
        shape, x = self.shape, np.maximum(x, self.threshold)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            stretch = np.maximum(shape * (x - self.threshold) / self.scale, -1)
            share, scale = np.exp(-np.log1p(stretch) / shape), self.scale * (1 + stretch)
            mean = scale / (1 - shape)
            moments = 1, x + mean, x**2 + 2 * mean * (x + scale / (1 - 2 * shape))
            return np.where(
                share > 0, np.where(order * shape < 1, share * moments[order], np.inf), 0
            )

    def rule(self, kinks: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Quadrature over the probability of exceeding, which suits any shape."""
        ends = np.zeros_like(self.shape), np.ones_like(self.shape)
        nodes, log_weights = line_rule([*ends, *(self.moment_beyond(0, kink) for kink in kinks)])
        outer = nodes.shape[1] // (len(kinks) + 3)
        with np.errstate(over="ignore"):
            values = self.exceeded_with(np.maximum(nodes[:, outer:-outer].T, 1e-300)).T
        return values, log_weights[:, outer:-outer]

    def tail(self) -> Tail:
        return Tail.of(index=1 / np.abs(self.shape)).where(self.shape > 0, Tail.bounded())


@dataclass(frozen=True)
class ParetoTailedLaw(ResidualLaw):
    """The sorted `body`, and beyond each end of it a tail that weighs as `exceedances` rows."""

    body: EmpiricalLaw
    exceedances: Ints
    upper: Pareto
    lower: Pareto
    """The tail of -z."""

    @property
    def _rows(self) -> Ints:
        return self.body.sizes + 2 * self.exceedances

    @property
    def _share(self) -> Floats:
        return self.exceedances / self._rows

    def quantile(self, probability: float) -> Floats:
        rank = np.clip(ranks(self._rows, probability) - self.exceedances, 0, self.body.sizes - 1)
        side, tail = (-1, self.lower) if probability < 0.5 else (1, self.upper)
        beyond = min(probability, 1 - probability) / self._share
        within = self.body.order_statistics(rank, probability)
        return np.where(beyond < 1, side * tail.exceeded_with(beyond), within)

    def partial_moment(self, order: int, z: Floats) -> Floats:
        whole, beyond = (self.upper.moment_beyond(order, x) for x in (self.upper.threshold, z))
        with np.errstate(invalid="ignore"):
            gains = np.where(z > self.upper.threshold, whole - beyond, 0.0)
            tails = self._share * (gains + (-1) ** order * self.lower.moment_beyond(order, -z))
        return np.asarray(tails + (1 - 2 * self._share) * self.body.partial_moment(order, z))

    def rule(self, kinks: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        (gains, up), (losses, down) = self.upper.rule(kinks), self.lower.rule([-k for k in kinks])
        (atoms, within), share = self.body.rule(), self._share[:, None]
        weights = [up + np.log(share), down + np.log(share), within + np.log1p(-2 * share)]
        return np.hstack([gains, -losses, atoms]), np.hstack(weights)

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        rank = generator.integers(self._rows[0], size=size) - self.exceedances[0]
        shocks = self.body.sample(0).take(rank, mode="clip")
        for side, tail, drawn in (
            (-1, self.lower, rank < 0),
            (1, self.upper, rank >= self.body.sizes),
        ):
            shocks[drawn] = side * tail.exceeded_with(1 - generator.random(drawn.sum()))
        return np.asarray(shocks)

    def tails(self) -> tuple[Tail, Tail]:
        return self.upper.tail(), self.lower.tail()

    def small_tail(self) -> Tail:
        return self.body.small_tail()

    def estimates(self) -> list[tuple[str, float, float | None]]:
        """The standard errors are asymptotic, and need a shape above -1/2."""
        found, count = [], float(self.exceedances[0])
        for side, tail in ("lower", self.lower), ("upper", self.upper):
            shape, scale = float(tail.shape[0]), float(tail.scale[0])
            errors = (1 + shape) / count**0.5, scale * (2 * (1 + shape) / count) ** 0.5
            found += [
                (f"{side}_tail_threshold", float(tail.threshold[0]), None),
                (f"{side}_tail_shape", shape, errors[0] if shape > -0.5 else None),
                (f"{side}_tail_scale", scale, errors[1] if shape > -0.5 else None),
            ]
        return found


class ParetoTails(ResidualDistribution):
    """The window's standardised residuals, with a generalised Pareto law fitted to each tail."""

    formula = "P(-z > u + y) = (k/n)·(1 + ξy/b)^(-1/ξ), and likewise for z"
    source = "McNeil and Frey (2000)"

    kind: Literal["pareto_tails"]
    exceedances: int | None = Field(default=None, ge=FEWEST_EXCEEDANCES, le=1_000_000)
    """The number of residuals to which each tail is fitted. Defaults to a tenth of the window's."""

    def law(self, residuals: EmpiricalLaw) -> ResidualLaw:
        given, sizes = self.exceedances, residuals.sizes
        needed = 2 * given + 1 if given else FEWEST_EXCEEDANCES * ROWS_PER_EXCEEDANCE
        if sizes.min() < needed:
            subject = f"A fit of Pareto tails to {given or FEWEST_EXCEEDANCES} exceedances each"
            raise too_few_rows(subject, needed, int(sizes.min()))
        counts = np.full_like(sizes, given) if given else sizes // ROWS_PER_EXCEEDANCE
        bodies, fits = [], []
        for member, count in enumerate(counts.tolist()):
            ordered = np.sort(residuals.sample(member))
            bodies.append(ordered[count:-count])
            fits.append([_fit(ordered[-count - 1 :]), _fit(-ordered[count::-1])])
        upper, lower = np.transpose(fits, (1, 2, 0))
        return ParetoTailedLaw(EmpiricalLaw.of(bodies), counts, Pareto(*upper), Pareto(*lower))


@kernel
def _fit(ascending: Floats) -> tuple[float, float, float]:
    """The threshold, which is the first value, and the likeliest shape and scale of the rest.

    Given θ = shape/scale, the shape is the mean of ln(1 + θy). The search is in
    ln(1 + θ·max y), uphill from near the exponential: the likelihood has no bound beyond a shape
    of -1, nor towards infinity when an excess is zero.
    """
    threshold, count = ascending[0], len(ascending) - 1
    largest = ascending[count] - threshold
    best, least, shape, scale = 1 / 3, np.inf, -1.0, 1e-100
    step = 0.0
    while largest > 0 and (step == 0 or abs(step) > 1e-8):
        theta, total, product = expm1(best + step) / largest, 0.0, 1.0
        for entry in range(1, count + 1):
            product *= 1 + theta * (ascending[entry] - threshold)
            if entry % 16 == 0 or entry == count:  # One logarithm serves many terms.
                total, product = total + log(product), 1.0
        cost = log(total / count / theta / largest) + total / count
        if cost < least and total > -count and abs(best + step) < 20:
            best, least, shape, scale = best + step, cost, total / count, total / count / theta
            step = step or 1.0
        else:
            step = -step if step > 0 else -step / 2 or 1.0
    return threshold, shape, scale
