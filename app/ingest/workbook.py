"""An xlsx, xls or ods workbook in, a grid for each sheet out."""

import io
import json
import zipfile
from typing import Any

from app.errors import InvalidInputError, TooLargeError, VolscoreError
from app.ingest import limits
from app.ingest.converter import convert
from app.ingest.decoding import to_plain_utf8
from app.ingest.grid import NUMBER_MARK, Grid, split
from app.ingest.wording import listing, quoted

ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_STRAY_CELL_ADVICE = (
    "A stray cell far from the table can cause this: copy the table to a new workbook, or save it "
    "as CSV."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, wanted: str | None) -> dict[str, Grid]:
    """The sheet that is wanted, or else every visible one."""
    output = io.BytesIO(_dump(content, wanted))
    sheets = {}
    while line := output.readline():
        head = json.loads(line)
        if "error" in head:
            raise _refusal(head, wanted)
        text = to_plain_utf8(output.read(head["size"]).decode())
        sheets[head["name"]] = split(text, ",", from_sheet=True)
    return sheets


def _unreadable() -> InvalidInputError:
    return InvalidInputError(
        "unreadable_workbook",
        "The file starts like a workbook but cannot be opened as one. It may be cut short, damaged "
        "or another kind of document. Save it again as xlsx or CSV.",
    )


def _unpacked_bytes(content: bytes) -> int:
    """Refuse by the sizes that an archive declares. One that lies meets the memory limit."""
    if not content.startswith(ZIP):
        return len(content)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise _unreadable() from error
    if size > limits.MAX_UNPACKED_BYTES:
        raise limits.too_large_unpacked(limits.MAX_UNPACKED_BYTES)
    return size


def _dump(content: bytes, wanted: str | None) -> bytes:
    size = _unpacked_bytes(content)
    try:
        output = convert("sheet_dump.py", content, size, sheet=wanted, number_mark=NUMBER_MARK)
    except MemoryError:
        raise TooLargeError(
            "file_too_large",
            f"The workbook spans more than the limit of {limits.MAX_CELLS:,} cells, or holds too "
            f"much to unpack. {_STRAY_CELL_ADVICE}",
        ) from None
    if output is None:
        raise _unreadable()
    return output


def _refusal(head: dict[str, Any], wanted: str | None) -> VolscoreError:
    if head["error"] == "unknown_sheet":
        return InvalidInputError(
            "unknown_sheet",
            f"The workbook has no sheet {quoted(wanted or '')}. Set `sheet` to one of "
            f"{listing(map(quoted, head['names']), 50)}.",
        )
    if head["error"] == "cell_too_long":
        return limits.cell_too_long("of the workbook")
    if head["error"] == "too_many_sheets":
        return TooLargeError(
            "file_too_large",
            f"The workbook has more than {limits.MAX_SHEETS} sheets to choose from. Set `sheet`.",
        )
    if head["error"] == "too_large":
        return TooLargeError(
            "file_too_large",
            f"Sheet {quoted(head['name'])} reaches row {head['rows']:,} and column "
            f"{head['columns']:,}. The limits are {limits.MAX_ROWS:,} rows, {limits.MAX_COLUMNS:,} "
            f"columns and {limits.MAX_CELLS:,} cells. {_STRAY_CELL_ADVICE}",
        )
    return InvalidInputError(
        "unreadable_workbook", "The workbook is protected by a password. Save it without one."
    )
