"""Columns of text in, exact floats out."""

from collections.abc import Mapping

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError
from app.ingest.cells import NUMBER, Column
from app.ingest.floats import to_floats
from app.ingest.number_forms import COMMA, POINT, NumberForm, number_form
from app.ingest.options import ReadOptions
from app.ingest.wording import listing, quoted

_MARK_NAMES = {POINT: "point", COMMA: "comma"}


def read_numbers(
    columns: Mapping[str, Column], options: ReadOptions, notes: list[str]
) -> dict[str, Floats]:
    """Each column's values, with NaN wherever a cell is not a number."""
    forms = {name: _forms(column) for name, column in columns.items()}
    given = {"point": POINT, "comma": COMMA}.get(options.decimal or "", options.decimal)
    marks = {name: _own_mark(name, columns[name], forms[name], given) for name in columns}
    shown = {mark for mark in marks.values() if mark}
    numbers = {}
    for name, column in columns.items():
        own = marks[name]
        mark = marks[name] = own or _inferred_mark(name, column, forms[name], shown, notes)
        values = numbers[name] = to_floats(column, forms[name], mark)
        _check_finite(name, column, values)
        _check_affixes(name, column, forms[name], values)
        if own and not given:
            _check_grouping(name, column, forms[name], mark, values)
    notes += _spelling_notes(forms, marks)
    return numbers


def plain_numbers(column: Column) -> Floats:
    """The values of a column that holds serial dates or times, where nothing is grouped."""
    forms = _forms(column)
    commas = any(COMMA in form.digits for form in forms.values())
    return to_floats(column, forms, COMMA if commas else POINT)


def _forms(column: Column) -> dict[int, NumberForm]:
    found = {shape: number_form(cell) for shape, cell in column.shapes(NUMBER).items()}
    return {shape: form for shape, form in found.items() if form}


def _own_mark(
    name: str, column: Column, forms: dict[int, NumberForm], given: str | None
) -> str | None:
    """The decimal mark that the column itself shows, or that the caller gave."""
    proofs = {
        mark: shapes
        for mark in _MARK_NAMES
        if (shapes := [shape for shape, form in forms.items() if form.marks == {mark}])
    }
    contrary = [shapes for mark, shapes in proofs.items() if mark != given]
    if given and contrary:
        place, cell = column.cite_first(contrary[0])
        raise InvalidInputError(
            "not_a_number",
            f"On {place}, {quoted(cell)} in column {quoted(name)} is no number with a decimal "
            f"{_MARK_NAMES[given]}. Correct the cell, or change or leave out `decimal`.",
        )
    if len(proofs) == 2:
        point, comma = (column.cite_first(shapes) for shapes in proofs.values())
        raise InvalidInputError(
            "mixed_decimal_marks",
            f"Column {quoted(name)} has a decimal point on {point[0]} ({quoted(point[1])}) and a "
            f"decimal comma on {comma[0]} ({quoted(comma[1])}). Write its numbers one way.",
        )
    return given or next(iter(proofs), None)


def _inferred_mark(
    name: str, column: Column, forms: dict[int, NumberForm], shown: set[str], notes: list[str]
) -> str:
    """The decimal mark of a column that does not show its own."""
    doubtful = [shape for shape, form in forms.items() if form.ambiguous]
    if not doubtful:
        return POINT
    place, cell = column.cite_first(doubtful)
    commas = any(COMMA in forms[shape].digits for shape in doubtful)
    if len(shown) == 1:
        mark, reason = next(iter(shown)), "as in the other columns"
    elif not shown and not commas and column.grid.separator == "," and not column.grid.from_sheet:
        mark, reason = POINT, "since commas separate the fields"
    else:
        raise _ambiguous(name, place, cell, "nothing else in the file tells which")
    notes.append(
        f"Numbers like {quoted(cell)} in column {quoted(name)} read two ways. "
        f"The decimal mark was taken to be a {_MARK_NAMES[mark]}, {reason}."
    )
    return mark


def _ambiguous(name: str, place: str, cell: str, doubt: str) -> InvalidInputError:
    return InvalidInputError(
        "ambiguous_decimal_mark",
        f"On {place}, the mark in {quoted(cell)} in column {quoted(name)} could be a decimal mark "
        f"or a thousands mark, and {doubt}. Set `decimal` to `point` or `comma`.",
    )


def _check_grouping(
    name: str, column: Column, forms: dict[int, NumberForm], mark: str, values: Floats
) -> None:
    """One mistyped 1,23 among rates like 1.234 must not turn them all into thousands."""
    grouped = [shape for shape, form in forms.items() if form.ambiguous and mark not in form.digits]
    if not grouped:
        return
    doubtful = np.isin(column.codes, grouped)
    rest = np.abs(values[~doubtful & ~np.isnan(values)])
    # Beyond √1000, the rest are nearer in ratio to 1.234 than to 1234.
    if rest.max() < np.abs(values[doubtful]).min() / np.sqrt(1000):
        place, cell = column.cite_first(grouped)
        raise _ambiguous(name, place, cell, "the column's other cells point both ways")


def _check_finite(name: str, column: Column, values: Floats) -> None:
    infinite = np.isinf(values)
    if infinite.any():
        place, cell = column.cite(int(infinite.argmax()))
        raise InvalidInputError(
            "not_a_number",
            f"On {place}, {quoted(cell)} in column {quoted(name)} is too large for a number. "
            "Correct the cell.",
        )


def _check_affixes(name: str, column: Column, forms: dict[int, NumberForm], values: Floats) -> None:
    """Refuse signs and letters that leave a column in two units."""

    def refuse(one: list[int], other: list[int]) -> InvalidInputError:
        first, second = column.cite_first(one), column.cite_first(other)
        return InvalidInputError(
            "mixed_units",
            f"Column {quoted(name)} has {quoted(first[1])} on {first[0]} but {quoted(second[1])} "
            f"on {second[0]}. Write all its numbers in one unit.",
        )

    currencies = {form.currency.lower(): shape for shape, form in forms.items() if form.currency}
    if len(currencies) > 1:
        one, other, *_ = currencies.values()
        raise refuse([one], [other])
    suffixes = {form.suffix for form in forms.values()}
    if suffixes <= {""}:
        return
    bare = [shape for shape, form in forms.items() if not form.suffix]
    marked = [shape for shape in forms if shape not in bare]
    nonzero_bare = np.count_nonzero(values[np.isin(column.codes, bare)])
    # A few letters among plain prices are flags, such as B for a bid, rather than billions.
    flags = "k" not in suffixes and nonzero_bare > column.counts[marked].sum()
    if flags or ("%" in suffixes and nonzero_bare):
        raise refuse(marked, bare)


def _spelling_notes(
    forms: Mapping[str, dict[int, NumberForm]], marks: Mapping[str, str | None]
) -> list[str]:
    found: dict[str, dict[str, None]] = {}
    for name, column_forms in forms.items():
        for form in column_forms.values():
            for convention in _conventions(form, POINT if form.stored else marks[name]):
                found.setdefault(convention, {})[quoted(name)] = None
    return [f"{convention}: {listing(names)}." for convention, names in found.items()]


def _conventions(form: NumberForm, mark: str | None) -> list[str]:
    conventions = {
        "Read with a decimal comma": mark == COMMA and COMMA in form.digits,
        "Thousands marks were dropped": not form.digits.replace(mark or "", "").isdigit(),
        f"The currency sign {quoted(form.currency)} was dropped": form.currency,
        "Brackets or a trailing minus were read as negative": form.accounting,
        "Percentages were divided by 100, so that 5% is 0.05": form.suffix == "%",
        "K, M, B and T were read as thousands, millions, billions and trillions": (
            form.suffix not in ("", "%")
        ),
    }
    return [convention for convention, shown in conventions.items() if shown]
