"""Random tables in random dialects read back as they were; random damage never crashes."""

import csv
import io
import random

import pandas as pd
import pytest

from app.errors import VolscoreError
from app.ingest import ReadOptions, read_file
from tests.ingest.files import read, xls, xlsx

DATE_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"),
    *("%m/%d/%y", "%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00"),
]
NAMES = ["Close", "Adj Close", "Clôture", "desk, old", 'the "new" one', "VaR 1%", "a;b", "S&P 500"]


def random_column(chance, rows, mark, gap):
    """Values, and how one careful program would write them."""
    size, decimals = 10 ** chance.randint(0, 7), chance.choice([1, 2, 4, 6])
    grouping = chance.choice(["", "", "." if mark == "," else ",", "\u00a0", "'"])
    negative = chance.choice(["-{}", "-{}", "({})", "{}-"])
    currency = chance.choice(["{}", "{}", "${}", "{} €"])
    values, cells = [], []
    for _ in range(rows):
        plain = f"{chance.uniform(0, size):,.{decimals}f}"
        cell = currency.format(plain.translate({ord(","): grouping, ord("."): mark}))
        value = float(plain.replace(",", ""))
        if chance.random() < 0.3:
            value, cell = -value, negative.format(cell)
        if chance.random() < 0.1:
            value, cell = None, gap
        values.append(value)
        cells.append(cell)
    return values, cells


def random_file(chance):
    start = pd.Timestamp("1975-01-01") + pd.Timedelta(days=chance.randrange(17_000))
    days = pd.bdate_range(start, periods=chance.randint(45, 80))
    mark, gap = chance.choice(".,"), chance.choice(["", "NA", "null", "#N/A", "-", "."])
    table, written = {}, {}
    for name in chance.sample(NAMES, chance.randint(1, 5)):
        table[name], written[name] = random_column(chance, len(days), mark, gap)
    written[chance.choice(["Date", "DATUM", "when"])] = days.strftime(chance.choice(DATE_FORMATS))
    if chance.random() < 0.3:
        written["Remark"] = [chance.choice(["ok", "", "see; note, 2", "two\nlines"]) for _ in days]
    header = chance.sample(list(written), len(written))
    rows = list(zip(*(written[name] for name in header), strict=True))[:: chance.choice([1, -1])]
    for _ in range(chance.randrange(3)):
        rows.insert(chance.randrange(len(rows)), chance.choice([[], [""] * len(header)]))
    titles = chance.choice([[], [["Daily prices"], []], [["Source:", "the desk"], ["Rows:", 50]]])
    footer = chance.choice([[], [[], ["Copyright 2024, all rights reserved"]]])
    out = io.StringIO()
    csv.writer(
        out,
        delimiter=chance.choice(",;\t|"),
        lineterminator=chance.choice(["\n", "\r\n"]),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*titles, header, *rows, *footer])
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return out.getvalue().encode(encoding), (list(days.strftime("%Y-%m-%d")), table)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200))
def test_a_random_table_in_a_random_dialect_reads_back(seed):
    file, expected = random_file(random.Random(seed))
    assert read(file)[:2] == expected


PIECES = [
    *(b"2024-01-30", b"2024-01-31 09:30", b"1/2/24", b"20240130", b"45321", b"1706572800", b"9:30"),
    *(b"0", b"1.5", b"1,234", b"-", b"1e999", b"5%", b"NA", b"Date", b"Time", b"x", b"Total"),
    *(b",", b",", b",", b";", b"\t", b" ", b"\n", b"\n", b"\n", b"\r", b'"', b"#", b"\xe9", b"\0"),
]
OPTIONS = [
    *({}, {}, {}, {"day_first": True}, {"year_first": True}, {"decimal": ","}, {"missing": "0"}),
    *({"header_row": 0}, {"header_row": 2}, {"date_column": "column_2"}, {"date_column": "none"}),
    *({"time_zone": "Asia/Tokyo"}, {"duplicates": "last"}, {"separator": "space"}),
]


def damaged(chance, file):
    file = bytearray(file)
    for _ in range(chance.randint(1, 6)):
        at = chance.randrange(len(file) + 1)
        file[at : at + chance.choice([0, 1, 10, 1000])] = chance.choice(
            [*PIECES, chance.randbytes(2)]
        )
    return bytes(file)


def arbitrary_bytes(chance):
    def soup(most):
        return chance.choices(PIECES, k=chance.randint(0, most))

    kind = chance.randrange(8)
    if kind == 0:
        return chance.randbytes(chance.randrange(200))
    if kind == 1:
        return damaged(chance, random_file(chance)[0])
    if kind < 4:
        return b"".join(soup(30))
    columns = [chance.choices(PIECES[:18], k=2) for _ in range(chance.randint(1, 4))]
    rows = [b",".join(map(chance.choice, columns)) for _ in range(chance.randint(1, 5))]
    return chance.choice([b"", b"Date,Time,x\n", b"Date,x\n"]) + b"\n".join(rows)


def check_read_or_refused(file, **options):
    try:
        table = read_file(file, ReadOptions(**options)).table
    except VolscoreError as error:
        assert error.detail.endswith(".")  # noqa: PT017
        return
    for series in map(table.group, table.groups or [None]):
        (rows,) = {len(values) for values in series.columns.values()}
        assert series.stamps is None or len(set(series.stamps.iso())) == rows


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_arbitrary_bytes_are_read_or_refused(seed):
    chance = random.Random(seed)
    for _ in range(150):
        check_read_or_refused(arbitrary_bytes(chance), **chance.choice(OPTIONS))


def test_damaged_workbooks_are_read_or_refused():
    chance = random.Random(0)
    rows = [["Date", "x"], ["2024-01-30", 1.5], ["2024-01-31", 2.5]]
    for file in [xls(rows), xlsx(Data=rows)] * 8:
        flipped = bytearray(file)
        for _ in range(8):
            flipped[chance.randrange(8, len(file))] = chance.randrange(256)
        check_read_or_refused(bytes(flipped))
