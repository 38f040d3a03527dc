"""Long tables and two-row headers: no reading of a file joins two instruments."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from app.errors import InvalidInputError
from app.ingest import ReadOptions, Table, read_file
from tests.ingest.files import DAYS, read, refused, xlsx

CLOSES = {"AAPL": [1.5, 2.5, 3.5], "MSFT": [10.5, 20.5, 30.5]}


def long(header="date,ticker,close", names=CLOSES, by_date=True):
    rows = [
        (day, name, close)
        for name, closes in zip(names, CLOSES.values(), strict=True)
        for day, close in zip(DAYS, closes, strict=True)
    ]
    lines = [f"{day},{name},{close}" for day, name, close in (sorted(rows) if by_date else rows)]
    return "\n".join([header, *lines, ""])


def stored(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return Table.from_bytes(read_file(content, ReadOptions(**options)).table.to_bytes())


def groups(content, **options):
    table = stored(content, **options)
    return {
        name: (own.stamps and own.stamps.iso(), {k: listed(v) for k, v in own.columns.items()})
        for name in table.groups
        for own in [table.group(name)]
    }


def expected(names=CLOSES, column="close", dates=DAYS):
    return {
        name: (dates, {column: closes}) for name, closes in zip(names, CLOSES.values(), strict=True)
    }


@pytest.mark.parametrize("options", [{}, {"duplicates": "last"}, {"duplicates": "first"}])
@pytest.mark.parametrize("by_date", [True, False])
@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("ticker", ["AAPL", "MSFT"]),
        ("Symbol", ["3M", "NA"]),
        ("permno", ["10107", "14593"]),
        ("id", ["1", "2"]),
        ("thing", ["0005", "7203"]),
        ("expiry", ["2024-06-21", "2024-09-20"]),
        ("desk", ["rates", "fx"]),
    ],
)
def test_a_long_table_is_read_by_instrument(label, names, by_date, options):
    file = long(f"date,{label},close", names, by_date)
    assert groups(file, **options) == expected(names)
    with pytest.raises(InvalidInputError, match="Set `group` to one of"):
        stored(file, **options).group(None)


def test_no_option_joins_two_instruments():
    refused(long(), "several_instruments", "'ticker'", group_column="none", duplicates="last")
    assert groups(long(), date_column="none") == expected(dates=None)
    twice = long("date,thing,close") + long("date,thing,close").split("\n", 1)[1]
    assert groups(twice, duplicates="last") == expected()


def test_each_instrument_keeps_its_own_calendar_whatever_the_order_of_the_rows():
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
    frame = pd.DataFrame(
        {"unique_id": np.repeat(list("abcde"), 60), "ds": np.tile(days, 5), "y": rng.random(300)}
    ).sample(frac=0.7, random_state=0)
    assert groups(frame.to_csv(index=False)) == {
        name: (list(rows.ds), {"y": list(rows.y)})
        for name, rows in frame.sort_values("ds").groupby("unique_id")
    }


def test_a_clash_within_one_instrument_is_still_refused():
    file = long() + f"{DAYS[0]},AAPL,9.5\n"
    refused(file, "duplicate_dates", "Line 2 and line 8")
    assert groups(file, duplicates="last")["AAPL"][1] == {"close": [9.5, 2.5, 3.5]}


def test_two_columns_may_name_an_instrument_together():
    rows = [
        f"{day},{x},{t},{i}.5" for i, day in enumerate(DAYS) for x in "NL" for t in ("BP", "GE")
    ]
    found = groups("\n".join(["date,venue,ticker,close", *rows, ""]), duplicates="last")
    assert list(found) == ["BP N", "GE N", "BP L", "GE L"]


def test_a_few_corrections_are_not_an_instrument():
    file = "date,state,x\n" + "".join(f"2024-01-{day},final,1.5\n" for day in range(10, 30))
    file += "2024-01-29,revised,2.5\n"
    refused(file, "duplicate_dates", "`group_column`")
    assert read(file, duplicates="last")[1]["x"][-1] == 2.5
    assert list(groups(file, group_column="State")) == ["final", "revised"]
    refused(file, "unknown_group_column", "'state', 'x'", group_column="ticker")


def test_a_renamed_share_is_one_series_unless_a_group_is_asked_for():
    file = "date,ticker,x\n" + "".join(
        f"2024-01-1{day},{'FB' if day < 2 else 'META'},{day}.5\n" for day in range(4)
    )
    assert listed(stored(file).group(None).columns["x"]) == [0.5, 1.5, 2.5, 3.5]
    assert groups(file)["META"][1] == {"x": [2.5, 3.5]}


def test_ticks_of_two_instruments_are_parted_though_no_time_repeats():
    rows = (f"2024-01-30 09:30:0{tick},{'AB'[tick % 2]},{tick}.5\n" for tick in range(6))
    assert stored("time,symbol,price\n" + "".join(rows)).stacked


def test_a_row_without_its_instrument_is_refused():
    refused(long().replace("MSFT,20", ",20"), "missing_group", "line 5")


def test_spellings_of_a_name_are_one_instrument_unless_they_share_a_date():
    for spelling in ("aapl", "AAPL.", "ＡＡＰＬ"):
        assert groups(long().replace("AAPL", spelling, 1)) == expected()
    assert groups(long(names=["BRKa", "BRKA"])) == expected(["BRKa", "BRKA"])


def test_a_group_is_found_in_any_case():
    assert listed(stored(long()).group(" msft").columns["close"]) == CLOSES["MSFT"]
    with pytest.raises(InvalidInputError, match="'AAPL', 'MSFT'"):
        stored(long()).group("IBM")


def test_only_a_stacked_table_is_stored_in_a_form_that_the_first_release_refuses():
    assert stored(long()).to_bytes().startswith(b'{"version": 2')
    assert stored("date,x\n2024-01-30,1\n").to_bytes().startswith(b'{"version": 1')


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("Price,Close,Close,Open,Open\nTicker,AAPL,MSFT,AAPL,MSFT\nDate,,,,", [1, 3, 2, 4]),
        ("Ticker,AAPL,AAPL,MSFT,MSFT\nPrice,Close,Open,Close,Open\nDate,,,,", [1, 2, 3, 4]),
        (",AAPL,,MSFT,\nDate,Close,Open,Close,Open", [1, 2, 3, 4]),
        ("Date,Close,Open,Close,Open\n,AAPL,AAPL,MSFT,MSFT", [1, 2, 3, 4]),
    ],
)
def test_a_two_row_header_gives_each_ticker_its_fields(header, order):
    file = f"{header}\n{DAYS[0]},{','.join(f'{value}.5' for value in order)}\n"
    assert groups(file) == {
        "AAPL": (DAYS[:1], {"Close": [1.5], "Open": [2.5]}),
        "MSFT": (DAYS[:1], {"Close": [3.5], "Open": [4.5]}),
    }
    assert len(stored(file).group(None).columns) == 4


def test_a_header_of_one_field_or_one_ticker():
    body = f"Date,,\n{DAYS[0]},1.5,2.5\n"
    found = groups("Price,Close,Close\nTicker,AAPL,MSFT\n" + body)
    assert found["MSFT"][1] == {"Close": [2.5]}
    assert groups("Price,Close,Open\nTicker,SPY,SPY\n" + body) == {}
    assert groups(f"Date,Close,Desk\n,USD,%\n{DAYS[0]},1.5,2.5\n") == {}


@pytest.mark.parametrize(
    "block",
    [
        [[None, "Sharpe", 1.25, 0.75]],
        [["Sharpe", None, 1.25, 0.75]],
        [[None, "Mean", 0.01, 0.02], [None, "Sharpe", 1.25, 0.75], []],
        [[None, "Sharpe", "Worst", "Best"], [None, 1.25, -0.2, 0.3]],
        [[None, "Sharpe", 2, 1]],
    ],
)
@pytest.mark.parametrize("label", ["Date", None])
def test_summary_figures_above_the_header_are_no_part_of_it(block, label):
    table = [[label, "Close", "Return", "Return"], *([day, 1.5, 2.5, 3.5] for day in DAYS)]
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in block + table)
    assert list(read("\n".join([*lines, ""]))[1]) == [
        "Close",
        "Return (column 3)",
        "Return (column 4)",
    ]


def test_a_sheet_with_summary_figures_and_numeric_tickers():
    rows = [[day, code, 1.5 + row] for row, day in enumerate(DAYS) for code in (7203, 6758)]
    file = xlsx(Data=[["Sharpe", None, 1.25], ["Date", "Code", "Close"], *rows])
    assert groups(file)["6758"] == (DAYS, {"Close": [1.5, 2.5, 3.5]})
