"""The stored form, and the limits."""

import struct

import pytest

from app.arrays import listed
from app.errors import ConflictError, TooLargeError
from app.ingest import Table, limits, read_file
from app.ingest.arrival import ArrivingFile
from tests.ingest.files import numbered, refused

# Bytes as the first release stored them. Every later release must open them.
VERSION_1 = (
    b'{"version": 1, "rows": 2, "columns": ["Cl\\u00f4ture"], '
    b'"dates": {"daily": false, "offsets": true}}\n'
    + struct.pack("<2d4q", 1.5, float("nan"), 1706607000000000, 1706607300000000, -18000, -18000)
)


def test_the_first_stored_form_still_opens():
    table = Table.from_bytes(VERSION_1)
    assert table.stamps.iso() == ["2024-01-30T09:30:00-05:00", "2024-01-30T09:35:00-05:00"]
    assert listed(table.columns["Clôture"]) == [1.5, None]


def test_a_later_form_is_not_misread():
    with pytest.raises(ConflictError, match="later release"):
        Table.from_bytes(VERSION_1.replace(b'"version": 1', b'"version": 999'))


@pytest.mark.parametrize(
    "file",
    [
        "a,b\n0.1,\n0.2,3\n",
        numbered("1926-07-01", "2024-01-30"),
        numbered("2024-01-30 09:30", "2024-01-30 09:31"),
        numbered("2024-01-30 09:30+05:30", "2024-01-30 09:31+05:30"),
    ],
)
def test_a_table_survives_storage(file):
    def content(table):
        columns = [(name, listed(values)) for name, values in table.columns.items()]
        return table.stamps and table.stamps.iso(), columns

    table = read_file(file.encode()).table
    assert content(Table.from_bytes(table.to_bytes())) == content(table)


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BYTES", 30), ("MAX_ROWS", 5), ("MAX_COLUMNS", 3), ("MAX_CELLS", 15)]
)
def test_a_file_at_a_limit_is_read_and_one_over_it_refused(monkeypatch, limit, size):
    file = b"a;b;c\n" + b"1;2;3\n" * 4
    monkeypatch.setattr(limits, limit, size)
    assert read_file(file).table.rows == 4
    monkeypatch.setattr(limits, limit, size - 1)
    refused(file, "file_too_large", f"{size - 1} {limit[4:].lower()}")


@pytest.mark.parametrize(
    ("piece", "limit"), [(b"1\r" * 10**5, "rows"), (b"1;" * 10**5, "columns")], ids=["long", "wide"]
)
def test_limits_apply_while_a_file_arrives(piece, limit):
    arriving = ArrivingFile()
    with pytest.raises(TooLargeError, match=limit):
        list(map(arriving.add, [piece] * 21))


def test_decimal_commas_do_not_count_as_columns():
    file = (b";".join([b"1,5"] * 900) + b"\r\n") * 100
    arriving = ArrivingFile()
    arriving.add(file)
    assert len(read_file(arriving.content()).table.columns) == 900
