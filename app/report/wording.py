"""Numbers and names as people read them, at any scale."""

from collections.abc import Sequence

from app.phrases import counted
from app.schemas.backtest import Window

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_EXPONENTS = range(-4, 7)
DIGITS, _MOST_DIGITS = 4, 8


class Title(str):
    """A model's readable title. Unlike a user's name it has a modest length, and is never cut."""


class Titles(dict[str, Title]):
    """The titles of the models that their user did not name, by their names in results."""

    def of(self, name: str, template: str = "{}") -> str:
        """What a page calls a forecast: its title if it has one, and otherwise its name."""
        return Title(template.format(self[name])) if name in self else template.format(name)


def number(value: float, digits: int = DIGITS) -> str:
    """To so many significant digits: 1,235, 0.01235 or 1.235×10⁻⁸."""
    if value == 0:
        return "0"
    mantissa, _, power = f"{value:.{digits - 1}e}".partition("e")
    exponent = int(power)
    if exponent in _PLAIN_EXPONENTS:
        text = f"{value:,.{max(0, digits - 1 - exponent)}f}"
    else:
        text = f"{mantissa}×10{str(exponent).translate(_RAISED)}"
    return text.replace("-", "−")


def digits_to_tell_apart(values: Sequence[float]) -> int:
    """The fewest digits at which unequal values look unequal, within reason."""
    distinct = set(values)
    for digits in range(DIGITS, _MOST_DIGITS):
        if len({number(value, digits) for value in distinct}) == len(distinct):
            return digits
    return _MOST_DIGITS


def p_value(value: float) -> str:
    return "<\xa00.001" if value < 0.001 else f"{value:.3f}"


def p_clause(value: float) -> str:
    """As in "p = 0.032" or "p < 0.001"."""
    return f"p\xa0{p_value(value)}" if value < 0.001 else f"p\xa0=\xa0{p_value(value)}"


def spaced(identifier: str) -> str:
    return identifier.replace("_", " ")


def steps_ahead(steps: int, unit: str, summed: bool) -> str:
    """A heading for a forecast from the end of the data."""
    if steps == 1:
        return f"Next {unit}"
    return f"The next {steps:,} {unit}s together" if summed else f"{steps:,} {unit}s ahead"


def window_fact(window: Window, unit: str) -> tuple[str, str]:
    return "Window", f"{window.kind}, {counted(window.size, unit)}"
