"""A monitor erases nothing, counts each day once, and notices a dead feed."""

import hashlib

import numpy as np
import pytest

from tests.api.helpers import problem
from tests.data.routes import var_evaluation
from tests.monitors.helpers import Watch, codes, comparable, part
from tests.support import garch_path, weekdays

DESK = {"risk_forecasts": [{"name": "desk"}]}
RETURNS, VARIANCES = garch_path(500)
VAR, DATES = 2.3263 * np.sqrt(VARIANCES), weekdays(500)
PRICES = 100 * np.exp(RETURNS.cumsum() / 100)


def listed(values):
    return np.where(np.isnan(values), None, values).tolist()


def pnl(returns=RETURNS, dates=DATES):
    return {"dates": dates, "returns": listed(returns)}


def var(values=VAR, dates=DATES, name="desk", **options):
    return {
        "dates": dates,
        "risk_forecasts": [{"name": name, "value_at_risk": listed(values), **options}],
    }


def without(values, rows):
    values = values.copy()
    values[rows] = np.nan
    return values


def test_restating_the_pnl_leaves_the_var_and_es_as_stored(any_client):
    watch, low = Watch(any_client, DESK), 0.6 * VAR
    rejected = watch.append(pnl() | var(low, expected_shortfall=listed(1.15 * low)))["risk"][0][
        "rejected_date"
    ]
    cells = watch.get("/rows")["series"]
    others = [{}, {"risk_forecasts": [{"name": "desk", "value_at_risk": None}]}, var(low)]
    for step, other in enumerate(others, 1):
        state = watch.append(part(pnl(RETURNS * (1 + 1e-6 * step)) | other, 1), amend=True)
        assert state["risk"][0]["rejected_date"] == rejected is not None
        assert watch.get("/rows")["series"][::2] == cells[::2]
    assert not watch.events("withdrawn")
    problem(watch.post(var(2 * VAR), amend=True), 422, "shortfall_below_var")


def test_an_outcome_follows_its_var_as_an_ordinary_append(any_client):
    watch, whole = Watch(any_client, DESK), Watch(any_client, DESK)
    returns = np.append(RETURNS[:299], -1.5 * VAR[299])
    before = watch.append(part(pnl() | var(), 0, 299))
    evening = part(var(), 299, 300) | {"returns": [None]}
    state = watch.append(evening)
    assert (state["status"], state["risk"], codes(state)) == (
        before["status"],
        before["risk"],
        set(),
    )
    state = watch.append(part(pnl(returns), 299, 300))
    assert state["risk"][0]["breaches"] == before["risk"][0]["breaches"] + 1
    assert watch.append(evening) == state
    assert comparable(state) == comparable(whole.append(part(pnl(returns) | var(), 0, 300)), 1e-9)
    assert watch.get("/amendments")["items"] == watch.events("amended") == []


def test_a_forecast_after_its_outcome_is_an_amendment_and_is_marked(any_client):
    watch = Watch(any_client, DESK)
    watch.append(part(pnl() | var(without(VAR, 49)), 0, 50))
    assert (
        "could have been seen"
        in problem(watch.post(part(var(), 49, 50)), 409, "row_conflict")["detail"]
    )
    watch.append(part(var(), 49, 50), amend=True)
    (late,) = watch.get("/amendments")["items"]
    assert (late["date"], late["old"], late["new"], late["after_outcome"]) == (
        DATES[49],
        None,
        VAR[49],
        True,
    )
    assert [event["code"] for event in watch.events("amended")] == ["late_forecast"]


def test_a_lagged_var_may_follow_its_own_rows_outcome_but_not_the_next(client):
    watch = Watch(client, DESK)
    watch.append(part(pnl(), 0, 1))
    watch.append(part(var(lag=1), 0, 1))
    assert watch.append(part(pnl(), 1, 3))["risk"][0]["observations"] == 1
    watch.append(part(var(), 2, 3))
    problem(watch.post(part(var(), 1, 2)), 409, "row_conflict")


def test_the_var_system_may_speak_first(client):
    models = {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}}
    watch, whole = Watch(client, DESK | models), Watch(client, DESK | models)
    assert watch.append(var() | {"returns": [None] * 500})["status"] == "waiting"
    prices = {"dates": DATES, "prices": listed(without(PRICES, 499)), "scale": 100}
    state = watch.append(prices)
    assert comparable(state) == comparable(whole.append(prices | var()), 1e-9)
    assert "latest_rows_missing" not in codes(state)


@pytest.mark.parametrize("lost", ["pnl", "var"])
def test_missing_days_count_as_in_a_var_evaluation(any_client, lost):
    returns, values = without(RETURNS, slice(400, 500)), VAR
    if lost == "var":
        returns, values = RETURNS.copy(), without(VAR, slice(400, 499))
        returns[400:499] *= 4
    watch = Watch(any_client, DESK)
    rows = pnl(returns) | var(values)
    for start, stop in ((0, 400), (400, 402), (402, 403), (403, 460), (460, 500)):
        state = watch.append(part(rows, start, stop))
    evaluated = var_evaluation(pnl(returns), var=[{"name": "desk", "value_at_risk": values}])
    (risk,) = state["risk"]
    assert risk["frtb"] == evaluated.result.forecasts[0].frtb.model_dump()
    assert risk["exceptions"] == risk["frtb"]["exceptions"] >= 99
    assert (state["status"], risk["zone"], risk["traffic_light"]["regulatory"]) == (
        "alarm",
        "red",
        False,
    )
    (gap,) = (each for each in state["warnings"] if each["code"] == "missing_days")
    assert gap["dates"] == DATES[400 : 500 if lost == "pnl" else 499]
    assert ("outcome_missing" in codes(state)) == (lost == "pnl")
    assert [event["value"] for event in watch.events("zone_changed")][-1:] == ["red"]


def test_a_gap_is_named_until_it_leaves_the_year(client):
    watch, rows = Watch(client, DESK), pnl(without(RETURNS, slice(20, 26))) | var(1.3 * VAR)
    assert watch.append(part(rows, 0, 100))["status"] == "watch"
    assert "missing_days" in codes(watch.append(part(rows, 100, 275)))
    state = watch.append(part(rows, 275, 276))
    assert (state["status"], codes(state)) == ("ok", {"date_gap"})


def test_a_daily_monitor_holds_one_row_a_day(any_client):
    watch = Watch(any_client, DESK)
    stamps = [f"{day}T17:00:00Z" for day in DATES[:60]]
    rows = pnl(np.append(RETURNS[:59], -9.0), stamps) | var(VAR[:60], stamps)
    before = watch.append(rows)
    for time in ("17:00:04Z", "17:05:00Z", "18:00:00Z", "08:00:00-05:00"):
        assert watch.append(part(rows, 59) | {"dates": [f"{DATES[59]}T{time}"]}) == before
    twice = [f"{DATES[60]}T{hour}:00:00Z" for hour in (17, 18)]
    problem(watch.post(pnl(RETURNS[:2], twice)), 422, "duplicate_date")
    intraday = Watch(any_client, DESK, intraday=True)
    intraday.append(rows)
    assert intraday.append(pnl(RETURNS[:2], twice))["rows"] == 62


def test_one_instant_is_one_day_in_any_time_zone(any_client):
    watch = Watch(any_client, DESK)
    watch.append(pnl(RETURNS[:1], ["2024-03-04"]))
    for stamp in ("2024-03-05T20:00-05:00", "2024-03-06T01:00Z", "2024-07-01T00:00-04:00"):
        watch.append(pnl(RETURNS[1:2], [stamp]))
    assert watch.get("/rows")["dates"] == ["2024-03-04", "2024-03-05", "2024-07-01"]


def test_a_verification_belongs_to_the_value_that_was_checked(any_client):
    prices, day = PRICES[:300].copy(), [DATES[298]]
    prices[298:] /= 2
    rows = {"dates": DATES[:300], "prices": listed(prices), "scale": 100} | var(
        VAR[:300], DATES[:300]
    )
    amended, removed = Watch(any_client, DESK), Watch(any_client, DESK)
    for watch in (amended, removed):
        assert "suspect_price" in codes(watch.append(rows))
        assert "suspect_price" not in codes(watch.append({"dates": day, "verified_rows": [0]}))
    assert "suspect_price" not in codes(amended.append(var(1.01 * VAR[298:299], day), amend=True))
    state = amended.append({"dates": day, "prices": [100 * prices[298]]}, amend=True)
    assert (state["status"], state["conventions"]["verified_dates"]) == ("check_input", [])
    state = removed.append(
        {"dates": day, "prices": [None], "risk_forecasts": [{"name": "desk"}]}, amend=True
    )
    assert (state["rows"], "suspect_price" in codes(state)) == (299, True)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_verified_zero_var_is_no_longer_named(any_client, lag):
    values = np.where(np.isin(np.arange(100), [40, 70]), 0, VAR[lag : 100 + lag])
    watch = Watch(any_client, DESK)
    state = watch.append(pnl(RETURNS[:100], DATES[:100]) | var(values, DATES[:100], lag=lag))
    for left in ([DATES[40], DATES[70]], [DATES[70]]):
        assert [w["dates"] for w in state["warnings"] if w["code"] == "zero_limits"] == [left]
        state = watch.append({"dates": left[:1], "verified_rows": [0]})
    assert "zero_limits" not in codes(state)


def test_returns_that_span_lost_weekdays_are_named(any_client):
    def warnings(lost):
        dates = np.array(DATES)[~lost].tolist()
        rows = {"prices": listed(PRICES[~lost]), "scale": 100} | var(VAR[~lost], dates)
        return {each["code"]: each for each in Watch(any_client, DESK).append(rows)["warnings"]}

    assert warnings(np.arange(500) % 20 >= 17)["return_spans_gap"]["dates"] == DATES[20::20]
    assert "return_spans_gap" in warnings(np.isin(np.arange(500) % 20, [3, 9, 16]))
    assert "return_spans_gap" not in warnings(np.arange(500) % 25 == 24)


def test_an_old_amendment_is_replayed_in_stages(in_process, database_url):
    definition = {"models": [{"kind": "garch"}], "window": {"size": 100}}
    rows, restated = part(pnl(), 0, 400), pnl(np.where(np.arange(500) == 100, 2.0, RETURNS))
    with in_process(database_url) as client:
        watch, fresh = Watch(client, definition), Watch(client, definition)
        watch.append(rows)
        expected = fresh.append(part(restated, 0, 400))
    with in_process(database_url, max_immediate_seconds=0.02) as watch.client:
        problem(Watch(watch.client, definition).post(rows), 422, "too_much_work")
        state = watch.append(part(restated, 100, 101), amend=True)
    for field in ("ranking", "next"):
        assert state[field] == comparable(expected[field], 1e-3)


def test_rows_can_be_removed_over_the_quota(in_process, database_url):
    with in_process(database_url) as client:
        watch = Watch(client, DESK)
        watch.append(part(pnl() | var(), 0, 400))
    with in_process(database_url, quota_bytes=1000) as watch.client:
        problem(watch.post(part(pnl(), 400)), 413, "quota_exceeded")
        nothing = np.full(500, np.nan)
        assert watch.append(part(pnl(nothing) | var(nothing), 0, 100), amend=True)["rows"] == 300
        assert len(watch.get("/amendments")["items"]) == 200


def test_a_red_zone_is_stated_while_the_input_is_in_doubt(any_client):
    returns = np.where((np.arange(500) >= 20) & (np.arange(500) < 35), 0, RETURNS)
    state = Watch(any_client, DESK).append(pnl(returns) | var(0.6 * VAR))
    assert "stale_prices" in codes(state)
    assert "In the red zone: the 99% VaR of desk." in state["verdict"]


def test_the_audit_trail_keeps_what_cleared_a_rejection(any_client):
    watch, reason = Watch(any_client, DESK), "<b>Recalibrated</b>"
    watch.append(part(pnl() | var(0.6 * VAR), 0, 300))
    assert (
        watch.append(part(var(), 0, 300), amend=True, reason=reason)["risk"][0]["rejected_date"]
        is None
    )
    first = watch.get("/amendments", limit=200)
    rest = watch.get("/amendments", cursor=first["next_cursor"])
    trail = first["items"] + rest["items"]
    assert [(x["date"], x["old"], x["new"]) for x in trail] == list(
        zip(DATES, 0.6 * VAR, VAR[:300], strict=False)
    )
    (event,) = watch.events("amended")
    assert {(x["reason"], x["recorded_at"]) for x in trail} == {(reason, event["recorded_at"])}
    assert (event["code"], rest["next_cursor"]) == ("rejection_cleared", None)

    page = any_client.get(f"{watch.path}/report?download=true").text
    assert "amended 1 time, which cleared a rejection" in page
    assert "&lt;b&gt;Recalibrated" in page
    assert hashlib.sha256(any_client.get(f"{watch.path}/rows").content).hexdigest() in page
    assert "refit_every" in page


def test_overlapping_returns_are_tested_as_in_a_var_evaluation(client):
    layout = {"horizon": 10, "overlapping": True}
    sums, values = np.convolve(RETURNS, np.ones(10))[:500], np.full(500, 2.3263 * np.sqrt(10))
    state = Watch(client, DESK | layout).append(pnl(sums) | var(values))
    evaluated = var_evaluation(pnl(sums), var=[{"name": "desk", "value_at_risk": values}], **layout)
    assert (
        state["risk"][0]["traffic_light"]
        == evaluated.result.forecasts[0].traffic_light.model_dump()
    )
    assert (state["status"], codes(state)) == ("ok", set())
    problem(
        client.post("/v1/monitors", json=DESK | layout | {"cumulative": True}),
        422,
        "conflicting_data",
    )


def test_the_first_outcomes_settle_their_sign_and_unit(client):
    definition = DESK | {"forecasts": ["true"]}
    ahead = var() | {"forecasts": [{"name": "true", "values": listed(VARIANCES)}]}
    plain = Watch(client, definition).append(
        ahead | pnl() | {"realized_variance": listed(VARIANCES)}
    )
    losses = pnl(-RETURNS) | {"realized_volatility": listed(np.sqrt(252 * VARIANCES))}
    watch = Watch(client, definition)
    watch.append(ahead)
    watch.append(part(losses, 0, 300) | {"outcome_sign": "loss", "realized_periods_per_year": 252})
    for other in ({"outcome_sign": "return"}, {"realized_periods_per_year": 250}):
        problem(watch.post(part(losses, 300) | other), 422, "conflicting_data")
    state = watch.append(part(losses, 300))
    for field in ("risk", "ranking"):
        assert state[field] == comparable(plain[field], 1e-9)
    watch.append(losses | {"outcome_sign": "return"}, amend=True)
    assert "`outcome_sign` from loss to return" in watch.events("amended")[0]["detail"]


def test_the_var_system_can_send_its_own_file_by_a_pattern(client):
    def upload(header, values):
        lines = [f"{date},{value!r}" for date, value in zip(DATES, listed(values), strict=True)]
        return client.post("/v1/datasets", content="\n".join([header, *lines])).json()["id"]

    joined = {"dataset_id": upload("date,var desk", VAR), "column": "var *"}
    watch = Watch(client, DESK)
    watch.append({"dates": DATES, "risk_forecasts": [{"name": "*", "value_at_risk": joined}]})
    state = watch.append({"dataset_id": upload("date,pnl", RETURNS), "returns": "pnl"})
    assert state["risk"] == comparable(Watch(client, DESK).append(pnl() | var())["risk"], 1e-9)


def test_the_list_says_what_has_changed_lately(any_client):
    old, new = Watch(any_client, DESK), Watch(any_client, DESK)
    rows = part(pnl() | var(0.5 * VAR), 0, 100)
    old.append(rows)
    since = new.append(rows)["updated_at"]
    page = any_client.get("/v1/monitors", params={"changed_since": since}).json()
    assert page["changes"] == [{"monitor_id": new.id, "items": new.events()}]
