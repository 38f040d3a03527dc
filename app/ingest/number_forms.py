"""The ways that one number is written."""

import re
from dataclasses import dataclass

from app.ingest.grid import NUMBER_MARK
from app.ingest.vocabulary import CURRENCY, POWERS_OF_TEN

POINT, COMMA = ".", ","

_SUFFIX = "|".join(map(re.escape, POWERS_OF_TEN))
_NUMBER = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+–])? ?(?P<before>{CURRENCY})? *(?P<inner>[-+–(])?(?P<percent>%)?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'’ ]*[0-9])?[.,]?)(?P<exponent>e[-+]?[0-9]+)?"
    rf" ?(?P<suffix>{_SUFFIX})? ?(?P<after>{CURRENCY})?(?P<close>[-)])? ?(?P<last>%|{CURRENCY})?",
    re.IGNORECASE,
)
_DIGITS = {
    # The second kind of grouping is the Indian one: 12,34,567.
    POINT: re.compile(r"([1-9]\d{0,2}([,'’ ])\d{3}(\2\d{3})*|[1-9]\d?(,\d\d)+,\d{3}|\d*)(\.\d*)?"),
    COMMA: re.compile(r"([1-9]\d{0,2}([.'’ ])\d{3}(\2\d{3})*|\d*)(,\d*)?"),
}


@dataclass(frozen=True)
class NumberForm:
    """How a cell spells its number."""

    marks: frozenset[str]
    """The decimal marks under which it can be read."""
    digits: str
    """The digits with their decimal and thousands marks."""
    span: tuple[int, int]
    """The bytes of the cell that hold the digits and the exponent."""
    negative: bool = False
    accounting: bool = False
    """Whether brackets or a trailing minus make it negative."""
    suffix: str = ""
    currency: str = ""
    stored: bool = False
    """Whether it is a workbook's true number, whose mark is a point in every locale."""

    @property
    def ambiguous(self) -> bool:
        """Whether it is like 1,234, which the two marks read a thousand times apart."""
        return len(self.marks) == 2 and not self.stored and not self.marks.isdisjoint(self.digits)


def number_form(cell: str) -> NumberForm | None:
    match = _NUMBER.fullmatch(cell.removeprefix(NUMBER_MARK))
    if match is None:
        return None
    stored = cell.startswith(NUMBER_MARK)
    digits = match["digits"]
    marks = frozenset(mark for mark in _DIGITS if stored or _DIGITS[mark].fullmatch(digits))
    signs = "".join(filter(None, match.group("open", "sign", "inner", "close")))
    signs = signs.replace("–", "-")
    affixes = match.group("before", "percent", "suffix", "after", "last")
    suffixes = [each.lower() for each in affixes if each and each.lower() in POWERS_OF_TEN]
    currencies = [each for each in affixes if each and each.lower() not in POWERS_OF_TEN]
    if not marks or signs not in ("", "+", "-", "()") or len(currencies) > 1:
        return None
    if len(suffixes) + bool(match["exponent"]) > 1:
        return None
    start = stored + len(match.string[: match.start("digits")].encode())
    return NumberForm(
        marks,
        digits,
        (start, start + len(digits.encode()) + len(match["exponent"] or "")),
        negative=signs in ("-", "()"),
        accounting=bool(match["close"]),
        suffix="".join(suffixes),
        currency="".join(currencies),
        stored=stored,
    )
