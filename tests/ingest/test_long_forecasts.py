"""Long tables of forecasts, made wide by name, horizon or origin."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from app.ingest import ReadOptions, limits, read_file
from tests.ingest.files import DAYS, read, refused

MODELS = "date,model,actual,forecast\n" + "".join(
    f"{day},{model},{row}.5,{row + base}\n"
    for row, day in enumerate(DAYS)
    for model, base in (("good", 10), ("bad", 20))
)
WIDE = {"actual": [0.5, 1.5, 2.5], "forecast good": [10, 11, 12], "forecast bad": [20, 21, 22]}
# Weekdays without a holiday on the tenth, so that days and rows ahead differ.
CALENDAR = pd.bdate_range("2024-01-01", periods=31).delete(7)


def cross_validation(step=1, horizons=3, ids=("a",), calendar=CALENDAR):
    """A forecast's value is 100 times its horizon, plus the position of its date."""
    return pd.DataFrame(
        [
            (name, calendar[origin + h], calendar[origin], origin + h + 0.5, 100 * h + origin + h)
            for name in ids
            for origin in range(0, len(calendar) - horizons, step)
            for h in range(1, horizons + 1)
        ],
        columns=["unique_id", "ds", "cutoff", "y", "A"],
    )


def assert_aligned(table, frame):
    assert list(table.columns) == ["y", "A h1", "A h2", "A h3"]
    for h in (1, 2, 3):
        forecast = table.columns[f"A h{h}"]
        known = ~np.isnan(forecast)
        assert known.sum() == len(frame) / 3
        np.testing.assert_array_equal(forecast[known], 100 * h + table.columns["y"][known] - 0.5)


def table_of(frame, **options):
    return read_file(frame.to_csv(index=False).encode(), ReadOptions(**options)).table


def test_names_become_columns_and_the_outcome_stays_single():
    assert read(MODELS, name_column="Model")[:2] == (DAYS, WIDE)
    for spelling in ("GOOD", "good.", "ｇｏｏｄ"):
        assert read(MODELS.replace("good", spelling, 1), name_column="model")[1] == WIDE
    assert "Set `name_column` to 'model'" in read(MODELS)[2]


def test_the_refusal_names_every_column_of_the_key():
    file = "date,method,confidence,var,pnl\n" + "".join(
        f"{day},{method},{level},{level + len(method)},{row}.5\n"
        for row, day in enumerate(DAYS)
        for method in ("hs", "garch")
        for level in (0.5, 0.75)
    )
    refused(file, "duplicate_dates", "`name_column` to 'method|confidence'")
    refused(file, "duplicate_dates", "'method|confidence'", name_column="method")
    columns = read(file, name_column="method|confidence")[1]
    assert list(columns) == ["pnl", "var hs 0.5", "var hs 0.75", "var garch 0.5", "var garch 0.75"]
    assert columns["var garch 0.75"] == [5.75] * 3


def test_a_key_of_any_name_is_offered_and_a_column_of_values_is_not():
    assert "If 'who' names forecasts" in read(MODELS.replace("model", "who"))[2]
    tickers = MODELS.replace("model", "ticker").replace("forecast", "pnl_model")
    assert "name_column" not in read(tickers)[2]


@pytest.mark.parametrize("seed", range(4))
def test_any_long_table_equals_its_pivot(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [["x", "y"], CALENDAR.strftime("%Y-%m-%d"), ["m", "n"], [1, 5]],
        names=["desk", "date", "who", "ahead"],
    )
    frame = pd.DataFrame({"f": rng.random(len(index))}, index).reset_index()
    frame["seen"] = frame.groupby(["desk", "date"]).f.transform("sum")
    frame = frame.sample(frac=0.8, random_state=seed)
    chosen = {"group_column": "desk"} if seed % 2 else {}
    table = table_of(frame, name_column="who", horizon_column="ahead", **chosen)
    assert len(table.columns) == 5
    for desk, rows in frame.groupby("desk"):
        own, pivot = (
            table.group(desk),
            rows.pivot(index="date", columns=["who", "ahead"], values="f"),
        )
        assert own.stamps.iso() == list(pivot.index)
        np.testing.assert_array_equal(own.columns["seen"], rows.groupby("date").seen.first())
        for (who, ahead), values in pivot.items():
            np.testing.assert_array_equal(own.columns[f"f {who} h{ahead}"], values)


@pytest.mark.parametrize("step", [1, 2, 3, 5])
def test_a_cross_validation_is_read_by_horizon_whether_or_not_its_windows_overlap(step):
    frame = cross_validation(step)
    assert_aligned(table_of(frame), frame)
    renamed = frame.rename(columns={"ds": "date", "cutoff": "origin"}).iloc[::-1, [2, 1, 3, 4]]
    assert_aligned(table_of(renamed, origin_column="origin"), frame)


def test_a_cross_validation_is_known_in_any_order_case_or_form_of_dates():
    frame = cross_validation()
    assert_aligned(table_of(frame[["cutoff", "ds", "unique_id", "y", "A"]]), frame)
    assert_aligned(table_of(frame.rename(columns={"ds": "DS", "cutoff": "Cutoff"})), frame)
    serials = {
        name: (frame[name] - pd.Timestamp("1899-12-30")).dt.days for name in ("ds", "cutoff")
    }
    assert_aligned(table_of(frame.assign(**serials)), frame)


def test_the_row_numbers_that_pandas_writes_are_no_forecast():
    frame = cross_validation()
    assert_aligned(read_file(frame.to_csv().encode()).table, frame)
    assert_aligned(table_of(frame.reset_index()), frame)


def test_each_instrument_counts_horizons_on_its_own_calendar():
    frames = {"a": cross_validation(), "b": cross_validation(ids="b", calendar=CALENDAR[::2])}
    table = table_of(pd.concat(frames.values()))
    for name, frame in frames.items():
        assert_aligned(table.group(name), frame)


def test_hourly_forecasts_made_once_a_day_keep_their_times():
    frame = cross_validation(24, calendar=pd.date_range("2024-01-01", periods=100, freq="h"))
    table = table_of(frame)
    assert_aligned(table, frame)
    assert table.stamps.iso()[:2] == ["2024-01-01T01:00:00", "2024-01-01T02:00:00"]


def test_one_step_ahead_a_cross_validation_keeps_its_columns():
    assert list(table_of(cross_validation(horizons=1)).columns) == ["y", "A"]
    assert list(table_of(cross_validation(3), origin_column="none").columns) == ["y", "A"]


@pytest.mark.parametrize("step", [1, 3])
def test_a_column_of_origins_or_horizons_is_pointed_out(step):
    frame = cross_validation(step).rename(columns={"cutoff": "origin"})
    assert (
        "Set `origin_column` to 'origin'" in read(frame.to_csv(index=False), duplicates="last")[2]
    )
    frame["origin"] = frame.A // 100
    file = frame.rename(columns={"origin": "horizon"}).to_csv(index=False)
    assert "Set `horizon_column` to 'horizon'" in read(file)[2]


def test_outcomes_that_differ_between_names_are_split_with_a_note():
    _, columns, notes = read(MODELS.replace("bad,1.5", "bad,9.5"), name_column="model")
    assert columns["actual bad"] == [0.5, 9.5, 2.5]
    assert f"differs between the rows of {DAYS[1]}" in notes


def test_a_new_name_never_replaces_a_column():
    file = MODELS.replace("actual", "forecast bad")
    assert read(file, name_column="model")[1]["forecast bad (2)"] == [20, 21, 22]


def test_faulty_keys_are_refused():
    refused(MODELS, "unknown_key_column", "`name_column` 'who'", "'model'", name_column="who")
    refused(MODELS.replace("bad,1", ",1"), "missing_name", "line 5", name_column="model")
    refused(MODELS, "invalid_row_horizon", "line 2", "'good'", horizon_column="model")
    refused(MODELS, "unknown_date_column", "`origin_column`", origin_column="model")
    refused(
        MODELS, "option_has_no_effect", "`date_column`", name_column="model", date_column="none"
    )
    refused(MODELS + f"{DAYS[0]},bad,0.5,7\n", "duplicate_dates", "line 8", name_column="model")
    swapped = cross_validation().to_csv(index=False)
    refused(swapped, "invalid_row_horizon", "not before", origin_column="ds")


def test_a_table_that_would_be_too_wide_is_refused(monkeypatch):
    many = "date,who,f\n" + "".join(f"{DAYS[0]},m{each},{each}.5\n" for each in range(1001))
    refused(many, "file_too_large", "1,001 columns", "`name_column`", name_column="who")
    monkeypatch.setattr(limits, "MAX_CELLS", 500)
    sparse = "date,who,f\n" + "".join(f"{day:%F},m{day:%j},1.5\n" for day in CALENDAR)
    refused(sparse, "file_too_large", "30 columns of 30 rows", name_column="who")


def test_the_rows_of_a_date_are_summed_with_equal_ones_included():
    file = (
        "date,position,pnl\n2024-01-03,B,1\n2024-01-02,A,5\n2024-01-02,A,5\n2024-01-02,B,-3\n"
        "2024-01-03,A,\n2024-01-04,A,\n"
    )
    dates, columns, notes = read(file, duplicates="sum")
    assert (dates[0], columns) == ("2024-01-02", {"pnl": [7, 1, None]})
    assert "leave out a missing value: 1 in 'pnl'" in notes
    assert "set `duplicates` to `sum`" in read(file)[2]
    by_position = read_file(file.encode(), ReadOptions(duplicates="sum", group_column="position"))
    assert listed(by_position.table.group("A").columns["pnl"]) == [10, None, None]


def test_dates_that_may_be_origins_are_pointed_out():
    frame = cross_validation().rename(columns={"ds": "target", "cutoff": "origin"})
    file = frame[["origin", "target", "y", "A"]].to_csv(index=False)
    refused(file, "duplicate_dates", "`origin_column` to 'origin'")
    by_origin = frame.assign(h=frame.A // 100)[["origin", "h", "A"]].to_csv(index=False)
    assert "set `lag` to 3" in read(by_origin, horizon_column="h")[2]
    assert "`lag`" not in read(file, origin_column="origin")[2]
    counted = cross_validation().assign(ds=lambda each: each.y - 0.5, cutoff=0)
    assert "mix horizons" in read(counted.to_csv(index=False))[2]
