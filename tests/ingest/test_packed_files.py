"""gzip, zip, Parquet and Feather."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_ipc, write_parquet

from app.errors import TooLargeError
from app.ingest import limits, read_file
from tests.ingest.files import DAYS, archive, ods, read, refused, xlsx

CSV = "Date,x\n" + "".join(f"{day},{row}.5\n" for row, day in enumerate(DAYS))
TABLE = (DAYS, {"x": [0.5, 1.5, 2.5]})
GZIP = gzip.compress(CSV.encode(), mtime=0)


def parquet(columns, **options):
    out = io.BytesIO()
    write_parquet(Table.from_pydict(columns), out, **options)
    return out.getvalue()


def days(dates=DAYS):
    return Array(np.array(dates, "datetime64[D]").astype(np.int32)).cast(DataType.date32())


def test_a_table_is_read_from_gzip_and_zip():
    assert read(GZIP)[:2] == TABLE
    clutter = {"__MACOSX/._a.csv": "x", "README.txt": "Prices", "data/": ""}
    assert read(archive({"data/a.csv": CSV, **clutter}))[:2] == TABLE


def test_one_of_several_files_is_chosen_by_name():
    file = archive({"a.csv": "x\n1\n", "in/b.csv": CSV})
    refused(file, "ambiguous_member", "`member`", "'a.csv', 'in/b.csv'")
    assert read(file, member="B.csv")[:2] == TABLE
    refused(file, "unknown_member", "'a.csv'", member="c.csv")
    refused(CSV, "option_has_no_effect", "`member`", member="a.csv")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: archive({"a.csv": content})])
def test_the_limit_applies_to_what_is_unpacked(pack):
    file = pack(CSV.encode())
    assert read_file(file, max_unpacked_bytes=len(CSV)).table.rows == 3
    with pytest.raises(TooLargeError, match="when unpacked"):
        read_file(file, max_unpacked_bytes=len(CSV) - 1)
    refused(pack(b"1\n" * (limits.MAX_ROWS + 1)), "file_too_large", "rows")


def test_broken_and_nested_archives_are_refused():
    refused(GZIP[:-6], "unreadable_archive", "cut short")
    refused(GZIP[:-8] + bytes(8), "unreadable_archive")
    refused(archive({"a.csv.gz": GZIP}), "unsupported_file", "inside an archive")


def test_parquet_gives_every_number_exactly():
    values = [1.234, 0.1 + 0.7, -5e-324, None, 1.7e300]
    dates = [*DAYS, "2024-02-02", "2024-02-05"]
    columns = {"x": Array(values, DataType.float64()), "raw": Array([b"x"] * 5, DataType.binary())}
    *table, notes = read(parquet(columns | {"when": days(dates)}, compression="zstd(3)"))
    assert tuple(table) == (dates, {"x": values})
    assert "binary columns: 'raw'" in notes


def test_parquet_may_be_long_or_have_two_rows_of_names():
    names = Array(["a,b"] * 3 + ["c"] * 3, DataType.string())
    file = parquet({"unique_id": names, "ds": days(DAYS * 2), "y": Array(np.arange(6.0))})
    assert read_file(file).table.group("c").columns["y"].tolist() == [3, 4, 5]
    wide = {str(("Close", code)): Array(np.full(3, float(code))) for code in ("7203", "6758")}
    table = read_file(parquet(wide | {"Date": days()})).table
    assert table.group("6758").columns["Close"].tolist() == [6758] * 3


def test_parquet_that_is_too_long_or_damaged_is_refused():
    file = parquet({"x": Array(np.zeros(limits.MAX_ROWS + 1))}, compression="zstd(3)")
    refused(file, "file_too_large", "rows")
    refused(file[:-20], "unreadable_parquet")


@pytest.mark.parametrize("compression", [None, "lz4", "zstd"])
def test_feather_is_read_as_parquet_is(compression):
    out = io.BytesIO()
    table = Table.from_pydict({"Date": days(), "x": Array(np.arange(3) + 0.5)})
    write_ipc(table, out, compression=compression)
    file = out.getvalue()
    assert read(file)[:2] == TABLE
    assert read(archive({"a.feather": file, "README.txt": "Prices"}))[:2] == TABLE
    refused(file[:-20], "unreadable_parquet", "Feather")


def flipped(content, position, bit):
    return content[:position] + bytes([content[position] ^ bit]) + content[position + 1 :]


def test_a_flipped_bit_fails_the_checksum_of_a_parquet_page():
    # pyarrow wrote these three rows with write_page_checksum=True and no compression.
    file = Path(__file__).with_name("checksums.parquet").read_bytes()
    assert read(file)[:2] == (DAYS, {"x": [1.47999, 2.5, 3.5]})
    exponent = file.index(np.float64(1.47999).tobytes()) + 6
    refused(flipped(file, exponent, 16), "unreadable_parquet", "column 'x'", "checksum")


def test_a_flipped_bit_fails_the_checksum_of_a_zip_member_or_a_sheet():
    def stored(packed):
        out = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(packed)) as old, zipfile.ZipFile(out, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name))
        return out.getvalue()

    workbook = xlsx(Data=[["Date", "x"], *([day, row + 0.5] for row, day in enumerate(DAYS))])
    for file, code in (
        (stored(archive({"a.csv": CSV})), "unreadable_archive"),
        (stored(workbook), "unreadable_workbook"),
    ):
        assert read(file)[:2] == TABLE
        refused(flipped(file, file.index(b"2.5"), 1), code)


def test_a_huge_cell_is_refused_in_any_format():
    long = "a" * (limits.MAX_CELL_BYTES + 1)
    file = CSV.replace("\n", ",note\n")
    assert read(file.replace("5,note", f"5,{long[1:]}"))[:2] == TABLE
    refused(file.replace("1.5,note", f"1.5,{long}"), "file_too_large", "A cell on line 3")
    refused(gzip.compress(long.encode() * 17), "file_too_large", "on a line")
    refused(parquet({"x": Array([long], DataType.string())}), "file_too_large", "A cell on row 2")
    refused(ods([["x", "note"], [1.5, long]]), "file_too_large", "A cell of the workbook")


def test_too_many_members_or_sheets_are_refused(monkeypatch):
    refused(GZIP + gzip.compress(b"") * limits.MAX_MEMBERS, "file_too_large", "members")
    monkeypatch.setattr(limits, "MAX_SHEETS", 2)
    workbook = xlsx(**{name: [["x"], [1.5]] for name in "abc"})
    refused(workbook, "file_too_large", "`sheet`")
    assert read(workbook, sheet="c")[1] == {"x": [1.5]}
    monkeypatch.setattr(limits, "MAX_MEMBERS", 3)
    refused(archive(dict.fromkeys("abcd", "")), "file_too_large", "members")
    refused(workbook, "file_too_large", "members", sheet="c")
