"""An algebra of tails, which decides by theory whether an expectation is finite.

A simulation returns a finite average even when the expectation is infinite, so it cannot be
asked. Each rule here is exact or errs towards the heavier tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from app.arrays import Floats, Mask


@dataclass(frozen=True)
class Tail:
    """How fast P(X > x) falls, for a batch of non-negative variables X.

    With a finite `index` it falls like x^-index. Otherwise it falls like
    exp(-(x / scale)^(1 / order)): order 0 is a bounded variable, 1/2 a normal tail, 1 an
    exponential one, and infinity anything heavier that still has all its moments.
    """

    index: Floats
    order: Floats
    scale: Floats

    @classmethod
    def of(
        cls, index: ArrayLike = np.inf, order: ArrayLike = np.inf, scale: ArrayLike = 1.0
    ) -> Self:
        return cls(*(np.array(part, float, ndmin=1) for part in (index, order, scale)))

    @classmethod
    def bounded(cls, by: ArrayLike = 1.0) -> Self:
        return cls.of(order=0.0, scale=by)

    def has_moment(self, power: float) -> Mask:
        """Whether E X^power is finite."""
        return (power < self.index) | (power <= 0)

    def has_exponential_moment(self, exponent: Floats | float) -> Mask:
        """Whether E exp(exponent · X) is finite."""
        borderline = (self.order == 1) & (exponent * self.scale < 1)
        return np.asarray((exponent <= 0) | (self.order < 1) | borderline)

    def row(self, which: int | slice) -> "Tail":
        """Part of a stack of batches."""
        return Tail(self.index[which], self.order[which], self.scale[which])

    def where(self, condition: Mask, otherwise: "Tail") -> "Tail":
        return Tail(
            np.where(condition, self.index, otherwise.index),
            np.where(condition, self.order, otherwise.order),
            np.where(condition, self.scale, otherwise.scale),
        )

    def scaled(self, factor: Floats) -> "Tail":
        """The tail of factor · X, which is no tail at all unless the factor is positive."""
        stretched = Tail(self.index, self.order, self.scale * np.where(factor > 0, factor, 1.0))
        return stretched.where(factor > 0, Tail.bounded(0.0))

    def power(self, power: float) -> "Tail":
        return Tail(self.index / power, self.order * power, self.scale**power)

    def times(self, other: "Tail") -> "Tail":
        """The tail of a product of independent variables."""
        order = self.order + other.order
        with np.errstate(invalid="ignore"):
            shares = sum(xlogy(part, part / order) for part in (self.order, other.order))
        scale = self.scale * other.scale * np.exp(np.nan_to_num(shares))
        return Tail(np.minimum(self.index, other.index), order, scale)

    def repeated(self, count: Floats) -> "Tail":
        """The tail of a product of `count` independent copies, at least one."""
        with np.errstate(over="ignore", invalid="ignore"):
            return Tail(self.index, self.order * count, (self.scale / count**self.order) ** count)

    def log(self) -> "Tail":
        """The upper tail of ln X."""
        with np.errstate(divide="ignore"):
            exponential = Tail.of(order=1.0, scale=1 / self.index)
        return exponential.where(np.isfinite(self.index), Tail.bounded())

    def exp(self) -> "Tail":
        """The tail of exp X."""
        rate = 1 / np.where(self.scale > 0, self.scale, 1.0)
        unbounded = Tail.of(np.select([self.order < 1, self.order == 1], [np.inf, rate], 0.0))
        return unbounded.where(self.order > 0, Tail.bounded())

    def total(self, *, independent: bool) -> "Tail":
        """The tail of the sum along the first axis.

        The heaviest term rules. Dependent terms of equal order may all be large at once.
        """
        heaviest = self.order.max(axis=0)
        scales = np.where(self.order == heaviest, self.scale, 0.0)
        one_at_a_time = independent & (heaviest >= 1)
        scale = np.where(one_at_a_time, scales.max(axis=0), scales.sum(axis=0))
        return Tail(self.index.min(axis=0), heaviest, scale)


def stacked(tails: Sequence[Tail]) -> Tail:
    """Several batches along a new first axis."""
    size = max(len(part) for tail in tails for part in (tail.index, tail.order, tail.scale))
    parts = np.empty((3, len(tails), size))
    for row, tail in enumerate(tails):
        parts[0, row], parts[1, row], parts[2, row] = tail.index, tail.order, tail.scale
    return Tail(*parts)
