"""A program that writes a workbook's sheets out as text.

calamine lays a sheet out as a dense rectangle. So an xlsx sheet's extent is first read from its
cells' addresses, and the memory limit stops what the other formats would allocate.

Arguments: the settings, as JSON. Input: the workbook. Output: for each sheet a line of JSON with
its name and size, then that many bytes of CSV. A refusal is a last line of JSON with an `error`.
"""

import contextlib
import csv
import datetime
import io
import json
import re
import sys
import zipfile
from typing import Any
from xml.etree import ElementTree

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

# A cell that closes at once holds only a style, and takes no room.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]{1,3})([0-9]{1,9})"[^>]*(?<!/)>')
_SCAN_BYTES = 2**20
_DATA_PART = re.compile(r"content\.xml|xl/(worksheets/)?[^/]+", re.IGNORECASE)


class _CellTooLongError(Exception):
    pass


def _is_too_large(rows: int, columns: int, settings: dict[str, Any]) -> bool:
    sizes = {"rows": rows, "columns": columns, "cells": rows * columns}
    return any(size > settings[limit] for limit, size in sizes.items())


def _checked_archive(content: bytes) -> zipfile.ZipFile | None:
    """The workbook's zip archive, if it has one. calamine may stop short of a part's checksum."""
    if not content.startswith(b"PK"):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in archive.infolist():
        if _DATA_PART.fullmatch(member.filename):
            with archive.open(member) as part:
                while part.read(_SCAN_BYTES):
                    pass
    return archive


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == name)
    key = next(value for field, value in sheet.items() if field.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return target[1:] if target.startswith("/") else f"xl/{target}"


def _extent(archive: zipfile.ZipFile, name: str, settings: dict[str, Any]) -> tuple[int, int]:
    """An xlsx sheet's last row and column, as far as is needed to tell that it is too large.

    The `dimension` that a sheet declares is often wrong, in either direction.
    """
    rows = columns = 0
    unscannable = (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError)
    with contextlib.suppress(*unscannable), archive.open(_sheet_part(archive, name)) as part:
        text = b""
        while not _is_too_large(rows, columns, settings) and (piece := part.read(_SCAN_BYTES)):
            text = text[-200:] + piece
            if cells := _FILLED_CELL.findall(text):
                letters, numbers = map(set, zip(*cells, strict=True))
                last = max(letters, key=lambda each: (len(each), each))
                place = sum((code - 64) * 26**power for power, code in enumerate(last[::-1]))
                rows, columns = max(rows, *map(int, numbers)), max(columns, place)
    return rows, columns


def _cell(value: object, number_mark: str) -> str:
    if isinstance(value, str | bool):
        return str(value).replace(number_mark, " ")
    if isinstance(value, float | int):
        return number_mark + repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta) and value.days == 0:
        return str(datetime.datetime.min + value).split()[1]
    return str(value)


def _text(sheet: CalamineSheet, settings: dict[str, Any]) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out)
    mark = settings["number_mark"]
    _, left = sheet.start or (0, 0)
    # Rows come from the top of the sheet, but cells only from its first used column.
    for row in sheet.iter_rows():
        cells = (
            [""] * left + [_cell(value, mark) for value in row]
            if any(value != "" for value in row)
            else []
        )
        if max(map(len, cells), default=0) > settings["cell_bytes"]:
            raise _CellTooLongError
        writer.writerow(cells)
        if out.tell() > settings["text_bytes"]:
            raise MemoryError
    return out.getvalue().encode(errors="replace")


def _write_head(**fields: object) -> None:
    sys.stdout.buffer.write(json.dumps(fields).encode() + b"\n")


def _dump(settings: dict[str, Any]) -> None:
    content = sys.stdin.buffer.read()
    archive = _checked_archive(content)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    wanted = settings["sheet"]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for number, name in enumerate(names, 1) if str(number) == wanted]
        if not chosen:
            return _write_head(error="unknown_sheet", names=names)
    if len(chosen) > settings["sheets"]:
        return _write_head(error="too_many_sheets")
    room = settings["text_bytes"]
    for name in chosen:
        rows, columns = _extent(archive, name, settings) if archive else (0, 0)
        if not _is_too_large(rows, columns, settings):
            sheet = workbook.get_sheet_by_name(name)
            rows, columns = (position + 1 for position in sheet.end or (-1, -1))
        if _is_too_large(rows, columns, settings):
            return _write_head(error="too_large", name=name, rows=rows, columns=columns)
        text = _text(sheet, {**settings, "text_bytes": room}) if rows else b""
        room -= len(text)
        _write_head(name=name, size=len(text))
        sys.stdout.buffer.write(text)
    return None


def main() -> None:
    settings = json.loads(sys.argv[1])
    # Windows has no such limits, and macOS refuses the one on memory.
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (settings["memory_bytes"],) * 2)
    try:
        _dump(settings)
    except PasswordError:
        _write_head(error="password")
    except _CellTooLongError:
        _write_head(error="cell_too_long")


if __name__ == "__main__":
    main()
