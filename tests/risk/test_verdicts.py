"""What a VaR evaluation concludes, on the inputs that fool the textbook tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from tests.predictors.helpers import run_forecast
from tests.risk.helpers import normal_limits
from tests.scoring.helpers import (
    RETURNS,
    TRUTH,
    refusal,
    run_var,
    warned,
    with_value,
    without_regret,
)
from tests.support import garch_path, sp500_returns

QUICK = {"resamples": 200}
TEN_DAY_LIMIT = np.sqrt(10) * stats.norm.isf(0.01)


def constant_limits(rows, limit, shortfall):
    return {"value_at_risk": np.full(rows, limit), "expected_shortfall": np.full(rows, shortfall)}


def ten_day_sums(rows, seed):
    return np.convolve(np.random.default_rng(seed).standard_normal(rows + 9), np.ones(10), "valid")


def test_an_es_that_fails_is_not_passed_by_a_worse_crash():
    returns = np.random.default_rng(1).standard_t(6, 1000) / np.sqrt(1.5)
    crashed = with_value(returns, returns.argmin(), 10 * returns.min())

    def tested(values, **fields):
        limits = {"desk": constant_limits(1000, 1.96, 2.338)}
        return run_var(limits, returns=values, probability=0.025, **fields).result.forecasts[0]

    before, after = tested(returns), tested(crashed)
    assert after.shortfall.p_value < before.shortfall.p_value < 0.01
    assert before.faults == after.faults == ["too_deep"]
    bootstrapped = [tested(r, shortfall_test="bootstrap").shortfall for r in (returns, crashed)]
    assert [test.p_value for test in bootstrapped] == pytest.approx([0.0075, 0.081], abs=5e-4)


@pytest.mark.parametrize("fields", [{}, {"horizon": 5, "overlapping": True}])
def test_a_worse_loss_never_raises_a_p_value_of_es(fields):
    generator, returns = np.random.default_rng(0), RETURNS[:250].copy()
    limits, p_values = {"desk": normal_limits(TRUTH[:250], 0.025)}, []
    for _ in range(15):
        returns[generator.choice(np.argsort(returns)[:20])] -= generator.lognormal(-1, 1.5)
        result = run_var(limits, returns=returns, probability=0.025, **QUICK, **fields).result
        (desk,) = result.forecasts
        p_values.append([desk.shortfall.p_value, desk.acerbi_szekely.p_value])
    assert (np.diff(p_values, axis=0) <= 0).all()
    assert (np.array(p_values[-1]) < p_values[0]).all()


@pytest.mark.parametrize("rows", [[30, 95, 140, 222], [140]])
def test_a_few_breaches_ten_times_the_es_are_rejected(rows):
    returns = with_value(np.clip(RETURNS[:250], -2, 2), rows, -27)
    result = run_var({"desk": constant_limits(250, 2.33, 2.67)}, returns=returns).result
    (desk,) = result.forecasts
    assert (desk.faults, desk.traffic_light.zone) == (["too_deep"], "green")
    assert max(desk.shortfall.p_value, desk.acerbi_szekely.p_value) < 0.002
    assert (result.decision.status, result.decision.ruled_out) == ("all_rejected", ["desk"])
    assert "desk (an ES that is too low)" in result.verdict


def test_the_verdict_names_the_tests_that_could_not_run():
    returns = with_value(np.clip(RETURNS[:250], -2, 2), 100, -27)
    result = run_var({"desk": np.full(250, 2.33)}, returns=returns).result
    assert (result.decision.status, result.decision.contenders) == ("untested", ["desk"])
    assert "The duration test could not run for desk" in result.verdict
    assert "With no ES, shortfall is untested." in result.verdict


def test_with_no_es_a_pit_shows_breaches_that_are_too_deep():
    returns = np.where(-1.645 * np.sqrt(TRUTH) > RETURNS, 2 * RETURNS, RETURNS)
    limits = {"value_at_risk": 1.645 * np.sqrt(TRUTH), "pit": stats.norm.cdf(returns / TRUTH**0.5)}
    result = run_var({"desk": limits}, returns=returns, probability=0.05).result
    assert "desk (breaches that are too deep)" in result.verdict


@pytest.mark.parametrize(
    ("breaches", "faults"),
    [
        ([*range(300, 305), *range(700, 705)], ["clustered"]),
        (range(300, 380, 8), ["clustered"]),
        (range(50, 1000, 100), ["predictable"]),
        (np.random.default_rng(0).choice(1000, 30, replace=False), ["too_many"]),
        ([], ["too_few"]),
    ],
)
def test_each_fault_is_called_by_its_name(breaches, faults):
    returns = with_value(np.clip(RETURNS, -2, 2), list(breaches), -2.5)
    (desk,) = run_var({"desk": np.full(1000, 2.33)}, returns=returns).result.forecasts
    assert desk.faults == faults
    assert desk.adjusted_p_value < 0.05


def test_the_ten_day_zone_is_of_the_latest_250_days_whichever_is_the_last():
    returns = sp500_returns()[:"2009-03-31"]
    limit = TEN_DAY_LIMIT * returns.rolling(100).std().shift(10)
    breached = -returns.rolling(10).sum() > limit
    lights = []
    for end in range(len(returns) - 10, len(returns)):
        fields = {"returns": returns[:end], "horizon": 10, "cumulative": True}
        (desk,) = run_var({"desk": limit[:end]}, **fields, **QUICK).result.forecasts
        lights.append(desk.traffic_light)
        assert desk.traffic_light.statistic == breached[end - 250 : end].sum()
    assert len({(light.zone, light.observations, light.regulatory) for light in lights}) == 1
    assert desk.frtb is None


def test_the_tests_of_dependence_do_not_hang_on_the_last_date():
    """Only every tenth of these sums shows clustered breaches, so the last date could find them."""
    returns = with_value(np.clip(ten_day_sums(2500, 0), -7, 7), [1009, 1019, 1029, 1039], -8)
    returns[np.arange(30, 2400, 113)] = -8
    fields = {"horizon": 10, "overlapping": True, **QUICK}
    found = [
        run_var(
            {"desk": np.full(rows, TEN_DAY_LIMIT)}, returns=returns[:rows], **fields
        ).result.forecasts[0]
        for rows in (2499, 2500)
    ]
    assert found[1].independence.p_value < 0.001 < found[0].independence.p_value
    assert found[0].faults == found[1].faults == []


@pytest.mark.parametrize(("count", "zone"), [(8, "green"), (9, "yellow"), (30, "red")])
def test_the_ten_day_zones_allow_for_runs_of_breaches(count, zone):
    returns = with_value(np.zeros(250), slice(count), -2)
    result = run_var({"desk": np.ones(250)}, returns=returns, horizon=10, overlapping=True).result
    assert result.forecasts[0].traffic_light.zone == zone


def test_a_correct_var_passes_on_ready_made_sums_that_are_declared():
    limits = {"desk": normal_limits(np.full(1000, 10.0), 0.01)}
    outcomes = [
        run_var(limits, returns=ten_day_sums(1000, seed), horizon=10, overlapping=True, **QUICK)
        for seed in range(20)
    ]
    assert sum(outcome.result.decision.status != "untested" for outcome in outcomes) <= 1
    assert not any("overlapping_returns" in warned(outcome) for outcome in outcomes)


def test_ready_made_sums_give_the_figures_of_sums_made_here():
    limits = {"desk": normal_limits(10 * TRUTH, 0.05)}
    fields = {"horizon": 10, "probability": 0.05, "forecasts": limits}
    here = run_var(returns=RETURNS, cumulative=True, **fields).result.forecasts[0]
    sums = pd.Series(RETURNS).rolling(10).sum()
    ready = run_var(returns=sums, overlapping=True, **fields).result.forecasts[0]
    for test in ("kupiec", "duration", "traffic_light", "shortfall"):
        assert dict(getattr(ready, test)) == pytest.approx(dict(getattr(here, test)))


@pytest.mark.parametrize(
    "fields",
    [{}, {"horizon": 10}, {"horizon": 10, "cumulative": True}, {"horizon": 5, "overlapping": True}],
)
def test_sums_that_are_not_declared_are_named(fields):
    outcome = run_var(
        {"desk": np.full(1000, TEN_DAY_LIMIT)}, returns=ten_day_sums(1000, 0), **fields
    )
    assert "`overlapping: true` and `horizon: 10`" in warned(outcome)["overlapping_returns"]
    assert outcome.result.decision.status == "check_input"


def test_a_forecast_from_sums_names_them_too():
    outcome = run_forecast(returns=ten_day_sums(300, 0).tolist(), tail_probabilities=[0.01])
    assert "overlapping_returns" in warned(outcome)


@pytest.mark.parametrize("persistence", [0, 0.5, 0.9])
def test_returns_that_merely_persist_are_not_taken_for_sums(persistence):
    returns = signal.lfilter([1], [1, -persistence], RETURNS)
    assert "overlapping_returns" not in warned(run_var({"a": np.full(1000, 3.0)}, returns=returns))


@pytest.mark.parametrize(
    ("fields", "code"),
    [({"horizon": 2, "cumulative": True}, "conflicting_data"), ({}, "option_has_no_effect")],
)
def test_overlapping_needs_a_horizon_and_no_summing(fields, code):
    error = refusal(run_var, {"a": [2, 2, 2]}, returns=[1, 0, 1], overlapping=True, **fields)
    assert (error.code, error.pointer) == (code, "/overlapping")


def test_a_pit_must_be_a_probability_and_agree_with_the_var():
    pit = stats.norm.cdf(RETURNS / np.sqrt(TRUTH))

    def run(values):
        limits = normal_limits(TRUTH, 0.05) | {"pit": values}
        return run_var({"desk": limits}, returns=RETURNS, probability=0.05, **QUICK)

    assert not run(with_value(pit, [3, 4], [np.nan, 1])).warnings
    assert list(warned(run(1 - pit))) == list(warned(run(np.roll(pit, 1)))) == ["pit_mismatch"]
    assert refusal(run, with_value(pit, 7, 35)).pointer == "/forecasts/0/pit/7"


@pytest.mark.parametrize("summed", [{}, {"horizon": 5, "cumulative": True}])
def test_null_rows_the_unit_the_order_and_a_copy_change_no_conclusion(summed):
    returns, truth = garch_path(1500, seed=3)
    horizon = summed.get("horizon", 1)
    variances = {"true": truth, "low": 0.4 * truth, "wide": 1.15 * truth}
    forecasts = {name: normal_limits(horizon * h, 0.05) for name, h in variances.items()}

    def decided(forecasts, change=lambda values: values):
        changed = {
            name: {key: change(values) for key, values in own.items()} | {"lag": horizon - 1}
            for name, own in forecasts.items()
        }
        result = run_var(changed, returns=change(returns), probability=0.05, **summed).result
        tests = {
            test.name: (test.faults, test.frtb, test.traffic_light) for test in result.forecasts
        }
        return without_regret(result.decision), result.verdict, tests

    decision, *_ = expected = decided(forecasts)
    assert decision.use == "true"
    assert "low" in decision.ruled_out
    assert decided(forecasts, lambda v: np.insert(v, np.arange(0, 1500, 7), np.nan)) == expected
    assert decided(forecasts, lambda values: 3.7e7 * values) == expected
    assert decided(dict(reversed(forecasts.items()))) == expected
    with_copy, *_ = decided(forecasts | {"true too": forecasts["true"]})
    assert (with_copy.status, with_copy.ruled_out) == (decision.status, decision.ruled_out)


@pytest.mark.parametrize("shape", [np.ones(200), np.sqrt(TRUTH[:200])], ids=["constant", "moving"])
def test_a_lower_var_does_not_win_for_lack_of_breaches(shape):
    returns = np.clip(RETURNS[:200] / np.sqrt(TRUTH[:200]), -1.9, 1.9) * shape
    result = run_var({"true": 2.326 * shape, "bold": 2 * shape}, returns=returns, **QUICK).result
    assert (result.decision.status, result.decision.ruled_out) == ("no_clear_winner", [])
    (pair,) = result.scores[0].comparisons
    assert pair.outcome == "no_difference"
    if np.ptp(shape):
        assert pair.p_value == pytest.approx(2 * 0.99**200)


def test_breaches_that_nulls_keep_out_of_the_tests_are_named():
    right = 2.326 * np.sqrt(TRUTH)
    low = right * np.where(np.arange(1000) < 900, 0.7, 1.05)
    late = with_value(right, slice(900), np.nan)
    outcome = run_var({"low": low, "late": late}, returns=RETURNS, **QUICK)
    hidden = np.sum(-RETURNS[:900] > low[:900])
    assert f"breached on {hidden} of 900 rows" in warned(outcome)["untested_breaches"]
    assert outcome.result.verdict.endswith("could not be tested breach low far too often.")
    silent = with_value(low, low + RETURNS < 0, np.nan)
    assert "untested_breaches" in warned(run_var({"low": silent}, returns=RETURNS, **QUICK))
    outcome = run_var({"right": right, "late": late}, returns=RETURNS, **QUICK)
    assert "untested_breaches" not in warned(outcome)
