"""Tails beyond one row, for models that have no likelihood, and in backtests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from app.errors import InvalidInputError
from app.predictors.prediction import Prediction
from app.schemas.backtest import BacktestRequest
from app.services.forecasting.chunking import Task
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task
from app.volatility.model import Origins
from tests.predictors.helpers import LINLIN, codes, fixed, given, run_forecast, student
from tests.support import garch_path, garch_returns, sp500_returns

RETURNS = garch_returns(400, alpha=0.15, beta=0.8)
TEN_DAYS = {"cumulative": True, "tail_probabilities": [0.01]}
RISKMETRICS = {"kind": "riskmetrics"}


def ten_day_risk(model, returns=RETURNS, **fields):
    outcome = run_forecast(returns=list(returns), model=model, horizon=10, **TEN_DAYS, **fields)
    return outcome.result.steps[-1].risk[0], outcome


def task(model, returns=RETURNS, origins=40, **fields):
    fields = {"horizons": [10], "window": {"size": len(returns) - origins + 1}} | TEN_DAYS | fields
    request = BacktestRequest.model_validate({"returns": list(returns), "models": [model]} | fields)
    return run_task(Study.of(request), Task(0, 0, origins, 0.0))


def test_a_combination_of_gjr_with_itself_has_gjrs_ten_day_tail():
    gjr, returns = {"kind": "gjr"}, sp500_returns().tolist()
    alone, _ = ten_day_risk(gjr, returns)
    both, outcome = ten_day_risk({"kind": "combination", "members": [gjr, gjr]}, returns)
    assert both.value_at_risk == pytest.approx(15.0, abs=0.15)
    assert both.model_dump() == pytest.approx(alone.model_dump())
    assert (both.method, codes(outcome) & {"variance_taken_as_known"}) == ("simulation", set())


def test_the_gaussian_approximation_is_labelled_and_warned_of():
    model = {"kind": "combination", "members": [{"kind": "gjr"}] * 2}
    risk, outcome = ten_day_risk(model, sp500_returns().tolist(), multi_step="gaussian")
    assert risk.value_at_risk == pytest.approx(12.32, abs=0.005)
    assert (risk.method, risk.variance_taken_as_known) == ("gaussian_approximation", True)
    assert "variance_taken_as_known" in codes(outcome)


def test_riskmetrics_has_the_tail_of_the_integrated_garch_that_it_is():
    garch = fixed("garch", omega=1e-9, alpha1=0.06, beta1=0.94 - 1e-5)
    ours, theirs = (ten_day_risk(m, paths=2000)[0] for m in (RISKMETRICS, garch))
    assert ours.expected_shortfall == pytest.approx(theirs.expected_shortfall, rel=1e-3)


def test_har_on_squared_returns_is_simulated_by_its_own_equation():
    risk, outcome = ten_day_risk({"kind": "har"}, garch_returns(3000, alpha=0.2, beta=0.75))
    intercept, *slopes = (parameter.value for parameter in outcome.result.model.parameters)
    squares, total = list(garch_returns(3000, alpha=0.2, beta=0.75)[-22:] ** 2), 0
    for z in np.random.default_rng(3).standard_normal((10, 200_000)):
        means = (sum(squares[-span:]) / span for span in (1, 5, 22))
        variance = intercept + sum(map(np.multiply, slopes, means))
        total += np.sqrt(variance) * z
        squares.append(variance * z**2)
    assert risk.value_at_risk == pytest.approx(-np.quantile(total, 0.01), rel=0.02)


@pytest.mark.parametrize(
    "model",
    [
        {"kind": "moving_average", "length": 4},
        {"kind": "ema", "length": 3},
        {"kind": "regression"},
        {
            "kind": "combination",
            "members": [{"kind": "garch"}, {"kind": "riskmetrics", "decay": 0.7}],
        },
    ],
    ids=lambda model: model["kind"],
)
def test_simulated_variances_average_to_the_forecast(model):
    study = Study.of(
        BacktestRequest.model_validate(
            {"returns": RETURNS.tolist(), "models": [model], "window": {"size": 399}}
        )
    )
    (own,), windows = study.request.models, study.windows(np.zeros(1, dtype=np.int64))
    origins = Origins(windows.stops, windows.starts)
    values = own.estimate(study.history, windows).values
    conditional = own.forecast(study.history, windows, values, origins, 6)
    variances = [
        d.volatility**2 for d in conditional.deviations_ahead(6, np.random.default_rng(0), 50_000)
    ]
    assert_allclose(np.mean(variances, axis=1), conditional.variances(6)[0], rtol=0.02)
    assert np.std(variances[-1]) > 0.02 * np.mean(variances[-1])


def test_a_less_noisy_proxy_passes_less_of_a_shock_on():
    returns, variances = garch_path(400)
    model = {"kind": "riskmetrics", "decay": 0.7}

    def excess_over_normal(**data):
        exact, normal = (
            ten_day_risk(model, returns, multi_step=way, paths=20_000, **data)[0].expected_shortfall
            for way in ("exact", "gaussian")
        )
        return exact / normal - 1

    realized = variances * np.random.default_rng(1).chisquare(13, 400) / 13
    assert 0.01 < excess_over_normal(realized_variance=realized.tolist()) < excess_over_normal() / 2


@pytest.mark.parametrize(
    "model",
    [
        given(),
        {"kind": "historical_simulation"},
        {"kind": "combination", "members": [RISKMETRICS, given()]},
    ],
    ids=lambda model: model["kind"],
)
def test_a_tail_that_takes_variances_as_known_says_so(model):
    risk, outcome = ten_day_risk(model, paths=1000)
    assert risk.variance_taken_as_known
    assert not outcome.result.steps[0].risk[0].variance_taken_as_known
    assert "variance_taken_as_known" in codes(outcome)
    aimed = model | {"predictor": {"kind": "optimal", "loss": LINLIN}}
    for found in task(model, paths=1000), task(aimed, paths=1000, tail_probabilities=[]):
        assert "variance_taken_as_known" in {notice.code for notice in found.notices}
    assert task(model, horizons=[1]).notices == task(model, tail_probabilities=[]).notices == []


def test_a_tail_beyond_the_paths_is_approximated_for_a_smoother_and_refused_for_garch():
    fields = {"tail_probabilities": [1e-4, 0.05], "paths": 1000}
    outcome = run_forecast(returns=RETURNS.tolist(), model=RISKMETRICS, horizon=2, **fields)
    methods = [risk.method for risk in outcome.result.steps[-1].risk]
    assert methods == ["gaussian_approximation", "simulation"]
    in_backtest = {notice.code for notice in task(RISKMETRICS, **fields).notices}
    assert codes(outcome) == in_backtest == {"gaussian_approximation", "variance_taken_as_known"}
    with pytest.raises(InvalidInputError, match="at least 100,000"):
        task({"kind": "garch"}, **fields)


def test_a_smoother_of_weeks_says_so_too():
    dates = np.busday_offset("2001-01-01", np.arange(400)).astype(str).tolist()
    found = task(RISKMETRICS, dates=dates, period="week", window={"size": 41}, horizons=[1])
    assert [notice.code for notice in found.notices] == ["variance_taken_as_known"]


def test_a_backtest_can_take_later_rows_to_be_normal():
    found = task(RISKMETRICS, multi_step="gaussian")
    deviations = np.sqrt(found.forecasts[0])
    assert_allclose(found.risk[0][0], stats.norm.isf(0.01) * deviations)
    outcomes = np.convolve(RETURNS, np.ones(10), "valid")[361:]
    assert_allclose(found.pit[0][:30], stats.norm.cdf(outcomes / deviations[:30]))
    assert found.pit[0][30:] == [None] * 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "distribution",
    [{"kind": "normal"}, student(4), {"kind": "skew_t", "degrees_of_freedom": 5, "skew": -0.4}],
    ids=lambda law: law["kind"],
)
def test_pooled_draws_give_the_tail_of_fresh_ones_with_errors_that_average_out(distribution):
    model = RISKMETRICS | {"distribution": distribution}
    found = task(model, origins=60)
    deviations = np.sqrt(found.forecasts[0])
    fresh, _ = ten_day_risk(model, paths=300_000)
    ratios = np.array(found.risk[0]) / deviations
    expected = np.array([fresh.value_at_risk, fresh.expected_shortfall]) / deviations[-1]
    assert_allclose(ratios.mean(axis=1), expected, rtol=0.02)
    assert 0.01 < ratios[0].std() / expected[0] < 0.04
    outcomes = np.convolve(RETURNS, np.ones(10), "valid")[341:] / deviations[:50]
    assert stats.spearmanr(found.pit[0][:50], outcomes).statistic > 0.99


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        {"kind": "gjr", "mean": "ar1", "distribution": {"kind": "skew_t"}},
        {"kind": "egarch", "arch_lags": 2},
        {"kind": "figarch", "truncation": 50},
    ],
    ids=lambda model: model["kind"],
)
def test_the_compiled_sum_gives_the_outcomes_of_a_step_at_a_time(model, cumulative, monkeypatch):
    fields = {"origins": 42, "horizons": [2, 40], "refit_every": 30, "paths": 1003}
    quick = task(model, cumulative=cumulative, **fields)
    monkeypatch.setattr(Prediction, "_summed_paths", lambda *_: None)
    assert_allclose(quick.risk, task(model, cumulative=cumulative, **fields).risk, rtol=1e-10)


def test_simple_returns_compound():
    # A fall or a rise of 20% each row: after three, the worst is -48.8% and the mean 0.
    returns = np.resize([0.2, -0.2], 200).tolist()
    fields = {"returns": returns, "return_type": "simple", "scale": 100.0, "cumulative": True}
    model = {"kind": "historical_simulation", "length": 100}
    fields |= {"tail_probabilities": [0.05], "paths": 1000}
    risk = run_forecast(model=model, horizon=3, **fields).result.steps[-1].risk[0]
    assert_allclose([risk.value_at_risk, risk.expected_shortfall], 48.8)
    assert_allclose(task(model, horizons=[3], **fields).risk[0], 48.8)
    found = task(given(10.0), horizons=[3], target="return", **fields)
    assert_allclose(found.forecasts[0], 33.1)
