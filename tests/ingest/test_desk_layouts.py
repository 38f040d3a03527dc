"""Second columns of dates, side calculations, summary blocks, and day numbers."""

import numpy as np
import pandas as pd
import pytest

from tests.ingest.files import DAYS, numbered, read, refused, xlsx

WEEKDAYS = pd.bdate_range("2020-01-01", periods=30)
ISO = list(WEEKDAYS.strftime("%Y-%m-%d"))


def with_second_dates(label, first="date"):
    rows = (f"{ISO[row + 1]},{row}.5,{ISO[row]},{row}.25\n" for row in range(20))
    return f"{first},ret,{label},garch\n" + "".join(rows)


@pytest.mark.parametrize("label", ["origin", "Forecast origin", "cutoff", "settlement_date"])
@pytest.mark.parametrize("options", [{}, {"date_column": "date"}])
def test_a_second_column_of_dates_costs_no_column(label, options):
    dates, columns, _ = read(with_second_dates(label), **options)
    assert (dates, list(columns)) == (ISO[1:21], ["ret", "garch"])


def test_dates_that_may_start_another_table_leave_the_choice_to_the_caller():
    file = with_second_dates("forecast_date")
    refused(file, "ambiguous_date_column", "`one_table`", "join")
    assert list(read(file, one_table=True)[1]) == ["ret", "garch"]
    assert "`one_table`" in read(file, date_column="date")[2]


def test_an_origin_that_comes_first_is_pointed_out():
    rows = (f"{ISO[row]},{ISO[row + 1]},{row}.5,{row}.25\n" for row in range(20))
    file = "origin,date,ret,garch\n" + "".join(rows)
    assert "set `origin_column` to 'origin'" in read(file)[2]
    dates, columns, _ = read(file, origin_column="origin")
    assert (dates, list(columns)) == (ISO[1:21], ["ret", "garch h1"])


def test_the_weeks_dates_in_a_long_history_start_no_table():
    days = pd.bdate_range("1980-01-01", periods=12_000)
    frame = pd.DataFrame({"date": days, "r": 1.5, "wk": days.to_period("W").start_time, "z": 2.5})
    assert list(read(frame.to_csv(index=False))[1]) == ["r", "z"]


def test_a_dated_table_beside_a_longer_column_keeps_its_dates():
    rows = [f"{day},{row}.5,,0.{row}1" for row, day in enumerate(ISO)][::-1] + [",,,0.3"] * 100
    dates, columns, notes = read("\n".join(["Date,close,,simulated", *rows, ""]))
    assert (dates, columns["close"]) == (ISO, list(np.arange(30) + 0.5))
    assert "Skipped 100 lines below the data" in notes


def test_rows_without_readable_dates_can_be_reversed():
    file = numbered("2024 wk 3", "2024 wk 2", "2024 wk 1")
    refused(file, "unreadable_dates", "`newest_first`")
    assert read(file, date_column="none", newest_first=True)[1] == {"x": [2, 1, 0]}
    refused(numbered(*DAYS), "option_has_no_effect", "`newest_first`", newest_first=True)


@pytest.mark.parametrize("caption", ["Day", "Month", "Stock", "Slow"])
def test_captions_in_a_summary_block_do_not_make_it_a_header(caption):
    top = [["Sharpe", None, caption, "Fast", 1.25], ["Date", "Close", "Mean", "Mean", "Total"]]
    file = xlsx(Data=top + [[day, 1.5, 2.5, 3.5, 4.5] for day in DAYS])
    assert list(read(file)[1]) == ["Close", "Mean (column 3)", "Mean (column 4)", "Total"]


@pytest.mark.parametrize("start", ["1955-03-01", "1987-05-01", "2020-01-01"])
@pytest.mark.parametrize("zero", ["1899-12-30", "1960-01-01", "1970-01-01"])
def test_weekdays_tell_from_when_day_numbers_count(zero, start):
    days = pd.bdate_range(start, periods=30).delete(12)
    assert read(numbered(*(days - pd.Timestamp(zero)).days))[0] == list(days.strftime("%F"))


def test_day_numbers_of_every_day_need_the_option():
    file = numbered(*range(21915, 21945))
    assert "set `day_numbers` to `stata`" in read(file)[2]
    assert read(file, day_numbers="stata")[0][0] == "2020-01-01"
    assert read(file, day_numbers="unix")[0][0] == "2030-01-01"
    refused(numbered(*DAYS), "option_has_no_effect", "`day_numbers`", day_numbers="stata")
