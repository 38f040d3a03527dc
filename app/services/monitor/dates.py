"""The dates of a batch as the monitor writes them, so that one day is never stored twice."""

from datetime import date, datetime, timedelta, timezone
from itertools import pairwise
from statistics import median_low

from app.errors import InvalidInputError
from app.series.alignment import check_dates
from app.services.monitor.rows import Rows

_DAY_LENGTH = len("2024-01-31")
_DAILY_SPACING, _SPACINGS_READ = timedelta(hours=20), 50
_moment = datetime.fromisoformat


def dated_like(
    stored: Rows, dates: list[str] | None, offset: int | None, intraday: bool | None
) -> tuple[list[str], int | None]:
    """The dates, and the offset from UTC in minutes by which timestamps became plain dates."""
    if not dates:
        detail = "A monitor knows its rows by their dates. Send `dates`, or a dated dataset."
        raise InvalidInputError("missing_data", detail, "/dates")
    check_dates(dates)
    plain = all(len(each) == _DAY_LENGTH for each in dates)
    if len(stored.dates[0]) == _DAY_LENGTH if stored.dates else plain:
        if plain:
            return dates, offset
        offset = _offset(_moment(dates[0])) if offset is None else offset
        own = [_day(_moment(each), offset).isoformat() for each in dates]
    else:
        own = _stored_timestamps(stored, dates, intraday)
    for row in range(1, len(own)):
        if own[row] == own[row - 1]:
            detail = (
                f"{dates[row - 1]} and {dates[row]} are on one day, and this monitor holds one row "
                "a day. Remove one, or send timestamps to a monitor made with `intraday: true`."
            )
            raise InvalidInputError("duplicate_date", detail, f"/dates/{row}")
    check_dates(own)
    return own, offset


def _offset(moment: datetime) -> int | None:
    offset = moment.utcoffset()
    return None if offset is None else offset // timedelta(minutes=1)


def _day(moment: datetime, offset: int | None) -> date:
    """The day in the monitor's time zone. An hour's difference is taken for summer time."""
    own = _offset(moment)
    if own is None or offset is None or abs(own - offset) <= 60:
        return moment.date()
    try:
        return moment.astimezone(timezone(timedelta(minutes=offset))).date()
    except OverflowError:  # The first or last day of the calendar.
        return moment.date()


def _stored_timestamps(stored: Rows, dates: list[str], intraday: bool | None) -> list[str]:
    """Each timestamp, or the one under which its instant or its day is stored already."""
    model, moments = (stored.dates or dates)[0], [_moment(each) for each in dates]
    offset = _offset(_moment(model))
    for row, moment in enumerate(moments):
        if len(dates[row]) == _DAY_LENGTH or (moment.tzinfo is None) != (offset is None):
            detail = f"{dates[row]} is not written like the monitor's other dates, such as {model}."
            raise InvalidInputError("invalid_date", detail, f"/dates/{row}")
    nearby = stored.dates[max(0, stored.position(dates[0]) - 2) :]
    instants = {_moment(each): each for each in nearby}
    if intraday or (intraday is None and not _is_daily(stored.dates, dates)):
        return [instants.get(moment, each) for moment, each in zip(moments, dates, strict=True)]
    days = {_day(moment, offset): each for moment, each in instants.items()}
    return [
        instants.get(moment) or days.setdefault(_day(moment, offset), each)
        for moment, each in zip(moments, dates, strict=True)
    ]


def _is_daily(stored: list[str], sent: list[str]) -> bool:
    dates = stored if len(stored) >= 3 else stored + sent
    moments = sorted(set(map(_moment, dates[-_SPACINGS_READ:])))
    return len(moments) >= 3 and median_low(b - a for a, b in pairwise(moments)) >= _DAILY_SPACING
