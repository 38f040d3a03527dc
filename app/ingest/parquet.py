"""A Parquet file in, a grid out."""

import json

from app.errors import InvalidInputError
from app.ingest import limits
from app.ingest.converter import convert
from app.ingest.grid import Grid, split
from app.ingest.wording import listing, quoted

# After the magic word comes a page's header, or the footer, whose first byte no text has.
_OPENING = b"PAR1\x15"


def is_parquet(content: bytes) -> bool:
    return content.startswith(_OPENING)


def read_parquet(content: bytes, notes: list[str]) -> Grid:
    """Each number is written in the fewest digits that give it back exactly."""
    try:
        output = convert("parquet_dump.py", content, len(content))
    except MemoryError:
        raise limits.too_large("the memory that unpacking it may take") from None
    if output is None:
        raise InvalidInputError(
            "unreadable_parquet",
            "The file starts like Parquet but cannot be read as such. It may be cut short, damaged "
            "or encrypted. Write it again, or send the table as CSV.",
        )
    line, _, text = output.partition(b"\n")
    head = json.loads(line)
    limits.check_size(rows=head.get("rows", 0), columns=head.get("columns", 0))
    notes.append("The file is Parquet. Its columns' names count as row 1.")
    if left_out := head["left_out"]:
        notes.append(f"Left out nested and binary columns: {listing(map(quoted, left_out))}.")
    return split(text, ",", from_sheet=True)
