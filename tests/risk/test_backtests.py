"""The caller's own limits in a backtest, and a backtest that names no models."""

import numpy as np
import pandas as pd
import pytest

from app.schemas.backtest import BacktestRequest
from app.services.backtest import backtest
from tests.risk.helpers import normal_limits
from tests.scoring.helpers import (
    RETURNS,
    TRUTH,
    kinds,
    plain,
    refusal,
    run_var,
    smoothed,
    warned,
    with_value,
)

STUDY = {"returns": RETURNS, "models": kinds("riskmetrics"), "window": {"size": 400}}
DESK = {"name": "desk", "probability": 0.025, **normal_limits(TRUTH, 0.025)}


def request_for(**fields):
    return BacktestRequest.model_validate(plain({"resamples": 200} | fields))


def run(**fields):
    return backtest(request_for(**STUDY | fields))


def limits_of(outcome, horizon=0):
    return outcome.result.horizons[horizon].var_evaluations


def test_supplied_limits_are_tested_and_ranked_as_in_a_var_evaluation():
    outcome = run(risk_forecasts=[DESK])
    (tested,), (series,) = limits_of(outcome), outcome.series
    limits = {
        own.name: own.model_dump(exclude={"name", "probability", "returns"}) for own in series.risk
    }
    assert limits["desk"]["value_at_risk"] == DESK["value_at_risk"][400:].tolist()
    alone = run_var(
        limits,
        returns=RETURNS[400:],
        probability=0.025,
        resamples=200,
    )
    assert tested == alone.result
    assert tested.scores[0].spa.benchmark == "desk"
    assert tested.forecasts[0].berkowitz.p_value is not None
    assert [ahead.name for ahead in outcome.result.next] == ["riskmetrics"]


def test_a_name_can_recur_for_another_probability_or_horizon():
    entries = [
        DESK,
        {"name": "desk", "value_at_risk": -2.33 * np.sqrt(TRUTH), "sign": "return"},
        {"name": "desk", "value_at_risk": 2.33 * np.sqrt(5 * TRUTH), "lag": 5},
    ]
    outcome = run(risk_forecasts=entries, horizons=[1, 5], cumulative=True, paths=1000)
    assert [
        [(tested.probability, len(tested.forecasts)) for tested in limits_of(outcome, position)]
        for position in range(2)
    ] == [[(0.025, 2), (0.01, 2)], [(0.025, 1), (0.01, 2)]]
    for series, expected in zip(outcome.series, (TRUTH[400:], 5 * TRUTH[399:-5]), strict=True):
        assert series.risk[-1].value_at_risk == pytest.approx(2.33 * np.sqrt(expected))


def test_pnl_in_currency_and_null_rows_change_no_conclusion():
    def concluded(change):
        desk = {key: change(values) for key, values in normal_limits(TRUTH / 2, 0.01).items()}
        outcome = run(returns=change(RETURNS), risk_forecasts=[{"name": "desk", "lag": 1, **desk}])
        (tested,) = limits_of(outcome)
        return tested.decision, tested.verdict, [test.frtb for test in tested.forecasts]

    expected = concluded(lambda values: values)
    assert "desk" in expected[0].ruled_out
    assert concluded(lambda values: 2.5e7 * values) == expected
    assert concluded(lambda values: np.insert(values, np.arange(5, 1000, 5), np.nan)) == expected


def test_a_missing_day_is_an_exception_only_for_whoever_owed_it():
    desk = DESK | {"value_at_risk": with_value(DESK["value_at_risk"], 900, np.nan)}
    (tested,) = limits_of(run(returns=with_value(RETURNS, 950, np.nan), risk_forecasts=[desk]))
    assert (tested.observations, tested.dropped) == (598, 2)
    assert [test.frtb.missing_days for test in tested.forecasts] == [0, 2]


def test_basels_days_reach_back_into_the_window_as_far_as_the_limits_do():
    late = DESK | {
        "name": "late",
        "value_at_risk": with_value(DESK["value_at_risk"], slice(850), np.nan),
    }
    (tested,) = limits_of(run(window={"size": 900}, risk_forecasts=[late, DESK]))
    figures = [(test.frtb.observations, test.frtb.missing_days) for test in tested.forecasts]
    assert figures == [(100, 0), (150, 0), (250, 0)]


def test_a_weekly_limit_is_read_from_the_last_row_of_the_week_before():
    dates = pd.bdate_range("2001-01-01", periods=1000).strftime("%Y-%m-%d").tolist()
    desk = {"name": "desk", "value_at_risk": 2.33 * np.sqrt(5 * TRUTH), "lag": 1}
    outcome = run(dates=dates, period="week", window={"size": 50}, risk_forecasts=[desk])
    assert outcome.series[0].risk[-1].value_at_risk == desk["value_at_risk"][249:-1:5].tolist()
    assert limits_of(outcome)[0].forecasts[-1].frtb is None


def test_limits_that_saw_their_outcome_put_only_the_var_decision_in_doubt():
    desk = {"name": "desk", **normal_limits(smoothed(RETURNS), 0.01)}
    outcome = run(risk_forecasts=[desk])
    assert "`lag: 1`" in warned(outcome)["look_ahead"]
    assert limits_of(outcome)[0].decision.status == "check_input"
    assert outcome.result.horizons[0].evaluation.decision.status != "check_input"


@pytest.mark.parametrize(
    ("entries", "code", "pointer"),
    [
        ([DESK, DESK], "duplicate_name", "/risk_forecasts/1/name"),
        ([DESK | {"name": "riskmetrics"}], "duplicate_name", "/risk_forecasts/0/name"),
        ([DESK | {"horizon": 2}], "unknown_horizon", "/risk_forecasts/0/horizon"),
        ([DESK | {"pit": [0.5]}], "length_mismatch", "/risk_forecasts/0/pit"),
        ([DESK | {"lag": 999}], "too_few_rows", ""),
    ],
)
def test_limits_that_cannot_be_tested_are_refused(entries, code, pointer):
    error = refusal(run, risk_forecasts=entries)
    assert (error.code, error.pointer) == (code, pointer)


def test_supplied_forecasts_with_no_models_are_scored_alone_on_every_row():
    forecasts = [{"name": "truth", "values": TRUTH}, {"name": "flat", "values": np.ones(1000)}]
    request = request_for(returns=RETURNS, forecasts=forecasts, risk_forecasts=[DESK])
    (result,) = backtest(
        BacktestRequest.model_validate_json(request.model_dump_json())
    ).result.horizons
    assert result.evaluation.decision.use == "truth"
    assert result.evaluation.observations == result.var_evaluations[0].observations == 1000
    error = refusal(run, models=[], forecasts=forecasts, horizons=[1, 5])
    assert (error.code, error.pointer) == ("missing_data", "/horizons")


@pytest.mark.parametrize(
    ("fields", "names"),
    [
        (
            {"returns": RETURNS, "risk_forecasts": [DESK]},
            "garch, gjr_t, gjr_filtered, historical_simulation, riskmetrics",
        ),
        ({"returns": RETURNS, "tail_probabilities": [0.0005]}, "garch, gjr_t, riskmetrics"),
        ({"realized_variance": TRUTH}, "har, riskmetrics"),
        ({"returns": RETURNS[:90], "window": {"size": 30}}, "historical_average, riskmetrics"),
    ],
)
def test_with_nothing_to_rank_the_standard_field_runs_and_is_named(fields, names):
    request = request_for(**{"window": {"size": 900}, "refit_every": 200} | fields)
    assert BacktestRequest.model_validate_json(request.model_dump_json()) == request
    outcome = backtest(request)
    assert ", ".join(model.name for model in outcome.result.models) == names
    assert names in warned(outcome)["standard_field"]


@pytest.mark.parametrize("lag", [0, 1])
def test_a_day_without_the_proxy_is_still_one_of_the_desks_basel_days(lag):
    returns = with_value(RETURNS, 900, -6)
    limit = {"value_at_risk": 2.326 * np.sqrt(np.roll(TRUTH, -lag)), "lag": lag}
    (alone,) = run_var({"desk": limit}, returns=returns, resamples=200).result.forecasts
    outcome = run(
        returns=returns,
        realized_variance=with_value(TRUTH, slice(800, None, 25), np.nan),
        risk_forecasts=[{"name": "desk", "probability": 0.01, **limit}],
    )
    model, desk = limits_of(outcome)[0].forecasts
    assert desk.frtb == alone.frtb
    assert (model.frtb.observations, model.frtb.missing_days) == (250, 0)
