"""Small files written for the tests, and what the reader makes of them."""

import io
import struct
import zipfile

import openpyxl
import pytest

from app.arrays import listed
from app.errors import VolscoreError
from app.ingest import ReadOptions, read_file

DAYS = ["2024-01-30", "2024-01-31", "2024-02-01"]


def read(content, **options):
    """The dates, the columns as lists, and the notes as one text."""
    content = content.encode() if isinstance(content, str) else content
    reading = read_file(content, ReadOptions(**options))
    table = reading.table
    columns = {name: listed(values) for name, values in table.columns.items()}
    return table.stamps and table.stamps.iso(), columns, " ".join(reading.notes)


def refused(content, code, *phrases, **options):
    with pytest.raises(VolscoreError) as caught:
        read(content, **options)
    assert caught.value.code == code, caught.value.detail
    for phrase in phrases:
        assert phrase in caught.value.detail, caught.value.detail


def dated(*cells):
    """A file with these cells in its column `x`."""
    return "Date;x\n" + "".join(f"2024-01-{day:02};{cell}\n" for day, cell in enumerate(cells, 1))


def numbered(*dates, label="Date"):
    """A file with these dates, whose column `x` counts the lines from 0."""
    return f"{label};x\n" + "".join(f"{date};{row}\n" for row, date in enumerate(dates))


def xlsx(change=None, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(workbook)
    out = io.BytesIO()
    workbook.save(out)
    return out.getvalue()


def archive(parts):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in parts.items():
            packed.writestr(name, content)
    return out.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
        elif isinstance(value, float | int):
            kind = f'office:value-type="float" office:value="{value}"'
        else:
            kind = f'office:value-type="date" office:date-value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


def xls(rows):
    """The least that Excel 97's format needs: BIFF8 records in a compound file of one stream."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def start(part):
        return record(0x809, struct.pack("<HH12x", 0x600, part))

    def book(sheet_at):
        return start(5) + record(0x85, struct.pack("<I2xBx", sheet_at, 4) + b"Data") + record(10)

    stream = book(len(book(0))) + start(0x10)
    for row, cells in enumerate(rows):
        for column, value in enumerate(cells):
            place = struct.pack("<HH2x", row, column)
            if isinstance(value, str):
                stream += record(0x204, place + struct.pack("<Hx", len(value)) + value.encode())
            else:
                stream += record(0x203, place + struct.pack("<d", value))
    stream = (stream + record(10)).ljust(4096, b"\0")

    def entry(name, kind, child, sector, size):
        encoded = (name + "\0").encode("utf-16-le")
        return struct.pack(
            "<64sHBxiii36xiQ", encoded, len(encoded), kind, -1, -1, child, sector, size
        )

    magic = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack(
        "<8s16x5H10x9i", magic, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return (
        header.ljust(512, b"\xff")
        + sectors.ljust(512, b"\xff")
        + directory.ljust(512, b"\0")
        + stream
    )
