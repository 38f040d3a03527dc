"""gzip, zip and Parquet."""

import gzip
import io

import numpy as np
import pytest
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet

from app.errors import TooLargeError
from app.ingest import limits, read_file
from tests.ingest.files import DAYS, archive, read, refused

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
