"""Which session each intraday row belongs to, and the time that its bar covers."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from app.arrays import Ints, Mask
from app.errors import InvalidInputError
from app.ingest.table import DAY, SECOND, Stamps
from app.ingest.time_order import converted_to
from app.schemas.dataset import DailyRequest

MINUTE = 60 * SECOND


@dataclass(frozen=True)
class TradingHours:
    """The rows of a dataset, placed in the sessions of a request."""

    request: DailyRequest
    stamps: Stamps
    stamped_at: Literal["start", "end"] | None
    """None where each row is a price at its own time, and no bar."""
    length: int
    days: Ints
    elapsed: Ints
    """Each row's time since its day's session started."""

    @classmethod
    def of(cls, stamps: Stamps, request: DailyRequest) -> Self:
        if request.time_zone and stamps.offsets is None:
            raise InvalidInputError(
                "option_has_no_effect",
                "The dataset's times have no offset from UTC, so they cannot be converted. Upload "
                "the file again with `time_zone` set to the zone that they are in.",
                "/time_zone",
            )
        stamps = converted_to(stamps, request.time_zone) if request.time_zone else stamps
        start = _time_of_day(request.session_start or "00:00")
        end = _time_of_day(request.session_end or "24:00")
        if end <= start:
            start -= DAY
        stamped_at = request.stamped_at or ("end" if request.returns else None)
        if stamped_at is None and request.open:
            clock = stamps.local % DAY
            at_start, at_end = (np.count_nonzero(clock == edge % DAY) for edge in (start, end))
            stamped_at = "end" if at_end > 2 * at_start else "start"
        # A bar that ends as a session starts belongs to the time before it.
        closing = int(stamped_at == "end")
        days, elapsed = np.divmod(stamps.local - start - closing, DAY)
        return cls(request, stamps, stamped_at, end - start, days, elapsed + closing)

    @property
    def inside(self) -> Mask:
        starting = self.stamped_at == "start"
        return self.elapsed < self.length if starting else self.elapsed <= self.length

    def session_rows(self, known: Mask) -> tuple[Ints, Ints]:
        """The rows that count, in order, and the day of each one's session."""
        rows = np.flatnonzero(self.inside & known)
        # When clocks go back at midnight, the date must not go back with them.
        days = np.maximum.accumulate(self.days[rows])
        if self.request.session_end != "24:00" or self.length < DAY or self.stamped_at:
            return rows, days
        # The price at midnight both closes a whole day and opens the next.
        shared = 1 + np.flatnonzero((self.elapsed[rows[1:]] == 0) & (np.diff(days) == 1))
        return np.insert(rows, shared, rows[shared]), np.insert(days, shared, days[shared] - 1)

    def session_starts(self, rows: Ints) -> Ints:
        return self.stamps.instants[rows] - self.elapsed[rows]

    def bar_times(self, rows: Ints, bar_length: int) -> tuple[Ints, Ints]:
        """When each row's bar starts and ends. None reaches beyond its session."""
        times, elapsed = self.stamps.instants[rows], self.elapsed[rows]
        if self.stamped_at == "start":
            return times, times + np.minimum(bar_length, self.length - elapsed)
        return (times - np.minimum(bar_length, elapsed) if self.stamped_at else times), times

    def notes(self, bar_length: int) -> list[str]:
        request, offsets, notes = self.request, self.stamps.offsets, []
        if self.stamped_at:
            other = "end" if self.stamped_at == "start" else "start"
            notes.append(
                f"The rows were taken as {bar_length / MINUTE:.4g}-minute bars, stamped at their "
                f"{self.stamped_at}. If they bear the time of their {other}, set `stamped_at`."
            )
        if offsets is not None and not offsets.any() and request.time_zone is None:
            notes.append(
                "The times are in UTC, and so are the sessions' days and hours. For a market that "
                "keeps other hours, set `time_zone` to its zone, such as America/New_York."
            )
        if request.session_end == "00:00":
            notes.append(
                "Each session has the date that begins as it ends. To keep its own date, set "
                "`session_end` to 24:00."
            )
        return notes


def _time_of_day(text: str) -> int:
    return (60 * int(text[:2]) + int(text[3:])) * MINUTE
