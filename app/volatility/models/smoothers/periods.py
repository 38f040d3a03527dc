"""The passage between rows and the weeks or months that they make up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.volatility.model import History, Origins, Windows


@dataclass(frozen=True)
class Periods:
    """The proxy summed by period. Without a calendar, each row is a period."""

    series: Floats
    """One sum for each period that is complete."""
    edges: Ints | None
    history: History

    @classmethod
    def of(cls, history: History) -> Self:
        edges = history.period_edges
        if edges is None:
            return cls(history.proxy, None, history)
        return cls(cls(history.proxy, edges, history).totals(history.proxy), edges, history)

    def totals(self, values: Floats) -> Floats:
        """The sum of a series of rows over each complete period."""
        if self.edges is None:
            return values
        reached = self.edges[self.edges <= len(values)]
        return np.add.reduceat(values[: reached[-1]], reached[:-1])

    def count(self, rows: Ints) -> Ints:
        """How many whole periods the first `rows` rows hold."""
        return rows if self.edges is None else np.searchsorted(self.edges, rows, side="right") - 1

    def rows(self, periods: Ints) -> Ints:
        """How many rows the first `periods` periods hold."""
        return periods if self.edges is None else self.edges[periods]

    def windows(self, windows: Windows) -> Windows:
        return Windows(self.count(windows.starts), self.count(windows.stops))

    def origins(self, origins: Origins) -> Origins:
        return Origins(self.count(origins.seen), origins.window)

    def reach(self, seen: Ints, steps: int) -> int:
        """The most periods that `steps` rows run into, from any of these origins."""
        return int(np.max(self._holding(seen + steps - 1) - self.count(seen), initial=0)) + 1

    def spread(self, forecasts: Floats, seen: Ints, steps: int) -> Floats:
        """Each origin's forecasts by period, shared evenly among the next `steps` rows."""
        if self.edges is None:
            return forecasts
        holding = self._holding(seen[:, None] + np.arange(steps))
        ahead = np.maximum(holding - self.count(seen)[:, None], 0)
        return np.take_along_axis(forecasts, ahead, axis=1) / np.diff(self.edges)[holding]

    def _holding(self, rows: Ints) -> Ints:
        """The period of each row. Rows beyond the calendar go on at its last period's rate."""
        periods = self.count(rows)
        return periods if self.edges is None else np.minimum(periods, len(self.edges) - 2)
