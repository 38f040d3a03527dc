"""Daily measures from intraday prices. No return spans two sessions."""

from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints


@dataclass(frozen=True)
class Sessions:
    """Prices in order of time, split into trading sessions."""

    log_prices: Floats
    times: Ints
    """In any unit, on a clock that never goes back."""
    firsts: Ints
    """The row on which each session begins."""
    origins: Ints
    """The time from which each session's intervals are counted."""

    @property
    def lengths(self) -> Ints:
        return np.diff(self.firsts, append=len(self.times))

    @property
    def lasts(self) -> Ints:
        return np.append(self.firsts[1:], len(self.times)) - 1

    @property
    def spans(self) -> Ints:
        return self.times[self.lasts] - self.origins

    def opening_at(self, log_opens: Floats, times: Ints) -> "Sessions":
        """The same sessions, each led by its open where that is not NaN."""
        known = ~np.isnan(log_opens)
        return Sessions(
            np.insert(self.log_prices, self.firsts[known], log_opens[known]),
            np.insert(self.times, self.firsts[known], times[known]),
            self.firsts + known.cumsum() - known,
            self.origins,
        )

    def open_to_close(self) -> Floats:
        return self.log_prices[self.lasts] - self.log_prices[self.firsts]

    def typical_spacing(self) -> float:
        """The median time between two prices of one session."""
        return float(np.median(np.delete(np.diff(self.times), self.firsts[1:] - 1)))

    def typical_intervals(self, interval: int) -> int:
        """The median count of intervals in a session, a shorter last one included."""
        return int(np.ceil(np.median(self.spans) / interval))

    def realized_variance(self, interval: int) -> Floats:
        return self._power_sums(interval, 2)

    def realized_quarticity(self, interval: int) -> Floats:
        """m/3 · Σ r⁴ over a session's m intervals (Barndorff-Nielsen and Shephard 2002)."""
        intervals = -((self.origins - self.times[self.lasts]) // interval)
        unobserved = (self.times[self.firsts] - self.origins) // interval
        return np.asarray((intervals - unobserved) / 3 * self._power_sums(interval, 4))

    def bipower_variation(self, interval: int) -> Floats:
        """π/2 · Σ |rᵢ|·|rᵢ₋₁| (Barndorff-Nielsen and Shephard 2004), which jumps hardly move.

        It is NaN for a session of one return. An interval without a price has a return of zero.
        """
        returns, session, grid_point = self._grid_returns(interval)
        adjacent = (np.diff(session) == 0) & (np.diff(grid_point) == 1)
        products = np.abs(returns[1:] * returns[:-1])[adjacent]
        sums = np.bincount(session[1:][adjacent], products, minlength=len(self.firsts))
        several = np.bincount(session, minlength=len(self.firsts)) > 1
        return np.where(several, np.pi / 2 * sums, np.nan)

    def _power_sums(self, interval: int, power: int) -> Floats:
        returns, session, _ = self._grid_returns(interval)
        return np.bincount(session, returns**power, minlength=len(self.firsts)).astype(np.float64)

    def _grid_returns(self, interval: int) -> tuple[Floats, Ints, Ints]:
        """Log returns between the last prices at or before each grid point, with the session and
        the grid point at which each ends.

        The first return starts at the open and the last ends at the close, so that a session's
        returns add up to its open-to-close return at any interval.
        """
        session = np.repeat(np.arange(len(self.firsts)), self.lengths)
        next_grid_point = -((self.origins[session] - self.times) // interval)
        sampled = np.append((np.diff(next_grid_point) != 0) | (np.diff(session) != 0), True)
        sampled[self.firsts] = True
        within = np.diff(session[sampled]) == 0
        ends = np.flatnonzero(sampled)[1:][within]
        return np.diff(self.log_prices[sampled])[within], session[ends], next_grid_point[ends]
