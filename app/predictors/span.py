"""Which future rows a forecast is about."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self


@dataclass(frozen=True)
class Span:
    """Consecutive periods of future rows. The forecast is of the sum of the periods' targets.

    Row 0 is the first after the origin, and period k is rows `edges[k]:edges[k + 1]`.
    """

    edges: tuple[int, ...]

    @classmethod
    def of_step(cls, step: int, *, cumulative: bool = False) -> Self:
        return cls(tuple(range(0 if cumulative else step - 1, step + 1)))

    @property
    def first(self) -> int:
        return self.edges[0]

    @property
    def stop(self) -> int:
        return self.edges[-1]

    def segments(self) -> list[tuple[int, int]]:
        return list(pairwise(self.edges))


NEXT_ROW = Span.of_step(1)
