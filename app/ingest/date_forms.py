"""The ways that one date or time of day is written."""

import re
from dataclasses import dataclass

from app.ingest.grid import NUMBER_MARK
from app.ingest.vocabulary import ZONE_HOURS, month_number

_WORD = r"[^\W\d_]"
_ZONE = (
    rf"(?: ?(?P<zone>{'|'.join(ZONE_HOURS)}))?"
    r"(?: ?(?P<zone_sign>[-+])(?P<zone_hour>[0-9]{1,2}):?(?P<zone_minute>[0-9]{2})?)?"
)
_FRACTION = r"(?:[.,:](?P<fraction>[0-9]{1,6})[0-9]*)?"
_CLOCK = (
    rf"(?P<hour>[0-9]{{1,2}})[:h](?P<minute>[0-9]{{2}})(?::(?P<second>[0-9]{{2}}){_FRACTION})?"
    rf"(?: ?(?P<half>[ap])\.?m\.?)?{_ZONE}"
)
_PACKED_CLOCK = (
    rf"(?P<hour>[0-9]{{2}})\.?(?P<minute>[0-9]{{2}})\.?(?P<second>[0-9]{{2}}){_FRACTION}{_ZONE}"
)
_WEEKDAY = rf"(?:{_WORD}{{2,10}}\.?,? )?"
_YEAR = r"(?P<year>[0-9]{4})"
_ANY_YEAR = r"'?(?P<year>[0-9]{4}|[0-9]{2})(?: ?г\.)?"
_MONTH = r"(?P<month>[0-9]{1,2})"
_NAME = rf"(?P<name>{_WORD}{{3,12}})\.?"
_DAY = r"(?P<day>[0-9]{1,2})"
_ORDINAL = rf"{_DAY}(?:st|nd|rd|th|er|\.)?"
_QUARTER = r"(?P<quarter>[0-9])"
_GAP = r"(?:[-/.] ?| )"
_PACKED = rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})"

_DAYS = (
    rf"{_YEAR}[-/.] ?{_MONTH}[-/.] ?{_DAY}\.?",
    rf"{_YEAR}[年년] ?{_MONTH}[月월] ?{_DAY}[日일]",
    rf"{_WEEKDAY}(?P<left>[0-9]{{1,2}})[-/.] ?(?P<middle>[0-9]{{1,2}})[-/.] ?{_ANY_YEAR}\.?",
    rf"{_WEEKDAY}{_ORDINAL}(?: de |{_GAP})?{_NAME}(?: de |, |{_GAP})?{_ANY_YEAR}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_ORDINAL}(?:, ?|{_GAP}){_ANY_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    _PACKED,
)
_OTHERS = (
    rf"{_PACKED}\.0",
    rf"{_YEAR}[-/m]{_MONTH}",
    rf"{_MONTH}/{_YEAR}",
    rf"{_YEAR}[-/.: ]?q{_QUARTER}",
    rf"q{_QUARTER}[-/. ]?{_YEAR}",
    rf"q{_QUARTER}[-/. ]{_ANY_YEAR}",
    rf"{_QUARTER}q[-/. ]?{_ANY_YEAR}",
    rf"{_NAME}{_GAP}{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}",
    rf"{_YEAR}(?P<month>[0-9]{{2}})(?:\.0)?",
    rf"{_PACKED}(?P<hour>[0-9]{{2}})(?P<minute>[0-9]{{2}})(?P<second>[0-9]{{2}})?",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK} {_YEAR}",
    _CLOCK,
)
_TIMES = ("", rf"(?:,? +|[t_:]){_CLOCK}", rf"[ t_]{_PACKED_CLOCK}", r"z")
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (*(day + time for time in _TIMES for day in _DAYS), *_OTHERS)
]


@dataclass(frozen=True)
class DateForm:
    """Where a cell keeps each part of its date and time."""

    spans: dict[str, tuple[int, int]]
    """The bytes of each part that is in digits. `left` and `middle` are the two parts of a date
    like 01/02/2024, whose meaning only the whole column can tell."""
    named_month: int
    half: str
    """"a" or "p" on a 12-hour clock."""
    zone_hours: int | None
    """The offset that a zone's name stands for; 0 before an offset in digits."""
    zone_sign: int

    def width(self, part: str) -> int:
        start, end = self.spans.get(part, (0, 0))
        return end - start


def date_form(cell: str) -> DateForm | None:
    text = cell.removeprefix(NUMBER_MARK)
    for pattern in _PATTERNS:
        match = pattern.fullmatch(text)
        if match is None:
            continue
        parts = {part: found for part, found in match.groupdict().items() if found}
        month = month_number(parts["name"]) if "name" in parts else 0
        if month is None:
            continue
        spans = {}
        for part, found in parts.items():
            if found.isdigit():
                start = len(cell) - len(text) + len(text[: match.start(part)].encode())
                spans[part] = (start, start + len(found))
        zone = parts.get("zone", "utc" if "zone_sign" in parts else "")
        return DateForm(
            spans,
            month,
            parts.get("half", "").lower(),
            ZONE_HOURS.get(zone.lower()),
            -1 if parts.get("zone_sign") == "-" else 1,
        )
    return None
