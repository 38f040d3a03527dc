"""Writing CSV files, with users' text in them."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from fastapi import Response

_FORMULA_OPENINGS = ("=", "+", "-", "@")


class CsvResponse(Response):
    media_type = "text/csv"


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def as_text(name: str) -> str:
    """A cell that a spreadsheet will not run, even one that splits cells at semicolons."""
    pieces = name.split(";")
    return ";".join(
        f"'{piece}" if piece.lstrip('" \xa0').startswith(_FORMULA_OPENINGS) else piece
        for piece in pieces
    )
