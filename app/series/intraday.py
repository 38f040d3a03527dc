"""Daily measures from intraday prices. No return ever spans two sessions."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints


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

    def realized_variance(self, interval: int) -> Floats:
        """The sum of squared log returns between the last prices at or before each grid point.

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
        sums = np.bincount(session[1:][within], returns**2, minlength=len(self.firsts))
        return sums.astype(np.float64)
