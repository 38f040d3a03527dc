"""A program that writes a workbook's sheets out as text.

calamine lays a sheet out as a dense rectangle, and ends the process when that does not fit in
memory. So it runs here, in a process of its own with a memory limit, which imports nothing else.

Arguments: the settings, as JSON. Input: the workbook. Output: for each sheet a line of JSON with
its name and size, then that many bytes of CSV. A refusal is a last line of JSON with an `error`.
"""

import contextlib
import csv
import datetime
import io
import json
import sys
from typing import Any

from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)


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
        writer.writerow(cells)
        if out.tell() > settings["text_bytes"]:
            raise MemoryError
    return out.getvalue().encode(errors="replace")


def _say(**fields: object) -> None:
    sys.stdout.buffer.write(json.dumps(fields).encode() + b"\n")


def _dump(settings: dict[str, Any]) -> None:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [each for each in workbook.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    wanted = settings["sheet"]
    if wanted is None:
        chosen = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        chosen = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
        chosen = chosen or [name for number, name in enumerate(names, 1) if str(number) == wanted]
        if not chosen:
            return _say(error="unknown_sheet", names=names)
    room = settings["text_bytes"]
    for name in chosen:
        sheet = workbook.get_sheet_by_name(name)
        rows, columns = (position + 1 for position in sheet.end or (-1, -1))
        if (
            rows > settings["rows"]
            or columns > settings["columns"]
            or rows * columns > settings["cells"]
        ):
            return _say(error="too_large", name=name, rows=rows, columns=columns)
        text = _text(sheet, {**settings, "text_bytes": room}) if rows else b""
        room -= len(text)
        _say(name=name, size=len(text))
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
        _say(error="password")


if __name__ == "__main__":
    main()
