"""Dates under any name, in several columns, or in a column without a heading."""

from itertools import permutations

import numpy as np
import pytest

from tests.ingest.files import DAYS, numbered, read, refused

MILLISECONDS = [1706572800000, 1706659200000, 1706745600000]


@pytest.mark.parametrize("label", ["ts", "t", "epoch", "startTime", "MTS", "X1"])
@pytest.mark.parametrize("unit", [1, 1000])
def test_unix_times_date_the_rows_whatever_their_name(label, unit):
    times = [time // unit for time in MILLISECONDS[::-1]]
    assert read(numbered(*times, label=label))[:2] == (DAYS, {"x": [2, 1, 0]})
    last = f"x,{label}\n" + "".join(f"{row}.5,{time}\n" for row, time in enumerate(times))
    assert read(last)[:2] == (DAYS, {"x": [2.5, 1.5, 0.5]})


@pytest.mark.parametrize("label", ["ym", "X1"])
def test_months_date_the_rows_whatever_their_name(label):
    dates, columns, _ = read(numbered(202201, 202112, 202111, label=label))
    assert (dates, columns) == (["2021-11-01", "2021-12-01", "2022-01-01"], {"x": [2, 1, 0]})


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).integers(10**9, 2 * 10**9, 50),
        np.random.default_rng(0).integers(10**9, 2 * 10**9, 50) // 10**6 * 10**6,
        np.random.default_rng(0).integers(10**12, 2 * 10**12, 50),
        1_200_000_000 + np.random.default_rng(0).integers(10**6, size=50).cumsum(),
        1_600_000_000 + np.arange(50),
        np.repeat([1_500_000_000_000, 1_500_000_700_000], 25),
        200_101 + np.arange(50),
    ],
    ids=["volume", "round lots", "value", "population", "id", "shares", "price"],
)
def test_other_large_numbers_stay_numbers(values):
    assert read(numbered(*values, label="n"))[:2] == (None, {"n": list(values), "x": [*range(50)]})


def test_a_unix_time_has_its_own_unit_on_each_row():
    dates, _, notes = read(numbered(*MILLISECONDS[:2], MILLISECONDS[2] * 1000))
    assert dates == DAYS
    assert "milliseconds and microseconds" in notes


@pytest.mark.parametrize("form", ["{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{y} q{q}", "{q}Q{y}"])
def test_a_quarter_is_its_first_day(form):
    file = numbered(form.format(y=2021, q=1), form.format(y=2020, q=4), label="when")
    assert read(file)[:2] == (["2020-10-01", "2021-01-01"], {"x": [1, 0]})


@pytest.mark.parametrize("order", [*permutations(range(3))])
@pytest.mark.parametrize("options", [{}, {"date_column": "year"}])
def test_a_date_in_three_columns(order, options):
    rows = [("year", "mon", "day", "rate"), (2024, 2, 1, 2.5), (2024, 1, 31, 1.5), (2024, 1, 30, 1)]
    file = "".join(" ".join(str(row[i]) for i in (*order, 3)) + "\n" for row in rows)
    assert read(file, **options)[:2] == (DAYS, {"rate": [1, 1.5, 2.5]})


@pytest.mark.parametrize(
    ("file", "dates"),
    [
        ("Year,Month,x\n2021,Jan,2\n2020,December,1\n", ["2020-12-01", "2021-01-01"]),
        ("yr,mo,x\n99,12,1\n0,1,2\n", ["1999-12-01", "2000-01-01"]),
        ("year,quarter,x\n2020,Q4,1\n2021,Q1,2\n", ["2020-10-01", "2021-01-01"]),
        ("year,x\n2021,2\n2020,1\n", ["2020-01-01", "2021-01-01"]),
        (
            "date,hour,minute,second,x\n2024-01-30,9,30,5,2\n2024-01-30,9,29,0,1\n",
            ["2024-01-30T09:29:00", "2024-01-30T09:30:05"],
        ),
        (
            "year,month,day,hour,x\n2024,1,30,9,1\n2024,1,30,10,2\n",
            ["2024-01-30T09:00:00", "2024-01-30T10:00:00"],
        ),
    ],
)
def test_other_parts(file, dates):
    assert read(file)[:2] == (dates, {"x": [1, 2]})


def test_a_year_is_no_serial_date():
    assert read("fy,x\n2020,1\n2021,2\n", date_column="fy")[0] == ["2020-01-01", "2021-01-01"]


def test_parts_that_only_describe_the_rows_stay_columns():
    assert "day" in read("date,year,month,day\n20240130,2024,1,30\n20240131,2024,1,31\n")[1]
    assert list(read("date,year,month,x\n2024-01-30,2024,1,5\n2024-01-31,2024,1,6\n")[1]) == [
        "year",
        "month",
        "x",
    ]
    assert read("year,mon,x\n2024,1,5\n2024,1,6\n2024,1,7\n2024,2,8\n")[0] is None


@pytest.mark.parametrize("row", ["2023,2,29", "2023,13,1", "2023,,1", "n/a,2,1"])
def test_a_wrong_part_is_refused(row):
    refused(f"year,month,day,x\n2023,1,1,1\n{row},2\n2023,3,1,3\n", "invalid_date", "ine 3")


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("quote", ['"', ""])
def test_rows_named_by_date_under_a_header_one_short(separator, quote):
    file = '"Open","Close"\n"2021-03-11",10.1,10.2\n"2021-03-12",10.3,11\n'
    dates, columns, _ = read(file.replace(",", separator).replace('"', quote))
    assert dates == ["2021-03-11", "2021-03-12"]
    assert columns == {"Open": [10.1, 10.3], "Close": [10.2, 11]}


def test_rows_named_by_number_under_a_header_one_short():
    dates, columns, _ = read('"Date","x"\n"1","2021-03-11",10\n"2","2021-03-12",11\n')
    assert (dates[0], columns["x"]) == ("2021-03-11", [10, 11])


@pytest.mark.parametrize("label", ["Date", "when"])
def test_a_split_number_does_not_pass_for_row_names(label):
    refused(f"{label},Close\n2021-03-11,101,5\n2021-03-12,102,25\n", "ragged_rows", "decimal comma")
