"""Daily measures from intraday prices. Only the overnight return spans two sessions."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.series.alignment import overnight_returns


@dataclass(frozen=True)
class Sessions:
    """Prices in order of time, split into trading sessions."""

    prices: Floats
    times: Ints
    """In any unit, on a clock that never goes back."""
    firsts: Ints
    """The row on which each session begins."""
    origins: Ints
    """The time from which each session's intervals are counted."""

    @property
    def lengths(self) -> Ints:
        return np.diff(self.firsts, append=len(self.prices))

    @property
    def lasts(self) -> Ints:
        return np.append(self.firsts[1:], len(self.prices)) - 1

    @property
    def spans(self) -> Ints:
        return self.times[self.lasts] - self.origins

    @property
    def opens(self) -> Floats:
        return self.prices[self.firsts]

    @property
    def closes(self) -> Floats:
        return self.prices[self.lasts]

    def open_to_close(self) -> Floats:
        return np.log(self.closes) - np.log(self.opens)

    def typical_spacing(self) -> float:
        """The median time between two prices of one session."""
        return float(np.median(np.delete(np.diff(self.times), self.firsts[1:] - 1)))

    def typical_intervals(self, interval: int) -> int:
        """The median count of intervals in a session, a shorter last one included."""
        return int(np.ceil(np.median(self.spans) / interval))

    def overnight(self) -> Floats:
        """The log return from the last session's close to each open."""
        return overnight_returns(self.opens, self.closes)

    def realized_variance(self, interval: int) -> Floats:
        return self._power_sums(interval, 2)

    def realized_quarticity(self, interval: int) -> Floats:
        """m/3 · Σ r⁴ over a session's m intervals (Barndorff-Nielsen and Shephard 2002)."""
        intervals = -((self.origins - self.times[self.lasts]) // interval)
        unobserved = (self.times[self.firsts] - self.origins) // interval
        return np.asarray((intervals - unobserved) / 3 * self._power_sums(interval, 4))

    def _power_sums(self, interval: int, power: int) -> Floats:
        """Sums of powers of the log returns between the last prices at or before each grid point.

        The first return starts at the open and the last ends at the close, so that a session's
        returns add up to its open-to-close return at any interval.
        """
        session = np.repeat(np.arange(len(self.firsts)), self.lengths)
        next_grid_point = -((self.origins[session] - self.times) // interval)
        sampled = np.append((np.diff(next_grid_point) != 0) | (np.diff(session) != 0), True)
        sampled[self.firsts] = True
        session = session[sampled]
        within = np.diff(session) == 0
        returns = np.diff(np.log(self.prices[sampled]))[within]
        sums = np.bincount(session[1:][within], returns**power, minlength=len(self.firsts))
        return sums.astype(np.float64)
