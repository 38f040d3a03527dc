"""Daily measures from intraday prices."""

import numpy as np
import pandas as pd
import pytest

from app.errors import InvalidInputError
from app.ingest import read_file
from app.schemas.dataset import DailyRequest
from app.services.dataset import daily
from tests.support import public_data


def measure(file, prices="Price", **fields):
    file = file.to_csv() if isinstance(file, pd.Series | pd.DataFrame) else file
    reading = daily(read_file(file.encode()).table, DailyRequest(prices=prices, **fields))
    return pd.DataFrame(reading.table.columns, reading.table.stamps.iso()), " ".join(reading.notes)


def walk(times):
    steps = np.random.default_rng(0).normal(0, 0.001, len(times))
    return pd.Series(100 * np.exp(steps.cumsum()), pd.DatetimeIndex(times), name="Price")


def minutes(start, count, step=1, **zone):
    return list(pd.date_range(start, periods=count, freq=f"{step}min", **zone))


def literally(prices, interval, origin=None):
    """One session's realised variance, with pandas finding the last price at each grid point."""
    grid = pd.date_range(origin or prices.index[0], prices.index[-1], freq=f"{interval}min")
    sampled = [prices.iloc[0], *prices.asof(grid).dropna(), prices.iloc[-1]]
    return (np.diff(np.log(sampled)) ** 2).sum()


def check_days(measured, prices, intervals):
    days = list(prices.dropna().groupby(lambda time: time.date()))
    assert list(measured.index) == [str(day) for day, _ in days]
    for day, own in days:
        expected = [own.iloc[0], own.iloc[-1], own.max(), own.min()]
        expected += [
            np.log(own.iloc[-1] / own.iloc[0]),
            *(literally(own, each) for each in intervals),
        ]
        found = measured.loc[str(day)].iloc[: len(expected)]
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-15)


def test_uneven_ticks_with_gaps_agree_with_a_literal_grid():
    random = np.random.default_rng(1)
    seconds = np.unique(random.integers(0, 23_400, 3000) + 86_400 * random.integers(0, 5, 3000))
    prices = walk(pd.Timestamp("2024-01-08 09:30") + pd.to_timedelta(seconds, unit="s"))
    prices[random.random(len(prices)) < 0.05] = np.nan
    measured, notes = measure(prices, interval_minutes=[1, 5, 60, 1440])
    assert list(measured) == [
        *("open", "close", "high", "low", "open_to_close", "rv_1", "rv_5", "rv_60", "rv_1440"),
        *("rq_1", "rq_5", "rq_60", "rq_1440", "overnight", "bv_1", "bv_5", "bv_60", "bv_1440"),
    ]
    check_days(measured, prices, [1, 5, 60, 1440])
    assert f"Left out {prices.isna().sum()} rows without a price" in notes


def test_real_minutes_agree_with_a_literal_grid():
    path = public_data("intraday_1min_sample.csv")
    measured, notes = measure(path.read_text(), "stock", interval_minutes=[5, 15, 65])
    check_days(measured, pd.read_csv(path, index_col=0, parse_dates=True)["STOCK"], [5, 15, 65])
    assert "rv_5 sums 78 intervals" in notes
    assert "rv_65 sums 6 intervals" in notes


def test_an_overnight_jump_changes_no_return():
    prices = walk(minutes("2024-01-08 09:30", 30) + minutes("2024-01-09 09:30", 30))
    jumped = prices * np.repeat([1, 2], 30)
    columns = ["open_to_close", "rv_5"]
    np.testing.assert_allclose(measure(jumped)[0][columns], measure(prices)[0][columns])


def test_quarticity_and_the_overnight_return():
    prices = walk(minutes("2024-01-08 09:30", 391) + minutes("2024-01-09 09:30", 391))
    measured, _ = measure(prices)
    second = np.diff(np.log(prices.to_numpy()[391::5]))
    assert measured["rq_5"].iloc[1] == pytest.approx(78 / 3 * np.sum(second**4), rel=1e-9)
    gap = np.log(prices.iloc[391] / prices.iloc[390])
    np.testing.assert_allclose(measured["overnight"], [np.nan, gap])


def test_the_day_on_which_clocks_go_back_has_25_hours():
    prices = walk(minutes("2023-11-04", 73 * 4, 15, tz="America/New_York"))
    check_days(measure(prices, interval_minutes=[15, 120])[0], prices, [15, 120])


def test_a_session_leaves_out_the_hours_around_it_and_anchors_the_grid():
    prices = walk(minutes("2024-01-08 08:01", 300, 2))
    measured, notes = measure(prices, session_start="09:30", session_end="16:01")
    inside = prices.between_time("09:30", "16:01")
    assert list(measured.iloc[0][:2]) == [inside.iloc[0], inside.iloc[-1]]
    assert measured["rv_5"].item() == pytest.approx(literally(inside, 5, "2024-01-08 09:30"))
    assert "104 rows outside the session" in notes


def test_a_session_over_midnight_takes_the_date_of_its_end():
    prices = walk(minutes("2024-01-07 17:00", 48, 60))
    measured, _ = measure(prices, interval_minutes=[60], session_start="17:00", session_end="17:00")
    assert list(measured.index) == ["2024-01-08", "2024-01-09"]
    assert list(measured["open"]) == list(prices[::24])


def test_bars_give_the_range():
    prices = walk(minutes("2024-01-08 09:30", 30))
    bars = pd.DataFrame({"Price": prices, "H": prices + 1, "L": prices - 1})
    measured, _ = measure(bars, high="H", low="L")
    assert list(measured.iloc[0][["high", "low"]]) == [prices.max() + 1, prices.min() - 1]
    with pytest.raises(InvalidInputError, match="swapped"):
        measure(bars, high="L", low="H")


def test_a_lone_price_has_no_variance_and_a_short_day_is_noted():
    counts = {8: 60, 9: 1, 10: 10, 11: 60, 12: 60}
    times = [
        time for day, count in counts.items() for time in minutes(f"2024-01-{day} 09:30", count)
    ]
    measured, notes = measure(walk(times))
    assert measured.isna().sum(axis=1).tolist() == [1, 6, 0, 0, 0]
    assert "variance: 1, the first on 2024-01-09" in notes
    assert "usual length: 1, the first on 2024-01-10" in notes


BARS = """Time,Open,Price
2024-01-08 09:30,100,102
2024-01-08 09:35,102,102.1
2024-01-08 09:40,102.1,102
"""
SESSION = {"session_start": "09:30", "session_end": "16:00"}


def four_days(step=1, **zone):
    return walk(minutes("2024-03-08", 4 * 1440 // step + 1, step, **zone))


def bars_of(prices, stamped_at):
    bars = pd.DataFrame({"Open": prices.shift(), "Price": prices}).iloc[1:]
    return bars if stamped_at == "end" else bars.set_axis(prices.index[:-1])


def test_a_session_opens_at_its_first_bars_open():
    measured, _ = measure(BARS, open="Open")
    assert list(measured.iloc[0][["open", "close", "high", "low"]]) == [100, 102, 102.1, 100]
    moves = np.diff(np.log([100, 102, 102.1, 102]))
    assert measured["rv_5"].item() == pytest.approx((moves**2).sum())
    assert "set `open` to 'Open'" in measure(BARS)[1]
    assert measure(BARS.replace(",100,", ",,"), open="Open")[0]["open"].item() == 102


@pytest.mark.parametrize("stamped_at", ["start", "end"])
@pytest.mark.parametrize("hours", [SESSION, {"session_end": "24:00"}], ids=["session", "whole day"])
def test_bars_and_returns_measure_what_the_prices_do(stamped_at, hours):
    prices = four_days()
    fields = {"interval_minutes": [1, 5, 60], **hours}
    expected = measure(prices, **fields)[0].dropna(subset="rv_1")
    bars = bars_of(prices, stamped_at)
    pd.testing.assert_frame_equal(
        measure(bars, open="Open", stamped_at=stamped_at, **fields)[0], expected, atol=0
    )
    percent = (100 * np.log(bars.Price / bars.Open)).rename("r")
    found, _ = measure(percent, None, returns="r", stamped_at=stamped_at, **fields)
    assert "close" not in found
    for name, values in found.items():
        power = {"op": 1, "rv": 2, "bv": 2, "rq": 4}[name[:2]]
        np.testing.assert_allclose(values, 100**power * expected[name], rtol=1e-8)


@pytest.mark.parametrize("stamped_at", ["start", "end"])
def test_the_edges_of_the_session_show_how_bars_are_stamped(stamped_at):
    prices = walk(minutes("2024-01-08 09:30", 79, 5))
    measured, notes = measure(bars_of(prices, stamped_at), open="Open", **SESSION)
    check_days(measured, prices, [5])
    assert f"5-minute bars, stamped at their {stamped_at}" in notes


def test_a_last_bar_that_the_close_cuts_short_counts():
    bars = bars_of(walk(minutes("2024-01-08 09:30", 8, 60)), "start")
    measured, notes = measure(bars, open="Open", interval_minutes=[60], **SESSION)
    assert measured["close"].item() == bars.Price.iloc[-1]
    assert "sums 7 intervals" in notes


def test_a_whole_day_keeps_its_date_and_every_return():
    prices = four_days(60)
    measured, notes = measure(prices, interval_minutes=[60], session_end="24:00")
    assert measured.index[0] == "2024-03-08"
    assert measured["rv_60"].sum() == pytest.approx((np.diff(np.log(prices)) ** 2).sum())
    assert "sums 24 intervals" in notes
    assert "24:00" in measure(prices, interval_minutes=[60], session_end="00:00")[1]


def test_sessions_on_utc_times_follow_the_markets_clock_when_asked():
    prices = four_days(5, tz="UTC")
    assert "The times are in UTC" in measure(prices, **SESSION)[1]
    measured, notes = measure(prices, time_zone="America/New_York", **SESSION)
    check_days(measured, prices.tz_convert("America/New_York").between_time("9:30", "16:00"), [5])
    assert "UTC" not in notes


def test_bipower_variation_follows_its_formula_and_hardly_feels_a_jump():
    prices = walk(minutes("2024-01-08 09:30", 391))
    gaps = prices.drop(prices.index[100:120])
    moves = np.abs(np.diff(np.log(gaps.asof(prices.index[::5]))))
    assert measure(gaps)[0]["bv_5"].item() == pytest.approx(np.pi / 2 * moves[1:] @ moves[:-1])
    jumped = measure(prices * np.repeat([1, 1.03], [200, 191]), interval_minutes=[1])[0].iloc[0]
    assert jumped["bv_1"] == pytest.approx(390e-6, rel=0.25)
    assert jumped["rv_1"] > 3 * 390e-6


@pytest.mark.parametrize(
    "fields", [{}, {"prices": "a", "returns": "b"}, {"returns": "b", "open": "a"}]
)
def test_a_request_has_prices_or_returns(fields):
    with pytest.raises(ValueError, match="`returns`"):
        DailyRequest(**fields)


HOURLY = "Time,Price\n2024-01-08 09:00,1\n2024-01-08 10:00,2\n2024-01-08 11:00,3\n"


@pytest.mark.parametrize(
    ("file", "fields", "code", "phrase"),
    [
        ("Price\n1\n2\n", {}, "not_intraday", "one row a day"),
        ("Date,Price\n2024-01-08,1\n2024-01-09,2\n", {}, "not_intraday", "one row a day"),
        (HOURLY, {"session_start": "12:00"}, "not_intraday", "No session has two prices"),
        (HOURLY, {"time_zone": "Asia/Tokyo"}, "option_has_no_effect", "Upload the file again"),
        (HOURLY, {}, "interval_too_short", "60 minutes apart"),
        (HOURLY, {"interval_minutes": [60, 60]}, "duplicate_interval", "60"),
        (HOURLY.replace(",2", ",0"), {}, "non_positive_price", "2024-01-08T10:00:00"),
        (HOURLY, {"prices": "Close"}, "unknown_column", "'Price'"),
    ],
)
def test_refusals(file, fields, code, phrase):
    with pytest.raises(InvalidInputError, match=phrase) as caught:
        measure(file, **fields)
    assert caught.value.code == code
