"""What a monitor says, however its rows arrive."""

from copy import deepcopy
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from app.schemas.backtest import BacktestRequest
from app.services import monitor
from app.services.backtest import backtest
from tests.api.helpers import problem
from tests.monitors.helpers import Watch, codes, comparable, history, part
from tests.support import garch_path, garch_returns, public_data, weekdays

RETURNS = [0.5, -1, -2.5, -3, 1.5, -0.5, -2.2, 0.4]
LIMIT = {"risk_forecasts": [{"name": "desk", "probability": 0.025}]}
LINLIN = {"kind": "linlin", "under": 0.95, "over": 0.05}


def test_the_worked_examples(client):
    rows = {
        "dates": weekdays(8),
        "returns": RETURNS,
        "forecasts": [
            {"name": "A", "values": [1] * 8},
            {"name": "B", "values": [1.2, 0.8, 2, 3, 3, 2, 2, 1.5]},
        ],
        "risk_forecasts": [
            {"name": "desk", "value_at_risk": [2] * 8, "expected_shortfall": [2.6] * 8}
        ],
    }
    watch = Watch(client, LIMIT, forecasts=["A", "B"])
    assert watch.get()["status"] == "waiting"
    states = [watch.append(part(rows, row, row + 1)) for row in range(8)]
    evidence = [0.961250, 0.925164, 2.125363, 7.946553, 7.374326, 6.852587, 18.199783, 16.738948]
    assert [s["risk"][0]["e_value"] for s in states] == pytest.approx(evidence, abs=1e-6)
    assert states[-1]["risk"][0]["detector"] == pytest.approx(66.803455)
    (pair,) = states[-1]["comparisons"]
    assert (pair["statistic"], pair["boundary"]) == pytest.approx((1.567925, 19.531153))
    assert (pair["outcome"], states[-1]["decision"]["status"]) == ("no_difference", "untested")
    two_ahead = Watch(client, LIMIT, forecasts=["A", "B"], horizon=2).append(rows)
    assert two_ahead["risk"][0]["e_value"] == pytest.approx(3.587474)


def test_the_esback_reference(client):
    data = pd.read_csv(public_data("esback_risk_forecasts.csv"))
    dates, watch = weekdays(len(data)), Watch(client, LIMIT)
    limits = {"value_at_risk": list(data.q), "expected_shortfall": list(data.e), "sign": "return"}
    state = watch.append(
        {"dates": dates, "returns": list(data.r), "risk_forecasts": [{"name": "desk", **limits}]}
    )
    alarms = [dates[row - 1] for row in (396, 1656, 1939, 1955, 2667, 3690, 4333)]
    (risk,) = state["risk"]
    assert (risk["breaches"], risk["rejected_date"], risk["alarm_dates"]) == (
        155,
        dates[435],
        alarms,
    )
    assert risk["e_value"] == pytest.approx(29389.371678)
    assert state["decision"]["status"] == "all_rejected"
    assert [event["date"] for event in watch.events("alarm")] == alarms
    assert [event["date"] for event in watch.events("rejected", "decision_changed")] == [
        dates[435]
    ] * 2


def test_the_oxford_man_reference(client):
    data = pd.read_csv(public_data("oxfordman_spx.csv"))
    squares = (100 * data.open_to_close) ** 2
    average = squares.rolling(60).mean().shift()[60:].tolist()
    smoothed = average[:1]
    for square in squares[60:-1]:
        smoothed.append(0.94 * smoothed[-1] + 0.06 * square)
    watch = Watch(client, {"forecasts": ["w60", "rm"]})
    rows = {
        "dates": list(data.trading_date[60:]),
        "realized_variance": list(1e4 * data.rv5[60:]),
        "forecasts": [{"name": "w60", "values": average}, {"name": "rm", "values": smoothed}],
    }
    watch.append(part(rows, 0, 4000))
    state = watch.append(part(rows, 4000))
    (pair,) = state["comparisons"]
    assert (pair["statistic"], pair["boundary"]) == pytest.approx((6.583086, 3.037587))
    assert (state["rows"], pair["first_real_date"]) == (4957, "2003-05-29")
    assert (state["decision"]["use"], state["decision"]["ruled_out"]) == ("rm", ["w60"])
    assert watch.events("lead_real")[0]["date"] == "2003-05-29"


@pytest.mark.parametrize("options", [{}, {"horizon": 3, "cumulative": True}])
def test_a_batch_and_smaller_appends_give_the_same_state_and_events(client, options):
    rows = history(600, limit=1.2, summed=options.get("horizon", 1))
    rows["forecasts"][0]["lag"] = rows["risk_forecasts"][0]["lag"] = options.get("horizon", 1)
    whole, pieces = Watch(client, **options), Watch(client, **options)
    whole.append(rows)
    # Single rows at the start, where the tests begin, and over the edge of a stored block.
    cuts = [0, 1, 2, 3, 99, 100, 101, 102, 249, 250, 251, 400, 511, 512, 513, 600]
    for start, stop in pairwise(cuts):
        pieces.append(part(rows, start, stop))
    assert comparable(pieces.get()) == comparable(whole.get(), 1e-9)
    assert pieces.get("/series") == whole.get("/series")
    kinds = ("lead_real", "lead_lapsed", "ruled_out", "rejected", "alarm", "zone_changed")
    # A three-day VaR this low is taken for a one-day one, and warnings come once an append.
    kinds += () if options else ("decision_changed",)
    assert comparable(pieces.events(*kinds)) == comparable(whole.events(*kinds))
    assert {event["kind"] for event in whole.events()} >= set(kinds) - {"lead_lapsed"}


@pytest.mark.parametrize(
    "options",
    [
        {"refit_every": 4},
        {
            "horizon": 3,
            "cumulative": True,
            "paths": 1000,
            "window": {"kind": "expanding", "size": 250},
        },
    ],
)
def test_models_issue_what_a_backtest_forecasts(client, options):
    data = {"dates": weekdays(262), "prices": list(np.exp(garch_returns(262).cumsum() / 100))}
    optimal = {"kind": "garch", "name": "optimal", "predictor": {"kind": "optimal", "loss": LINLIN}}
    shared = {"models": [optimal, {"kind": "riskmetrics"}], "window": {"size": 250}}
    shared |= {"target": "return", "tail_probabilities": [0.01], **options}
    watch = Watch(client, shared, loss=LINLIN)
    assert watch.append(part(data, 0, 250) | {"scale": 100})["next"] == []
    for start, stop in ((250, 251), (251, 252), (252, 260), (260, 262)):
        state = watch.append(part(data, start, stop))

    horizons = [shared.pop("horizon", 1)]
    request = shared | data | {"scale": 100, "losses": [LINLIN], "horizons": horizons}
    outcome = backtest(BacktestRequest.model_validate(request))
    for issued, expected in zip(state["next"], outcome.result.next, strict=True):
        # A backtest simulates `next` more closely, and a monitor gives the figures it will score.
        pairs = [(issued, expected, "value", "standard_error")]
        for name in ("value_at_risk", "expected_shortfall"):
            pairs.append((issued["risk"][0], expected.risk[0], name, f"{name}_standard_error"))
        for own, other, name, error in pairs:
            assert (own[error] is None) == (getattr(other, error) is None)
            assert own[name] == pytest.approx(getattr(other, name), 1e-3, 4 * (own[error] or 0))
        assert issued["variance"] > 0
    series, expected = watch.get("/series"), outcome.series[0].model_dump()
    expected["risk"] = [limit | {"pit": None} for limit in expected["risk"]]
    for name in ("dates", "actual", "forecasts", "risk"):
        assert series[name] == comparable(expected[name], 1e-3)
    assert [model["fits"] for model in state["models"]] == [m.fits for m in outcome.result.models]


def test_what_was_issued_is_scored_after_an_upgrade(client, monkeypatch):
    data = {"dates": weekdays(130), "returns": list(garch_returns(130))}
    watch = Watch(client, {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}})
    (issued,) = watch.append(part(data, 0, 129))["next"]
    scored = watch.get("/series")["forecasts"][0]["values"]

    def changed(study, task, original=monitor.issuing.run_task):
        result = original(study, task)
        return result.model_copy(update={"forecasts": [[7.0] * len(result.forecasts[0])]})

    monkeypatch.setattr(monitor, "__version__", "99")
    monkeypatch.setattr(monitor.issuing, "run_task", changed)
    state = watch.append(part(data, 129))
    assert (state["service_version"], state["next"][0]["value"]) == ("99", 7)
    assert watch.get("/series")["forecasts"][0]["values"] == [*scored, issued["value"]]


def test_an_amendment_replays_the_history_and_withdraws_what_a_bad_tick_caused(client):
    rows, options = history(400), {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}}
    spoiled = deepcopy(rows)
    spoiled["returns"][300] = -500.0
    clean, watch = Watch(client, **options), Watch(client, **options)
    clean.append(rows)
    assert watch.append(spoiled)["risk"][1]["rejected_date"] == rows["dates"][300]
    seen = len(watch.events())

    refusal = problem(watch.post(part(rows, 298, 302)), 409, "row_conflict")
    assert refusal["errors"][0]["pointer"] == "/dates/2"
    assert "-500.0" in refusal["detail"]
    state = watch.append(part(rows, 298, 302), amend=True)
    assert comparable(state) == comparable(clean.get(), 1e-9)
    assert watch.get("/series") == comparable(clean.get("/series"), 1e-9)
    amended, *later = watch.events()[seen:]
    assert (amended["kind"], amended["date"]) == ("amended", rows["dates"][300])
    withdrawn = {(e["name"], e["value"]) for e in later if e["kind"] == "withdrawn"}
    assert withdrawn >= {("desk", "rejected"), ("desk", "alarm")}


def test_an_amendment_can_insert_and_remove_rows(client):
    rows, options = history(140), {"models": [{"kind": "riskmetrics"}], "window": {"size": 100}}
    clean, watch = Watch(client, **options), Watch(client, **options)
    clean.append(part(rows, 0, 139))
    watch.append(part(rows, 0, 50))
    watch.append(part(rows, 51))
    problem(watch.post(part(rows, 50, 51)), 409, "row_conflict")
    watch.append(part(rows, 50, 51), amend=True)
    state = watch.append(blank(rows["dates"][-1:]), amend=True)
    assert comparable(state) == comparable(clean.get(), 1e-9)
    assert watch.get("/series") == comparable(clean.get("/series"), 1e-9)


def blank(dates):
    return {
        "dates": dates,
        "returns": [None] * len(dates),
        "forecasts": [{"name": name, "values": None} for name in ("true", "flat")],
        "risk_forecasts": [{"name": "desk", "value_at_risk": None}],
    }


def test_a_holiday_of_nulls_changes_nothing(client):
    rows, watch = history(5), Watch(client, horizon=2, cumulative=True)
    before = watch.append(rows)
    assert watch.append(blank(["2030-01-01"])) == before
    assert watch.append(blank(["1900-01-01"])) == before


def test_the_first_rows_settle_how_values_are_read(client):
    rows, watch = history(40), Watch(client)
    annual = deepcopy(rows)
    annual["returns"] = [value / 100 for value in rows["returns"]]
    true = annual["forecasts"][0]
    true["values"] = np.sqrt(252 * np.array(true["values"])).tolist()
    first = part(annual, 0, 20) | {"scale": 100}
    first["forecasts"][0] |= {"unit": "volatility", "periods_per_year": 252}
    watch.append(first)
    problem(watch.post(part(annual, 20) | {"scale": 1}), 422, "conflicting_data")
    problem(watch.post(part(annual, 20) | {"scale": 1}, amend=True), 422, "conflicting_data")
    expected = comparable(Watch(client).append(rows)["ranking"], 1e-9)
    assert watch.append(part(annual, 20))["ranking"] == expected

    forgetful = Watch(client)
    annual["forecasts"][0] = rows["forecasts"][0]
    assert forgetful.append(annual)["decision"]["status"] == "check_input"
    assert forgetful.append(annual | {"scale": 100}, amend=True)["ranking"] == expected


def test_one_day_cannot_be_stored_under_two_names(client):
    rows, watch = history(3), Watch(client)
    before = watch.append(rows)
    assert watch.append(rows | {"dates": [f"{day}T16:00" for day in rows["dates"]]}) == before
    timed = Watch(client)
    timed.append(rows | {"dates": [f"{day}T16:00Z" for day in rows["dates"]]})
    again = rows | {"dates": [f"{day} 17:00+01:00" for day in rows["dates"]]}
    assert timed.append(again)["rows"] == 3
    problem(timed.post(rows), 422, "invalid_date")


def test_a_lopsided_loss_waits_for_its_costly_side(client):
    """Before the first breach, the lower of two limits wins on every row."""
    limits = [{"name": name, "probability": 0.01} for name in ("low", "high")]
    rows = {
        "dates": weekdays(200),
        "returns": np.random.default_rng(0).standard_normal(200).clip(-2, 2).tolist(),
        "risk_forecasts": [
            {"name": "low", "value_at_risk": [2.1] * 200},
            {"name": "high", "value_at_risk": [2.6] * 200},
        ],
    }
    state = Watch(client, {"risk_forecasts": limits}).append(rows)
    assert state["risk_standings"][0]["tested_from"] == 500
    assert (state["decision"]["status"], state["decision"]["ruled_out"]) == ("untested", [])


def test_a_loss_that_cannot_keep_its_level_is_warned_of(client):
    assert "level_not_held" in codes(Watch(client, loss={"kind": "mse"}).get())
    assert "level_not_held" not in codes(Watch(client, loss=LINLIN).get())


def test_new_rows_are_checked_as_they_come(client):
    rows, watch = history(80), Watch(client)
    assert codes(watch.append(part(rows, 0, 50))) == set()
    slipped = part(rows, 50)
    slipped["forecasts"][0]["values"] = [x / 1e4 for x in slipped["forecasts"][0]["values"]]
    assert codes(watch.append(part(slipped, 0, 1))) == {"suspect_forecast"}
    assert watch.append(slipped)["decision"]["status"] == "check_input"
    assert codes(watch.append(rows, amend=True)) == set()
    assert [(e["kind"], e["value"]) for e in watch.events("warning", "warning_cleared")] == [
        ("warning", "suspect_forecast"),
        ("warning", "unit_mismatch"),
        ("warning_cleared", "unit_mismatch"),
        ("warning_cleared", "suspect_forecast"),
    ]


def test_a_bad_tick_is_warned_of_on_its_day(client):
    prices = (100 * np.exp(garch_returns(301).cumsum() / 100)).tolist()
    dates, watch = (
        weekdays(301),
        Watch(client, {"models": [{"kind": "riskmetrics"}], "window": {"size": 250}}),
    )
    assert codes(watch.append({"dates": dates[:-1], "prices": prices[:-1]})) <= {
        "persistence_at_bound"
    }
    assert "suspect_price" in codes(
        watch.append({"dates": dates[-1:], "prices": [100 * prices[-1]]})
    )


def test_a_crash_costs_neither_the_row_nor_the_var(client):
    """The LINEX optimum of a squared return exists only while the variance is below 1/(2|a|)."""
    loss = {"kind": "linex", "a": -0.1}
    model = {"kind": "riskmetrics", "predictor": {"kind": "optimal", "loss": loss}}
    options = {"window": {"size": 100}, "loss": loss, "tail_probabilities": [0.01]}
    watch = Watch(client, {"models": [model]}, **options)
    state = watch.append({"dates": weekdays(111), "returns": [*garch_returns(110), -95]})
    (ahead,) = state["next"]
    assert ahead["value"] is None
    assert ahead["risk"][0]["value_at_risk"] == pytest.approx(
        2.3263 * ahead["variance"] ** 0.5, 1e-4
    )
    assert codes(state) >= {"no_forecast", "loss_overflow"}
    assert (state["observations"], state["risk"][0]["breaches"] > 0) == (11, True)


def test_a_verified_row_is_no_longer_suspect(client):
    prices = (100 * np.exp(garch_returns(300).cumsum() / 100)).tolist()
    prices[-2] *= 10
    rows = {"dates": weekdays(300), "prices": prices}
    watch = Watch(client, {"models": [{"kind": "riskmetrics"}], "window": {"size": 250}})
    assert watch.append(rows)["status"] == "check_input"
    problem(watch.post(part(rows, 298) | {"verified_rows": [298]}), 422, "unknown_row")
    assert watch.append(part(rows, 298) | {"verified_rows": [0]})["status"] == "ok"


def test_a_proxy_that_misses_the_night_crowns_nobody(client):
    returns, variances = garch_path(1500)
    session = 0.7 * variances * np.random.default_rng(1).chisquare(78, 1500) / 78
    rows = {
        "dates": weekdays(1500),
        "returns": returns.tolist(),
        "realized_variance": session.tolist(),
        "forecasts": [
            {"name": "true", "values": variances.tolist()},
            {"name": "low", "values": (0.7 * variances).tolist()},
        ],
    }
    state = Watch(client, {"forecasts": ["true", "low"]}).append(rows)
    assert (state["decision"]["status"], codes(state)) == ("check_input", {"proxy_level"})
    rescaled = {"kind": "realized_variance", "rescale": True}
    watch = Watch(client, {"forecasts": ["true", "low"]}, proxy=rescaled)
    watch.append(part(rows, 0, 1000))
    scored = watch.get("/series")["actual"]
    assert watch.append(rows)["decision"]["use"] == "true"
    assert watch.get("/series")["actual"][:1000] == scored


def test_a_regressor_known_in_advance_is_sent_a_row_early(client):
    announced = [row % 2 for row in range(204)]
    rows = {
        "dates": weekdays(204),
        "returns": (garch_returns(204) * (1 + np.array(announced))).tolist(),
        "regressors": [{"name": "news", "values": announced, "known_in_advance": True}],
    }
    definition = {"models": [{"kind": "har", "regressors": ["news"]}], "window": {"size": 200}}
    watch, whole = Watch(client, definition), Watch(client, definition)
    assert "regressor_held" in codes(watch.append(part(rows, 0, 203)))
    watch.append(part(rows, 203) | {"returns": [None]})
    assert comparable(watch.append(part(rows, 203))) == comparable(whole.append(rows), 1e-9)


def test_a_copy_of_a_forecast_does_not_raise_the_boundary(client):
    rows = history(150)
    alone = Watch(client).append(rows)
    rows["forecasts"].append(rows["forecasts"][1] | {"name": "copy"})
    copied = Watch(client, forecasts=["true", "flat", "copy"]).append(rows)
    assert copied["comparisons"][0] == alone["comparisons"][0]


def test_a_breach_on_a_day_without_the_proxy_counts_beside_models_too(client):
    rows = part(history(80), 0) | {"realized_variance": garch_path(80)[1].tolist()}
    rows["returns"][70], rows["realized_variance"][70] = -6.0, None
    alone = Watch(client).append(rows)
    beside = Watch(client, models=[{"kind": "riskmetrics"}], window={"size": 50}).append(rows)
    assert beside["risk"][-1] == alone["risk"][0]


def test_a_lead_within_the_noise_of_a_rescaled_level_is_provisional(client):
    returns, truth = garch_path(300)
    signs = np.sign(returns)
    # Squared returns that average 0.8 of the truth, with all their usual noise.
    returns = signs * np.sqrt(0.8 * truth * np.resize([0.05, 0.15, 3.3, 0.5], 300))
    realized = truth * np.random.default_rng(1).chisquare(78, 300) / 78
    rivals = {"true": truth, "low": 0.8 * truth}
    proxy = {"kind": "realized_variance", "rescale": True}
    state = Watch(client, {"forecasts": list(rivals), "proxy": proxy}).append(
        {
            "dates": weekdays(300),
            "returns": returns.tolist(),
            "realized_variance": realized.tolist(),
            "forecasts": [{"name": name, "values": own.tolist()} for name, own in rivals.items()],
        }
    )
    assert state["decision"]["ruled_out"] == ["true"]
    assert "provisional_lead" in codes(state)


def test_zero_limits_are_named_however_long_ago(client):
    rows = history(1200)
    rows["risk_forecasts"][0]["value_at_risk"][:60] = [0.0] * 60
    state = Watch(client).append(rows)
    assert (state["status"], codes(state)) == ("check_input", {"zero_limits"})
