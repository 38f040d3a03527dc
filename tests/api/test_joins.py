"""Series that are joined from other datasets by date, and forecasts that are named by a pattern."""

import numpy as np
import pandas as pd
import pytest

from app.arrays import listed
from tests.support import garch_path

ROWS = 320
EWMA = {"models": [{"kind": "riskmetrics"}], "window": {"size": 60}}


def upload(client, frame, **options):
    reply = client.post("/v1/datasets", content=frame.to_csv().encode(), params=options)
    assert reply.status_code == 201, reply.text
    return reply.json()["id"]


def post(client, kind, request, status=201):
    queued = kind in ("backtests", "books")
    reply = client.post(f"/v1/{kind}", json=request, params={"wait": 60} if queued else {})
    assert reply.status_code == status, reply.text
    return reply.json()


def stored(client, run):
    return client.get(f"/v1/runs/{run['id']}/request").json()


def warning(run, code):
    return next((each for each in run["warnings"] if each["code"] == code), None)


def history(seed=0, rows=ROWS):
    returns, variances = garch_path(rows, seed=seed)
    columns = {"ret": returns, "good": variances, "low": 0.5 * variances}
    columns |= {"var good": 1.645 * variances**0.5, "es good": 2.06 * variances**0.5}
    return pd.DataFrame(columns, pd.bdate_range("2021-01-04", periods=rows, name="date"))


@pytest.fixture
def files(client):
    """Returns and forecasts, with different first dates and different holidays."""
    frame = history()
    market = frame[["ret"]].iloc[10:].drop(frame.index[[50, 90]])
    vendor = frame.drop(columns="ret").iloc[:-5].drop(frame.index[[70, 130, 131]])
    return market, vendor, upload(client, market), upload(client, vendor)


def joined(dataset_id, column):
    return {"dataset_id": dataset_id, "column": column}


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_join_is_what_pandas_gives_and_counts_the_unmatched_dates(client, files, lag):
    market, vendor, market_id, vendor_id = files
    forecasts = [{"name": n, "values": joined(vendor_id, n), "lag": lag} for n in ("good", "low")]
    request = {"dataset_id": market_id, "returns": "ret", "forecasts": forecasts}
    run = post(client, "evaluations", request)
    kept, expected = stored(client, run), vendor["good"].shift(lag).reindex(market.index)
    assert kept["forecasts"][0]["values"] == listed(expected.to_numpy())
    assert run["result"]["decision"]["use"] == "good"
    unmatched = warning(run, "unmatched_dates")
    assert unmatched["dates"] == [str(d.date()) for d in market.index.difference(vendor.index)]
    assert "has 300 of the request's 308 dates" in unmatched["detail"]
    assert "no row for 12 of" in unmatched["detail"]
    assert not warning(run, "dates_look_shifted")
    assert post(client, "evaluations", kept)["result"] == run["result"]


def test_the_rows_can_come_from_inline_dates_or_from_the_outcomes_dataset(client, files):
    market, _, market_id, vendor_id = files
    forecasts = {"forecasts": [{"name": "good", "values": joined(vendor_id, "GOOD")}]}
    dates = [f"{day.date()}T16:00:00-05:00" for day in market.index]
    first, *others = (
        post(client, "evaluations", forecasts | rows)["result"]["scores"]
        for rows in (
            {"dataset_id": market_id, "returns": "ret"},
            {"returns": joined(market_id, "ret")},
            {"returns": market["ret"].tolist(), "dates": dates},
        )
    )
    assert others == [first, first]


def test_a_blank_holiday_is_not_a_row_that_lag_counts_but_a_missing_forecast_is(client):
    frame = history(rows=30)
    vendor = frame[["good"]].copy()
    vendor.iloc[[10, 20]] = np.nan
    forecast = {"name": "a", "values": joined(upload(client, vendor), "good"), "lag": 1}
    market = upload(client, frame.drop(frame.index[10]))
    request = {"dataset_id": market, "returns": "ret", "forecasts": [forecast]}
    values = stored(client, post(client, "evaluations", request))["forecasts"][0]["values"]
    assert values[10] == frame["good"].iloc[9]
    assert values[20] is None


def test_look_ahead_advice_counts_the_lag_that_the_join_applied(client):
    frame = history(rows=1500)
    frame["early"] = frame["good"].shift(-2)
    dataset = upload(client, frame)

    def advice(lag):
        forecast = {"name": "a", "values": joined(dataset, "early"), "lag": lag}
        request = {"dataset_id": dataset, "returns": "ret", "forecasts": [forecast]}
        return warning(post(client, "evaluations", request), "look_ahead")

    assert "`lag: 2`" in advice(1)["detail"]
    assert advice(2) is None


def test_a_lag_that_is_a_horizon_still_picks_that_horizon(client, files):
    _, _, market_id, vendor_id = files
    forecast = {"name": "a", "values": joined(vendor_id, "good"), "lag": 2}
    request = {"dataset_id": market_id, "returns": "ret", "forecasts": [forecast], **EWMA}
    run = post(client, "backtests", request | {"horizons": [1, 2]})
    assert stored(client, run)["forecasts"][0]["horizon"] == 2


def shift_request(client, market, vendor, **options):
    forecasts = [{"name": "a", "values": joined(upload(client, vendor, **options), "good")}]
    return {"dataset_id": upload(client, market), "returns": "ret", "forecasts": forecasts}


def test_midnights_in_utc_look_shifted_and_the_advice_mends_them(client):
    frame = history()
    vendor = frame.tz_localize("Europe/Berlin").tz_convert("UTC")
    run = post(client, "evaluations", shift_request(client, frame, vendor))
    assert "a day earlier" in warning(run, "dates_look_shifted")["detail"]
    mended = shift_request(client, frame, vendor, time_zone="Europe/Berlin")
    assert not warning(post(client, "evaluations", mended), "unmatched_dates")


def test_intraday_rows_match_by_instant_and_another_clock_is_named(client):
    frame = history(rows=280)
    days = frame.index[:40].repeat(7)
    frame.index = (days + pd.to_timedelta(np.tile(range(10, 17), 40), unit="h")).rename("time")
    local = frame.tz_localize("America/New_York")
    run = post(client, "evaluations", shift_request(client, local, local.tz_convert("UTC")))
    assert not warning(run, "unmatched_dates")
    run = post(client, "evaluations", shift_request(client, frame, local.tz_convert("UTC")))
    assert "5 h later" in warning(run, "dates_look_shifted")["detail"]
    daily = post(client, "evaluations", shift_request(client, history(), frame), 422)
    assert daily["code"] == "cannot_join"


def test_each_refusal_of_a_join_names_its_cause_and_place(client, files):
    market, vendor, market_id, vendor_id = files
    own, place = {"dataset_id": market_id, "returns": "ret"}, "/forecasts/0/values"
    old = upload(client, vendor.shift(-900, freq="D"))
    for rows, series, status, code, pointer in [
        (own, joined("none", "good"), 404, "dataset_not_found", f"{place}/dataset_id"),
        (own, joined(vendor_id, "none"), 422, "unknown_column", f"{place}/column"),
        (own, joined(vendor_id, "good") | {"group": "x"}, 422, "unknown_group", f"{place}/group"),
        (own, {"dataset_id": vendor_id}, 422, "invalid_request", f"{place}/column"),
        (own, joined(old, "good"), 422, "cannot_join", place),
        ({"returns": market["ret"].tolist()}, joined(vendor_id, "good"), 422, "cannot_join", place),
    ]:
        request = rows | {"forecasts": [{"name": "a", "values": series}]}
        refusal = post(client, "evaluations", request, status)
        assert (refusal["code"], refusal["errors"][0]["pointer"]) == (code, pointer)


def test_a_pattern_is_one_forecast_for_each_column_that_is_not_named_elsewhere(client):
    frame = history()
    own = {"dataset_id": upload(client, frame[["ret", "good", "low"]]), "returns": "ret"}
    spelt = [{"name": name, "values": name, "lag": 1} for name in ("good", "low")]
    pattern = [{"name": "*", "values": "*", "lag": 1}]
    first, second = (post(client, "evaluations", own | {"forecasts": f}) for f in (spelt, pattern))
    assert stored(client, first) == stored(client, second)
    refusal = post(client, "evaluations", own | {"forecasts": [{"name": "*", "values": "x*"}]}, 422)
    assert refusal["code"] == "unknown_column"
    wide = pd.concat([frame["ret"], *(frame["good"].rename(f"m{n}") for n in range(201))], axis=1)
    request = {"dataset_id": upload(client, wide), "returns": "ret", "forecasts": pattern}
    assert post(client, "evaluations", request, 422)["code"] == "too_many_values"


def test_a_pattern_of_var_forecasts_finds_each_ones_shortfall(client, files):
    _, vendor, market_id, _ = files
    columns = {"a": "var good", "a ES": "es good", "b": "var good", "b ES": "es good"}
    source = upload(client, pd.DataFrame({new: vendor[old] for new, old in columns.items()}))
    entry = {"value_at_risk": joined(source, "*"), "expected_shortfall": joined(source, "* es")}
    request = {"dataset_id": market_id, "returns": "ret", "forecasts": [{"name": "*", **entry}]}
    kept = stored(client, post(client, "var-evaluations", request | {"probability": 0.05}))
    assert [each["name"] for each in kept["forecasts"]] == ["a", "b"]
    assert kept["benchmark"] == "b"


def stacked(frames):
    return pd.concat(frames, names=["ticker"]).swaplevel()


def test_a_book_joins_groups_by_name_and_a_series_without_one_fails_alone(client):
    frames = {name: history(seed) for seed, name in enumerate(["AAA", "BBB", "CCC"])}
    market = upload(client, stacked({name: own[["ret"]] for name, own in frames.items()}))
    vendor = {name.lower(): frames[name][["good", "low"]].iloc[20:] for name in ("BBB", "AAA")}
    forecasts = [{"name": "*", "values": joined(upload(client, stacked(vendor)), "*")}]
    run = post(client, "books", {"dataset_id": market, "returns": "ret", "forecasts": forecasts})
    pooled = run["result"]["horizons"][0]["pooled"]
    assert (pooled["decision"]["use"], pooled["benchmark"], pooled["series"]) == ("good", "low", 2)
    assert "Likewise 1 other series" in warning(run, "unmatched_dates")["detail"]
    assert "'CCC'" in warning(run, "series_not_joined")["detail"]
    kept = {each["name"]: each for each in stored(client, run)["series"]}
    assert kept["BBB"]["forecasts"][0]["values"][20:] == frames["BBB"]["good"].tolist()[20:]


def test_a_book_of_a_wide_dataset_joins_each_series_own_column(client):
    frames = {name: history(seed) for seed, name in enumerate(["AAA", "BBB"])}
    market, vendor = (
        upload(client, pd.DataFrame({name: own[column] for name, own in frames.items()}))
        for column in ("ret", "good")
    )
    forecasts = [{"name": "vendor", "values": joined(vendor, "*")}]
    request = {"dataset_id": market, "returns": "*", "forecasts": forecasts, **EWMA}
    for series in stored(client, post(client, "books", request))["series"]:
        assert series["forecasts"][0]["values"] == frames[series["name"]]["good"].tolist()


def test_a_monitor_takes_joined_columns_and_patterns(client, files):
    market, vendor, market_id, vendor_id = files

    def state(rows):
        monitor = post(client, "monitors", {"forecasts": ["good", "low"]})
        return post(client, f"monitors/{monitor['id']}/rows", rows, 200)

    aligned = vendor.reindex(market.index)
    inline = [
        {"name": name, "values": listed(aligned[name].to_numpy())} for name in ("good", "low")
    ]
    named = [
        {"name": "good", "values": joined(vendor_id, "good")},
        {"name": "l*", "values": joined(vendor_id, "l*")},
    ]
    first, second = (
        state({"dataset_id": market_id, "returns": "ret", "forecasts": each})
        for each in (inline, named)
    )
    assert first["ranking"] == second["ranking"]
    assert warning(second, "unmatched_dates")
