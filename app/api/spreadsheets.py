"""CSV files of a run's rows, with users' text in them."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from fastapi import Response

from app.schemas.common import RunSeries

Column = tuple[str, Sequence[Any] | None]

_FORMULA_OPENINGS = ("=", "+", "-", "@")


class CsvResponse(Response):
    media_type = "text/csv"


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def row_columns(
    series: RunSeries, names: Iterable[str], risks: Sequence[tuple[str, float]]
) -> list[Column]:
    """The columns of these point and VaR forecasts. One that the series lacks is None."""
    points = {each.name: each.values for each in series.forecasts}
    tails = {(each.name, each.probability): each for each in series.risk}
    columns: list[Column] = [("row", series.rows), ("date", series.dates)]
    columns += [("actual", series.actual), *((name, points.get(name)) for name in names)]
    if risks:
        columns.append(("return", series.risk[0].returns if series.risk else None))
    return columns + [
        (f"{name} {measure} {p:g}", getattr(tails.get((name, p)), measure, None))
        for name, p in risks
        for measure in ("value_at_risk", "expected_shortfall")
    ]


def series_csv(series: RunSeries) -> str:
    """Without the columns that are absent, or the returns where they are the actual values."""
    names = [each.name for each in series.forecasts]
    columns = row_columns(series, names, [(each.name, each.probability) for each in series.risk])
    if series.risk and series.risk[0].returns == series.actual:
        columns.remove(("return", series.actual))
    heads, values = zip(*(each for each in columns if each[1] is not None), strict=True)
    return csv_lines([map(as_text, heads)]) + csv_lines(zip(*values, strict=True))


def as_text(name: str) -> str:
    """A cell that a spreadsheet will not run, even one that splits cells at semicolons."""
    pieces = name.split(";")
    return ";".join(
        f"'{piece}" if piece.lstrip('" \xa0').startswith(_FORMULA_OPENINGS) else piece
        for piece in pieces
    )
