"""The law of a window's own standardised residuals: filtered historical simulation."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil
from typing import Literal, Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError
from app.kernels.jit import summing_kernel
from app.phrases import percent
from app.volatility.batch import SHARED
from app.volatility.distributions.base import Distribution, Innovation
from app.volatility.distributions.normal import Normal, NormalInnovation
from app.volatility.distributions.tails import Tail, stacked

# Puts a quantile just outside its own row, so that rounding cannot make a tie into a breach.
_OUTWARD = 1e-14
_MOST_ATOMS = 10_000_000


class ResidualLaw(Innovation):
    """A law read off a sample, neither recentred nor rescaled."""

    symmetric = False

    def log_density(self, z: Floats) -> Floats:
        raise TypeError("a law with atoms has no density")

    def moment(self, order: int) -> Floats:
        return self.partial_moment(order, np.full(1, np.inf))

    def tail(self) -> Tail:
        return stacked(self.tails()).total(independent=False)

    def estimates(self) -> list[tuple[str, float, float | None]]:
        """The first member's fitted parameters, with their standard errors."""
        return []


@dataclass(frozen=True)
class EmpiricalLaw(ResidualLaw):
    """Member i gives equal weight to each of (values[starts[i]:stops[i]] - location) / scale."""

    values: Floats = field(metadata=SHARED)
    starts: Ints
    stops: Ints
    location: Floats
    scale: Floats

    @classmethod
    def of(cls, samples: Sequence[Floats]) -> Self:
        edges, zeros = np.cumsum([0, *map(len, samples)]), np.zeros(len(samples))
        return cls(np.concatenate(samples), edges[:-1], edges[1:], zeros, zeros + 1)

    @property
    def sizes(self) -> Ints:
        return self.stops - self.starts

    def sample(self, member: int) -> Floats:
        values = self.values[self.starts[member] : self.stops[member]]
        return np.asarray((values - self.location[member]) / self.scale[member])

    def quantile(self, probability: float) -> Floats:
        needed = ceil(round(1 / min(probability, 1 - probability), 6))
        if (rows := int(self.sizes.min())) < needed:
            raise too_few_rows(f"The {percent(probability)} quantile", needed, rows)
        return self.order_statistics(ranks(self.sizes, probability), probability)

    def order_statistics(self, rank: Ints, probability: float) -> Floats:
        first = np.partition(self.values[self.starts[0] : self.stops[0]], rank[0])[rank[0]]
        found = _order_statistics(self.values, self.starts, self.stops, rank, first)
        outward = np.sign(probability - 0.5) * _OUTWARD * (np.abs(found) + np.abs(self.location))
        return np.asarray((found - self.location + outward) / self.scale)

    def partial_moment(self, order: int, z: Floats) -> Floats:
        bounds = self.location + self.scale * z
        sums = [
            _partial_sums(self.values, self.starts, self.stops, self.location, order, row)
            for row in bounds.reshape(-1, len(self.starts))
        ]
        return np.asarray(np.reshape(sums, bounds.shape) / (self.sizes * self.scale**order))

    def rule(self, kinks: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        return self._atoms

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        """A shorter sample is padded with its last value, which it shares its weight with."""
        if len(self.starts) * self.sizes.max() > _MOST_ATOMS:
            detail = "This forecast weighs every residual at every origin. Use a smaller window."
            raise InvalidInputError("window_too_large", detail, "/window/size")
        entries = self.starts[:, None] + np.arange(self.sizes.max())
        last = self.stops[:, None] - 1
        nodes = (self.values[np.minimum(entries, last)].T - self.location) / self.scale
        copies = np.where(entries < last, 1, 1 + entries[:, -1:] - last)
        return nodes.T, -np.log(copies * self.sizes[:, None])

    def draw(self, generator: np.random.Generator, size: int) -> Floats:
        return self.sample(0).take(generator.integers(self.sizes[0], size=size))

    def tails(self) -> tuple[Tail, Tail]:
        return Tail.bounded(), Tail.bounded()

    def small_tail(self) -> Tail:
        below, upto = (self.partial_moment(0, np.full(1, z)) for z in (-1e-300, 0.0))
        return Tail.of(index=0.0).where(upto > below, Tail.bounded())


class ResidualDistribution(Distribution):
    """A model is fitted as if its shocks were normal, and its residuals then give their law."""

    log_densities = Normal.log_densities

    def innovation(self, shapes: Floats) -> Innovation:
        return NormalInnovation()

    @abstractmethod
    def law(self, residuals: EmpiricalLaw) -> ResidualLaw: ...


class Empirical(ResidualDistribution):
    """Filtered historical simulation: the window's own standardised residuals."""

    formula = "P(z ≤ x) = the share of residuals ≤ x"
    source = "Hull and White (1998)"

    kind: Literal["empirical"]

    def law(self, residuals: EmpiricalLaw) -> ResidualLaw:
        return residuals


def ranks(sizes: Ints, probability: float) -> Ints:
    """Each quantile's place among the sorted values, with ⌊np⌋ of them beyond it in its tail."""
    beyond = (sizes * min(probability, 1 - probability) + 1e-9).astype(np.int64)
    return beyond if probability <= 0.5 else sizes - 1 - beyond


def too_few_rows(subject: str, needed: int, rows: int) -> InvalidInputError:
    return InvalidInputError(
        "too_few_rows",
        f"{subject} needs at least {needed:,} rows to be read from, and the model has {rows:,}. "
        f"Add {needed - rows:,} to the window (`length`, for historical_simulation), or ask for "
        "a milder tail or a parametric distribution.",
    )


@summing_kernel
def _order_statistics(
    values: Floats, starts: Ints, stops: Ints, ranks: Ints, found: float
) -> Floats:
    """Neighbouring samples are much alike, so each search sets out from the last one's answer."""
    answers, below, upto = np.empty(len(starts)), 0, 0
    for member in range(len(starts)):
        start, stop = starts[member], stops[member]
        if member and start == starts[member - 1] + 1 and stop == stops[member - 1] + 1:
            gained, lost = values[stop - 1], values[start - 1]
            below += int(gained < found) - int(lost < found)
            upto += int(gained <= found) - int(lost <= found)
            if below <= ranks[member] < upto:
                answers[member] = found
                continue
        sample = values[start:stop]
        for _ in range(len(sample) + 1):
            below = upto = 0
            for entry in range(len(sample)):
                below += sample[entry] < found
                upto += sample[entry] <= found
            if below <= ranks[member] < upto:
                break
            side, nearest = (-1.0 if ranks[member] < below else 1.0), np.inf
            for entry in range(len(sample)):
                if side * found < side * sample[entry] < nearest:
                    nearest = side * sample[entry]
            found = side * nearest
        answers[member] = found
    return answers


@summing_kernel
def _partial_sums(
    values: Floats, starts: Ints, stops: Ints, location: Floats, order: int, bounds: Floats
) -> Floats:
    sums = np.empty(len(starts))
    for member in range(len(starts)):
        sample, total = values[starts[member] : stops[member]], 0.0
        for entry in range(len(sample)):
            x = sample[entry] - location[member]
            term = 1.0 if order == 0 else x if order == 1 else x * x
            total += term if sample[entry] <= bounds[member] else 0.0
        sums[member] = total
    return sums
