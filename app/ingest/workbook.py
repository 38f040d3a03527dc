"""An xlsx, xls or ods workbook in, a grid for each sheet out."""

import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from app.errors import InvalidInputError, TooLargeError, VolscoreError
from app.ingest import limits
from app.ingest.decoding import tidy
from app.ingest.grid import NUMBER_MARK, Grid, split
from app.ingest.wording import listing, quoted

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_STRAY_CELL_ADVICE = (
    "A stray cell far from the table can cause this: copy the table to a new workbook, or save it "
    "as CSV."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND_FILE))


def read_sheets(content: bytes, wanted: str | None) -> dict[str, Grid]:
    """The sheet that is wanted, or else every visible one."""
    if content.startswith(_ZIP):
        _check_archive(content)
    output = io.BytesIO(_dump(content, wanted))
    sheets = {}
    while line := output.readline():
        head = json.loads(line)
        if "error" in head:
            raise _refusal(head, wanted)
        text = tidy(output.read(head["size"]).decode())
        sheets[head["name"]] = split(text, ",", from_sheet=True)
    return sheets


def _damaged() -> InvalidInputError:
    return InvalidInputError(
        "unreadable_workbook",
        "The file starts like a workbook but cannot be opened as one. It may be cut short, damaged "
        "or another kind of document. Save it again as xlsx or CSV.",
    )


def _check_archive(content: bytes) -> None:
    """Refuse by the sizes that an archive declares. One that lies meets the memory limit."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise _damaged() from error
    if sum(part.file_size for part in parts) > limits.MAX_UNPACKED_BYTES:
        raise limits.too_large(f"{limits.MAX_UNPACKED_BYTES:,} bytes when unpacked")
    names = [part.filename for part in parts]
    if _WORKBOOK_PARTS.isdisjoint(name.lower() for name in names):
        raise InvalidInputError(
            "unsupported_file",
            f"The file is a zip archive ({listing(map(quoted, names), 3)}), not a workbook. "
            "Unpack it and send the table.",
        )


def _dump(content: bytes, wanted: str | None) -> bytes:
    settings = {
        "sheet": wanted,
        "number_mark": NUMBER_MARK,
        "rows": limits.MAX_ROWS,
        "columns": limits.MAX_COLUMNS,
        "cells": limits.MAX_CELLS,
        "text_bytes": limits.MAX_UNPACKED_BYTES,
        "memory_bytes": limits.WORKBOOK_MEMORY_BYTES,
    }
    program = Path(__file__).with_name("sheet_dump.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", program, json.dumps(settings)],
            input=content,
            capture_output=True,
            timeout=limits.WORKBOOK_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise limits.too_large(f"{limits.WORKBOOK_SECONDS} seconds to open a workbook") from error
    if done.returncode == 0:
        return done.stdout
    if any(sign in done.stderr for sign in (b"memory allocation", b"MemoryError")):
        raise TooLargeError(
            "file_too_large",
            f"The workbook spans more than the limit of {limits.MAX_CELLS:,} cells, or holds too "
            f"much to unpack. {_STRAY_CELL_ADVICE}",
        )
    raise _damaged()


def _refusal(head: dict[str, Any], wanted: str | None) -> VolscoreError:
    if head["error"] == "unknown_sheet":
        return InvalidInputError(
            "unknown_sheet",
            f"The workbook has no sheet {quoted(wanted or '')}. Set `sheet` to one of "
            f"{listing(map(quoted, head['names']), 50)}.",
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
