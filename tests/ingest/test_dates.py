"""Every spelling of a date, and the order of the rows."""

import pandas as pd
import pytest

from tests.ingest.files import DAYS, numbered, read, refused


@pytest.mark.parametrize(
    "dates",
    [
        "2024/01/30|2024/1/31|2024/2/1",
        "2024.01.30|2024.01.31|2024.02.01",
        "2024. 01. 30.|2024. 01. 31.|2024. 02. 01.",
        "2024年1月30日|2024年1月31日|2024年2月1日",
        "20240130|20240131|20240201",
        "20240130.0|20240131.0|20240201.0",
        "30/01/2024|31/01/2024|01/02/2024",
        "1/30/2024|1/31/2024|2/1/2024",
        "30.01.24|31.01.24|01.02.24",
        "1/30/24|1/31/24|2/1/24",
        "30-Jan-24|31-Jan-24|1-Feb-24",
        "30JAN2024|31JAN2024|01FEB2024",
        "Jan 30, 2024|Jan. 31, 2024|February 1st, 2024",
        "Tuesday, January 30, 2024|Wed Jan 31 2024|Thu, 01 Feb 2024",
        "Di, 30.01.2024|Mi, 31.01.2024|Do, 01.02.2024",
        "30. Jänner 2024|31. Januar 2024|1. Feb. 2024",
        "30 janv. 2024|31 janvier 2024|1er févr. 2024",
        "30 de enero de 2024|31-ene-2024|1 feb 2024",
        "30 gen 2024|31 stycznia 2024|1 февраля 2024 г.",
        "Tue Jan 30 00:00:00 EST 2024|Wed Jan 31 00:00:00 EST 2024|Thu Feb  1 00:00:00 EST 2024",
        "2024-Jan-30|2024-Jan-31|2024-Feb-01",
        "45321|45322|45323",
        "45321,6667|45322,6667|45323,6667",
        "1706572800|1706659200|1706745600",
        "1706572800000|1706659200000|1706745600000",
        "2024-01-30T00:00:00.000Z|2024-01-31T00:00:00.000Z|2024-02-01T00:00:00.000Z",
        "2024-01-30 00:00:00+09:00|2024-01-31 00:00:00+09:00|2024-02-01 00:00:00+09:00",
        "2024-01-30 23:00-05:00|2024-01-31 23:00-05:00|2024-02-01 23:00-05:00",
        "1/30/2024 4:00:00 PM|1/31/2024 1:00:00 PM|2/1/2024 4:00:00 PM",
        "2024-01-30|31/01/2024|1 Feb 2024",
    ],
)
def test_spellings_of_a_day(dates):
    assert read(numbered(*dates.split("|")))[:2] == (DAYS, {"x": [0, 1, 2]})


@pytest.mark.parametrize("dates", ["2024-01|2024-02", "202401|202402", "Jan 2024|Feb 2024"])
def test_a_month_is_its_first_day(dates):
    assert read(numbered(*dates.split("|")))[0] == ["2024-01-01", "2024-02-01"]


@pytest.mark.parametrize(
    "file",
    [
        numbered("2024-01-30 00:30", "2024-01-30T12:05:00"),
        numbered("1/30/2024 12:30 AM", "1/30/2024 12:05 p.m."),
        numbered("20240130 003000", "20240130 120500"),
        numbered("202401300030", "202401301205"),
        numbered("30.01.2024 00.30.00", "30.01.2024 12.05.00"),
        numbered("45321.02083", "45321.50347"),
        "Date,Time,x\n2024-01-30,0:30,0\n2024-01-30,12:05:00,1\n",
        "Time,Date,x\n12:30 AM,2024-01-30,0\n12:05 PM,2024-01-30,1\n",
        "<DATE>,<TIME>,x\n20240130,003000,0\n20240130,120500,1\n",
        "Date,Time,x\n20240130,30,0\n20240130,1205,1\n",
        "Date,Time,x\n45321,0.0208333,0\n45321,0.5034722,1\n",
    ],
)
def test_spellings_of_a_time(file):
    assert read(file)[:2] == (["2024-01-30T00:30:00", "2024-01-30T12:05:00"], {"x": [0, 1]})


def test_fractions_of_a_second_are_kept():
    dates = read(numbered("2024-01-30 09:30:00.25", "2024-01-30 09:30:00.250001999"))[0]
    assert dates == ["2024-01-30T09:30:00.250000", "2024-01-30T09:30:00.250001"]


def test_dates_that_all_read_both_ways_are_refused_until_settled():
    file = numbered("01/01/2024", "01/02/2024", "01/03/2024")
    refused(file, "ambiguous_date_order", "line 3", "2024-02-01 or 2024-01-02", "`day_first`")
    assert read(file, day_first=True)[0][-1] == "2024-03-01"
    assert read(file, day_first=False)[0][-1] == "2024-01-03"


def test_one_late_date_settles_the_whole_column():
    dates = [f"{day:02}/03/2024" for day in range(1, 14)]
    assert read(numbered(*dates))[0][0] == "2024-03-01"


def test_the_order_of_the_rows_settles_the_reading():
    dates, _, notes = read(numbered("11/01/2024", "12/01/2024", "01/02/2024"))
    assert dates == ["2024-01-11", "2024-01-12", "2024-02-01"]
    assert "day first, the reading that puts the rows in order" in notes


def test_two_digit_years_may_come_first():
    days = pd.bdate_range("2023-12-01", "2024-02-01")
    assert read(numbered(*days.strftime("%y-%m-%d")))[0] == list(days.strftime("%Y-%m-%d"))
    file = numbered("24-01-15", "24-01-16", "24-01-17")
    refused(file, "ambiguous_date_order", "`year_first`")
    assert read(file, year_first=True)[0][0] == "2024-01-15"


def test_two_digit_years_cross_the_century():
    dates, _, notes = read(numbered("31/12/65", "31/12/99", "03/01/00"))
    assert dates == ["1965-12-31", "1999-12-31", "2000-01-03"]
    assert "Two-digit years were read as" in notes


def test_two_digit_years_that_span_more_than_a_century_are_refused():
    years = pd.date_range("1920", "2024", freq="YE").strftime("%d-%b-%y")
    refused(numbered(*years), "invalid_date", "four-digit year")


@pytest.mark.parametrize(
    ("dates", "code", "phrase"),
    [
        ("2023-02-28|2023-02-29", "invalid_date", "line 3"),
        ("20230227|20230228|20230229", "invalid_date", "line 4"),
        ("2024-01-30 09:30|2024-01-30 25:00", "invalid_date", "line 3"),
        ("2024-01-30 09:30Z|2024-01-30 09:35", "invalid_date", "lacks the time zone"),
        ("13/01/2024|01/14/2024", "mixed_date_orders", "line 3"),
        ("2024-11-01|2024-12-01|13/01/2024", "mixed_date_orders", "swapped"),
        ("2024W2|2024W1", "unreadable_dates", "`date_column`"),
        ("2024Q4|2024Q5", "invalid_date", "line 3"),
        ("2024|2023|2022", "unreadable_dates", "`date_column`"),
    ],
)
def test_broken_dates_are_refused(dates, code, phrase):
    refused(numbered(*dates.split("|")), code, phrase)


def test_an_option_that_contradicts_the_file_is_refused():
    refused(numbered("13/01/2024"), "invalid_date", "month first", day_first=False)


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize("date", ["2O24-01-29", "n/a", "45320"])
def test_a_damaged_date_is_refused_wherever_it_stands(date, position):
    dates = [*DAYS[:position], date, *DAYS[position:]]
    refused(numbered(*dates), "invalid_date", f"Line {position + 2}")


def test_prices_in_the_range_of_serial_dates_stay_prices():
    dates, columns, _ = read(numbered(*range(45321, 45351), label="Close"))
    assert dates is None
    assert columns["Close"][0] == 45321


def test_serial_dates_without_a_label_show_in_their_weekends():
    days = pd.bdate_range("2024-01-30", periods=15)
    serials = (days - pd.Timestamp("1899-12-30")).days
    assert read(numbered(*serials, label=""))[0][:3] == DAYS


def test_rows_are_put_oldest_first():
    _, columns, notes = read(numbered(*DAYS[::-1]))
    assert columns == {"x": [2, 1, 0]}
    assert "newest first" in notes
    _, columns, notes = read(numbered(DAYS[0], DAYS[2], DAYS[1]))
    assert columns == {"x": [0, 2, 1]}
    assert "out of order, first at '2024-01-31' on line 4" in notes


def test_exact_repeats_are_dropped():
    dates, columns, notes = read("Date,x,y\n2024-01-30,1,\n2024-01-30,1,\n2024-01-31,2,3\n")
    assert (dates, columns) == (DAYS[:2], {"x": [1, 2], "y": [None, 3]})
    assert "Dropped 1 row" in notes


def test_duplicate_dates_with_other_values_are_refused_until_settled():
    file = numbered(DAYS[1], DAYS[0], DAYS[0])
    refused(file, "duplicate_dates", "Line 3 and line 4", DAYS[0], "`duplicates`")
    assert read(file, duplicates="first")[1] == {"x": [1, 0]}
    assert read(file, duplicates="last")[1] == {"x": [2, 0]}


AUTUMN = ["00:30:00-04:00", "01:00:00-04:00", "01:30:00-04:00", "01:00:00-05:00", "01:30:00-05:00"]
AUTUMN = [f"2023-11-05T{time}" for time in AUTUMN]


@pytest.mark.parametrize("direction", [1, -1])
def test_stamps_keep_their_order_when_the_clocks_go_back(direction):
    expected = (AUTUMN, {"x": [0, 1, 2, 3, 4][::direction]})
    assert read(numbered(*AUTUMN[::direction]))[:2] == expected
    naive = numbered(*(stamp[:-6] for stamp in AUTUMN[::direction]))
    refused(naive, "duplicate_dates", "`time_zone`")
    assert read(naive, time_zone="America/New_York")[:2] == expected


def test_a_time_zone_converts_stamps_with_offsets():
    london_midnights = numbered("2024-06-02T23:00:00Z", "2024-06-03T23:00:00Z")
    assert read(london_midnights, time_zone="Europe/London")[0] == ["2024-06-03", "2024-06-04"]


def test_time_zones_are_checked():
    file = numbered("2024-03-10 01:30", "2024-03-10 02:30")
    refused(file, "invalid_date", "line 3", time_zone="America/New_York")
    for name in ("Mars/Olympus", "America", "../UTC"):
        refused(file, "unknown_time_zone", time_zone=name)


def test_the_first_of_two_date_columns_is_used_and_the_other_offered():
    file = "Expiry,Made,For,x\n2024-06-21,2024-01-29,2024-01-30,1\n"
    file += "2024-06-21,2024-01-30,2024-01-31,2\n"
    dates, _, notes = read(file)
    assert dates == ["2024-01-29", "2024-01-30"]
    assert "'For' instead, set `date_column`" in notes
    assert read(file, date_column=" for ")[0] == DAYS[:2]
    assert read(file, date_column="none")[:2] == (None, {"x": [1, 2]})
    refused(file, "unknown_date_column", "'Made', 'For'", date_column="When")


def test_tables_side_by_side_are_not_put_on_one_calendar():
    file = "Date,a,,Date,b\n2024-01-30,1,,2024-01-30,3\n2024-01-31,2,,2024-02-01,4\n"
    refused(file, "ambiguous_date_column", "line 3", "column_1 or column_4")
    assert read(file, date_column="column_1")[:2] == (DAYS[:2], {"a": [1, 2]})
    assert read(file, date_column="column_4")[:2] == (DAYS[::2], {"b": [3, 4]})
    assert read(file.replace("02-01", "01-31"))[1] == {"a": [1, 2], "b": [3, 4]}


def test_a_gap_in_a_neighbouring_table_does_not_hide_it():
    file = "Date,a,Date,b\n2024-01-30,1,,\n2024-01-31,2,2024-01-30,3\n2024-02-01,2,2024-01-31,4\n"
    refused(file, "ambiguous_date_column")


def test_a_time_to_maturity_is_not_a_time_of_day():
    file = "Date,Time\n2024-01-30,61\n2024-01-31,60\n"
    assert read(file)[:2] == (DAYS[:2], {"Time": [61, 60]})


def test_times_are_found_where_the_dates_are_shuffled():
    file = "Date,Time,x\n2024-01-30,09:35,1\n2024-01-31,09:30,2\n2024-01-30,09:30,0\n"
    assert read(file)[1] == {"x": [0, 1, 2]}


def test_unix_times_need_no_header():
    file = "".join(f"{1706572800000 + 60_000 * row},1.5\n" for row in range(10))
    assert read(file)[0][1] == "2024-01-30T00:01:00+00:00"


def test_a_table_of_years_below_one_of_months_is_a_footer():
    file = "Factors\n\n,x\n192607,1.5\n192608,2.5\n\nAnnual\n,x\n1927,29.5\n"
    assert read(file)[:2] == (["1926-07-01", "1926-08-01"], {"x": [1.5, 2.5]})


def test_spaces_inside_unknown_dates_are_not_taken_for_separators():
    refused("Date,x\nweek 2 of 2024,1\nweek 1 of 2024,2\n", "unreadable_dates", "week 2")
