import numpy as np
import pytest
from scipy import stats

from app.schemas.evaluation import EvaluationRequest
from app.services.evaluation import estimate_seconds, evaluate
from tests.scoring.helpers import (
    RETURNS,
    TRUTH,
    body,
    kinds,
    refusal,
    run,
    warned,
    with_value,
)

RIVALS = {"truth": TRUTH, "flat": np.ones(1000)}


def test_rows_missing_anywhere_are_dropped_for_all_after_lags_are_applied():
    outcome = run(
        {"late": {"values": [10, 11, None, 13, 14, 15], "lag": 1}, "plain": [1, 2, 3, 4, 5, None]},
        returns=[1, 2, None, 4, 5, 6],
        dates=[f"2024-01-0{day}" for day in range(1, 7)],
    )
    assert (outcome.result.observations, outcome.result.dropped) == (3, 3)
    (series,) = outcome.series
    assert (series.rows, series.dates) == ([1, 3, 4], ["2024-01-02", "2024-01-04", "2024-01-05"])
    assert series.actual == [4, 16, 25]
    # To `late`, row 2 is a holiday, whatever `plain` holds there.
    assert [forecast.values for forecast in series.forecasts] == [[10, 11, 13], [2, 4, 5]]


def test_a_cumulative_actual_is_never_summed_across_a_missing_row():
    outcome = run({"a": [1] * 7}, returns=[1, 2, 3, None, 4, 5, 6], horizon=2, cumulative=True)
    assert outcome.series[0].rows == [1, 2, 5, 6]
    assert outcome.series[0].actual == [5, 13, 41, 61]


@pytest.mark.parametrize(("cumulative", "rows"), [(False, 1), (True, 5)])
def test_an_annual_volatility_becomes_the_variance_of_the_rows_scored(cumulative, rows):
    implied = {"values": np.full(1000, 20.0), "unit": "volatility", "periods_per_year": 252}
    outcome = run({"vix": implied}, returns=RETURNS, horizon=5, cumulative=cumulative)
    assert outcome.series[0].forecasts[0].values[0] == pytest.approx(400 * rows / 252)


def test_diagnostics_equal_their_definitions():
    late = with_value(TRUTH, slice(10), np.nan)
    (found,) = run({"truth": late}, returns=RETURNS, horizon=3).result.diagnostics
    actual = RETURNS**2
    errors = (actual - TRUTH)[10:]
    assert found.rmse == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert found.mae == pytest.approx(np.abs(errors).mean())
    assert found.theil_u == pytest.approx(
        np.sum(errors**2) / np.sum((actual[10:] - actual[7:-3]) ** 2)
    )
    moments = [errors.mean(), errors.std(ddof=1), stats.skew(errors), stats.kurtosis(errors)]
    assert list(dict(found.errors).values())[:4] == pytest.approx(moments)


def test_the_random_walk_has_a_theil_u_of_one():
    result = run({"walk": {"values": TRUTH, "lag": 1}}, realized_variance=TRUTH).result
    assert result.diagnostics[0].theil_u == pytest.approx(1)


def test_a_negative_rectangular_variance_gives_way_to_newey_west():
    gaps = np.tile([1.1, -0.9], 20)
    outcome = run(
        {"first": np.sqrt(1 + gaps), "second": np.ones(40)},
        returns=np.zeros(40),
        target="return",
        horizon=2,
        dm={"variance": "rectangular"},
    )
    (pair,) = outcome.result.scores[0].comparisons
    assert (pair.variance, pair.lags) == ("newey_west", 4)
    assert pair.mean_difference == pytest.approx(0.1)
    assert pair.statistic > 0
    assert "newey_west" in warned(outcome)["variance_not_positive"]


def test_copies_are_identical_and_stay_in_the_set_while_a_worse_forecast_goes():
    copy = {"values": np.sqrt(TRUTH), "unit": "volatility"}
    result = run({"a": TRUTH, "copy": copy, "worse": 3 * TRUTH}, returns=RETURNS).result
    for score in result.scores:
        assert [(s.name, s.rank, s.in_confidence_set) for s in score.ranking] == [
            ("a", 1, True),
            ("copy", 1, True),
            ("worse", 3, False),
        ]
        assert [s.confidence_set_p_value for s in score.ranking[:2]] == [1, 1]
        outcomes = [pair.outcome for pair in score.comparisons]
        assert outcomes == ["identical", "first_better", "first_better"]
        assert score.comparisons[0].statistic is None
    assert "Use a (identical to copy): the lead is real" in result.verdict


@pytest.mark.parametrize("unit", [1, 1e-12])
@pytest.mark.parametrize(("benchmark", "spa"), [("far", 0), ("near", 1)])
def test_a_constant_loss_difference_is_certain_and_has_no_statistic(unit, benchmark, spa):
    forecasts = {"near": unit * (RETURNS + 0.1), "far": unit * (RETURNS + 0.2)}
    result = run(forecasts, returns=unit * RETURNS, target="return", benchmark=benchmark).result
    (score,) = result.scores
    (pair,) = score.comparisons
    assert (pair.outcome, pair.statistic) == ("constant_difference", None)
    assert [standing.confidence_set_p_value for standing in score.ranking] == [1, 0]
    assert score.spa.p_value == spa


def test_forecasts_that_differ_on_one_row_are_not_identical():
    forecasts = {"a": TRUTH, "b": with_value(TRUTH, 7, TRUTH[7] * (1 + 1e-6))}
    for score in run(forecasts, returns=RETURNS).result.scores:
        assert score.comparisons[0].outcome == "no_difference"


@pytest.mark.parametrize("scale", [1e-6, 1e-12, 1e12])
def test_no_test_depends_on_the_unit(scale):
    losses = [*kinds("qlike", "mse", "mae_sd"), {"kind": "robust", "b": -4}]

    def figures(scale):
        forecasts = {name: scale**2 * values for name, values in RIVALS.items()}
        result = run(forecasts, returns=RETURNS, scale=scale, losses=losses).result
        found = [result.diagnostics[0].theil_u, result.diagnostics[0].calibration.statistic]
        for score in result.scores:
            found += [score.comparisons[0].statistic, score.spa.p_value]
            found += [standing.confidence_set_p_value for standing in score.ranking]
        return found

    assert figures(scale) == pytest.approx(figures(1.0))


@pytest.mark.parametrize("small", [0, 1e-9])
@pytest.mark.parametrize("b", [-2, -5])
def test_a_zero_or_tiny_return_leaves_robust_comparisons_intact(small, b):
    returns = with_value(RETURNS, 5, small)
    outcome = run(RIVALS, returns=returns, losses=[{"kind": "qlike"}, {"kind": "robust", "b": b}])
    # The loss with its term in the proxy alone left out.
    level = np.log if b == -2 else lambda h: h ** (b + 2) / (b + 2)
    first, second = (level(h) - returns**2 * h ** (b + 1) / (b + 1) for h in RIVALS.values())
    score = outcome.result.scores[1]
    assert score.comparisons[0].mean_difference == pytest.approx(np.mean(first - second))
    assert score.ranking[0].name == "truth"
    assert score.ranking[1].rank == 2
    assert outcome.result.dropped == 0
    assert ("zero_proxy_term_omitted" in warned(outcome)) == (small == 0)


def test_only_log_losses_drop_a_zero_return():
    returns = with_value(RETURNS, 5, 0)
    mixed = run(RIVALS, returns=returns, losses=kinds("mse_log", "qlike"))
    assert [score.observations for score in mixed.result.scores] == [999, 1000]
    assert "mse_log" in warned(mixed)["zero_proxy_dropped"]
    assert run(RIVALS, returns=returns, losses=kinds("mae_log")).result.dropped == 1
    assert run({"log": np.log(TRUTH)}, returns=returns, target="log_variance").result.dropped == 1


@pytest.mark.parametrize("value", [0, -1])
def test_a_forecast_must_be_positive_only_for_losses_that_need_it(value):
    forecasts = {"a": TRUTH, "b": {"values": with_value(TRUTH, 17, value), "lag": 2}}
    error = refusal(run, forecasts, returns=RETURNS)
    assert (error.code, error.pointer) == ("non_positive_forecast", "/forecasts/1/values/17")
    result = run(forecasts, returns=RETURNS, losses=kinds("mae"), analyses=["sensitivity"]).result
    assert [score.title for score in result.reference_scores] == ["mse"]


def test_linex_keeps_its_digits_and_names_an_overflow():
    def mean_loss(error, a=-1):
        linex = [{"kind": "linex", "a": a}]
        result = run({"zero": [0, 0]}, returns=[error] * 2, target="return", losses=linex).result
        return result.scores[0].ranking[0].mean_loss

    losses = [mean_loss(error) for error in (1, -1, 1e-9)]
    assert losses == pytest.approx([0.71828, 0.36788, 5e-19], rel=1e-5, abs=0)
    error = refusal(mean_loss, 800)
    assert (error.code, error.pointer) == ("loss_overflow", "/losses/0")
    assert "a = -0.01" in error.detail
    assert mean_loss(800, a=-0.01) == pytest.approx(np.exp(8) - 9)


def test_a_minute_forecast_of_a_zero_return_does_not_overflow_on_the_way():
    forecasts = {"a": [1e-200, 1, 2], "b": [1, 2, 1]}
    result = run(forecasts, returns=[0, 1, 1], losses=[{"kind": "robust", "b": -3}]).result
    assert result.scores[0].comparisons[0].mean_difference == pytest.approx(-1e200 / 3)


def test_a_qlike_of_zero_is_no_underflow():
    result = run({"a": [1, 1]}, returns=[0, 0], losses=kinds("qlike")).result
    assert result.scores[0].ranking[0].mean_loss == 0


def test_losses_that_vanish_are_refused_and_not_called_identical():
    tiny = {name: 1e-200 * values for name, values in RIVALS.items()}
    assert refusal(run, tiny, returns=1e-100 * RETURNS).code == "loss_underflow"


@pytest.mark.parametrize("dm", [{}, {"variance": "newey_west"}])
@pytest.mark.parametrize("count", [20, 21])
def test_the_leader_meets_every_rival_however_many_there_are(count, dm):
    forecasts = {f"f{i}": (2 + i / 10) * TRUTH[:200] for i in reversed(range(count))}
    fields = {"benchmark": "f3", "losses": kinds("qlike"), "dm": dm}
    result = run(forecasts, returns=RETURNS[:200], **fields).result
    comparisons = result.scores[0].comparisons
    assert (result.decision.status, result.decision.use) == ("clear_winner", "f0")
    assert (len(comparisons) == count * (count - 1) / 2) == (count == 20)
    assert sum("f3" in (pair.first, pair.second) for pair in comparisons) == count - 1
    wins = [pair for pair in comparisons if pair.second == "f0"]
    assert [pair.outcome for pair in wins] == ["second_better"] * (count - 1)
    assert all(pair.p_value is not None for pair in wins)


def test_a_sample_of_few_horizons_has_no_bootstrap_and_rules_nobody_out():
    outcome = run({"a": np.ones(1000), "b": np.full(1000, 3.0)}, returns=RETURNS, horizon=101)
    for score in outcome.result.scores:
        assert "1010 rows" in score.bootstrap.reason
        assert score.spa.p_value is None
        assert all(standing.in_confidence_set for standing in score.ranking)
    assert "too few rows" in outcome.result.verdict
    assert "few_observations" in warned(outcome)


def test_the_dumped_request_has_every_default_and_repeats_the_run():
    fields = body(RIVALS, realized_variance=RETURNS**2, analyses=["murphy", "sensitivity"])
    request = EvaluationRequest.model_validate(fields)
    dumped = request.model_dump(mode="json")
    unchanged = {"overnight": False, "rescale": False, "intervals": None}
    assert dumped["proxy"] == {"kind": "realized_variance", **unchanged}
    assert (dumped["losses"], dumped["benchmark"]) == (kinds("qlike", "mse"), "flat")
    assert dumped["analyses"][0]["points"] == 101
    assert evaluate(EvaluationRequest.model_validate(dumped)) == evaluate(request)


@pytest.mark.parametrize(
    "option",
    [
        {"seed": 1},
        {"resamples": 500},
        {"level": 0.5},
        {"horizon": 10},
        {"confidence_set": {"method": "bootstrap"}},
        {"benchmark": "truth"},
        {"dm": {"lags": 2}},
        {"dm": {"small_sample": False}},
        {"dm": {"variance": "cosine"}},
    ],
)
def test_every_accepted_option_changes_the_scores(option):
    forecasts = {"truth": TRUTH, "high": 1.05 * TRUTH, "flat": np.ones(1000)}
    changed = run(forecasts, returns=RETURNS, **option).result.scores
    assert changed != run(forecasts, returns=RETURNS).result.scores


def test_the_estimate_of_time_grows_with_the_work():
    def seconds(forecasts=RIVALS, **fields):
        return estimate_seconds(EvaluationRequest.model_validate(body(forecasts, **fields)))

    assert seconds({"one": TRUTH}) < seconds() < seconds(analyses=["sensitivity"]) < 1
