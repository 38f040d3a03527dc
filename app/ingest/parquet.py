"""A Parquet or Feather file in, a grid out."""

import json

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.converter import convert
from app.ingest.grid import Grid, split
from app.ingest.wording import listing, quoted

# Each magic word is followed by a byte that no text has.
_OPENINGS = {b"PAR1\x15": "Parquet", b"ARROW1\0": "Feather"}


def columnar_format(content: bytes) -> str | None:
    return next((name for opening, name in _OPENINGS.items() if content.startswith(opening)), None)


def read_columnar(content: bytes, format_name: str, notes: list[str]) -> Grid:
    """Each number is written in the fewest digits that give it back exactly."""
    try:
        output = convert("parquet_dump.py", content, len(content), format=format_name)
    except MemoryError:
        raise limits.too_large("the memory that unpacking it may take") from None
    if output is None:
        raise InvalidInputError(
            "unreadable_parquet",
            f"The file starts like {format_name} but cannot be read as such. It may be cut short, "
            "damaged or encrypted. Write it again, or send the table as CSV.",
        )
    line, _, text = output.partition(b"\n")
    head = json.loads(line)
    if "damaged" in head:
        raise InvalidInputError(
            "unreadable_parquet",
            f"The Parquet file is damaged: a page of column {quoted(head['damaged'])} does not "
            "match its checksum. Copy or write the file again.",
        )
    limits.check_size(rows=head.get("rows", 0), columns=head.get("columns", 0))
    notes.append(f"The file is {format_name}. Its columns' names count as row 1.")
    if left_out := head["left_out"]:
        notes.append(f"Left out nested and binary columns: {listing(map(quoted, left_out))}.")
    return split(text, ",", from_sheet=True)
