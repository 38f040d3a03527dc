"""Windows, horizons, periods, fallbacks and chunks."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from app.arrays import listed
from app.errors import InvalidInputError
from app.schemas.backtest import BacktestRequest
from app.schemas.evaluation import EvaluationRequest
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services import backtest
from app.services.evaluation import evaluate
from app.services.var_evaluation import evaluate_var
from tests.predictors.helpers import codes, fixed, run_backtest, run_forecast
from tests.support import garch_path, garch_returns

RETURNS, VARIANCES = garch_path(600)
GARCH, EWMA = {"kind": "garch"}, {"kind": "riskmetrics"}
KNOWN = fixed("garch", omega=0.05, alpha1=0.08, beta1=0.87)
STUDY = {"returns": RETURNS.tolist(), "models": [GARCH, EWMA], "window": {"size": 500}}
DAYS = pd.bdate_range(end="2022-06-30", periods=600)
DATES = DAYS.strftime("%Y-%m-%d").tolist()


def forecasts(outcome, horizon=0):
    return {series.name: np.array(series.values) for series in outcome.series[horizon].forecasts}


def test_each_horizon_scores_the_rows_that_it_can_reach():
    outcome = run_backtest(horizons=[1, 10], **STUDY)
    one, ten = (horizon.evaluation for horizon in outcome.result.horizons)
    assert (one.observations, one.dropped, ten.observations, ten.dropped) == (100, 0, 91, 0)
    assert [series.rows[0] for series in outcome.series] == [500, 509]
    assert [(n.name, n.horizon) for n in outcome.result.next] == [
        (name, horizon) for horizon in (1, 10) for name in ("garch", "riskmetrics")
    ]


@pytest.mark.parametrize("kind", ["rolling", "expanding"])
def test_forecasts_match_a_loop_over_arch(kind):
    outcome = run_backtest(**STUDY | {"window": {"kind": kind, "size": 500}}, horizons=[3])
    for origin in (500, 547, 597):
        window = RETURNS[origin - 500 if kind == "rolling" else 0 : origin]
        fit = arch_model(window).fit(disp="off", backcast=window.var(), tol=1e-12)
        expected = fit.forecast(horizon=3).variance.iloc[-1, -1]
        assert forecasts(outcome)["garch"][origin - 500] == pytest.approx(expected, rel=2e-3)


def test_the_filter_takes_in_each_row_between_refits():
    outcome = run_backtest(refit_every=1000, **STUDY)
    record = outcome.result.models[0]
    mu, omega, alpha, beta = (parameter.value for parameter in record.parameters)
    path = forecasts(outcome)["garch"]
    assert record.fits == 1
    np.testing.assert_allclose(
        path[1:], omega + alpha * (RETURNS[500:-1] - mu) ** 2 + beta * path[:-1]
    )


def test_a_cumulative_forecast_is_scored_against_the_sum():
    (series,) = run_backtest(**STUDY | {"models": [KNOWN]}, horizons=[5], cumulative=True).series
    assert series.actual[0] == pytest.approx((RETURNS[500:505] ** 2).sum())
    expected = sum(1 + (VARIANCES[500] - 1) * 0.95**step for step in range(5))
    assert series.forecasts[0].values[0] == pytest.approx(expected)


def test_scores_are_those_of_the_evaluation_routes():
    outcome = run_backtest(tail_probabilities=[0.05], **STUDY)
    (horizon,), (series,) = outcome.result.horizons, outcome.series
    data = {"returns": RETURNS[500:].tolist()}
    rivals = [forecast.model_dump() for forecast in series.forecasts]
    scored = evaluate(EvaluationRequest.model_validate(data | {"forecasts": rivals}))
    assert horizon.evaluation.scores == scored.result.scores
    limits = [r.model_dump(exclude={"probability", "returns"}) for r in series.risk]
    tested = evaluate_var(
        VarEvaluationRequest.model_validate(data | {"forecasts": limits, "probability": 0.05})
    )
    assert horizon.var_evaluations == [tested.result]


def test_missing_rows_are_skipped_and_counted():
    gappy = RETURNS.copy()
    gappy[[10, 550]] = np.nan
    outcome = run_backtest(**STUDY | {"returns": listed(gappy)}, tail_probabilities=[0.05])
    closed = run_backtest(**STUDY | {"returns": np.delete(RETURNS, [10, 550]).tolist()})
    evaluation = outcome.result.horizons[0].evaluation
    assert (evaluation.observations, evaluation.dropped) == (98, 1)
    assert outcome.series[0].rows == [row for row in range(501, 600) if row != 550]
    assert outcome.series[0].forecasts == closed.series[0].forecasts
    assert outcome.series[0].risk[0].returns == gappy[outcome.series[0].rows].tolist()


def test_a_supplied_forecast_competes_at_its_own_horizon():
    supplied = [
        {"name": "truth", "values": VARIANCES.tolist()},
        {"name": "stale", "values": VARIANCES.tolist(), "lag": 4, "horizon": 5},
    ]
    outcome = run_backtest(forecasts=supplied, horizons=[1, 5], **STUDY)
    np.testing.assert_array_equal(forecasts(outcome)["truth"], VARIANCES[500:])
    np.testing.assert_array_equal(forecasts(outcome, 1)["stale"], VARIANCES[500:-4])
    assert [h.evaluation.benchmark for h in outcome.result.horizons] == ["truth", "stale"]
    assert "truth" not in forecasts(outcome, 1)
    assert "supplied_at_one_horizon" in codes(outcome)


@pytest.mark.parametrize(("period", "frequency", "size"), [("month", "M", 16), ("week", "W", 90)])
def test_periods_sum_daily_forecasts_and_run_smoothers_on_the_sums(period, frequency, size):
    annual = {
        "name": "annual",
        "values": (252 * VARIANCES).tolist(),
        "periods_per_year": 252,
        "lag": 1,
    }
    outcome = run_backtest(
        returns=RETURNS.tolist(),
        dates=DATES,
        period=period,
        window={"size": size},
        models=[KNOWN, {"kind": "random_walk"}],
        forecasts=[annual],
    )
    periods = pd.DataFrame({"square": RETURNS**2, "variance": VARIANCES}).groupby(
        DAYS.to_period(frequency)
    )
    sums, days = periods["square"].sum().to_numpy(), periods.size().to_numpy()
    first, last = periods["variance"].first().to_numpy(), periods["variance"].last().to_numpy()
    found = forecasts(outcome)
    np.testing.assert_allclose(outcome.series[0].actual, sums[size:])
    np.testing.assert_allclose(found["random_walk"], sums[size - 1 : -1])
    np.testing.assert_allclose(
        found["garch"], (days + (first - 1) * (1 - 0.95**days) / 0.05)[size:]
    )
    np.testing.assert_allclose(found["annual"], last[size - 1 : -1] * days[size:])
    assert outcome.series[0].dates[-1] == "2022-06-30"
    assert outcome.result.next[1].value == pytest.approx(sums[-1])


def test_one_name_may_compete_at_each_horizon_by_its_lag():
    supplied = [{"name": "vix", "values": VARIANCES.tolist(), "lag": lag} for lag in (5, 1)]
    outcome = run_backtest(forecasts=supplied, horizons=[1, 5], **STUDY)
    np.testing.assert_array_equal(forecasts(outcome)["vix"], VARIANCES[499:-1])
    np.testing.assert_array_equal(forecasts(outcome, 1)["vix"], VARIANCES[499:-5])
    assert "supplied_at_one_horizon" not in codes(outcome)
    with pytest.raises(InvalidInputError) as refusal:
        run_backtest(forecasts=supplied, **STUDY)
    assert refusal.value.pointer == "/forecasts/1/name"


def test_an_unfinished_month_is_not_scored():
    outcome = run_backtest(
        returns=RETURNS[:-10].tolist(),
        dates=DATES[:-10],
        period="month",
        window={"size": 16},
        models=[EWMA],
    )
    assert outcome.series[0].dates[-1] == "2022-05-31"
    assert "unfinished_period" in codes(outcome)


def outlier():
    return np.where(np.arange(600) == 350, 50, RETURNS), 100


def standstill():
    return np.where(np.abs(np.arange(1000) - 499.5) < 150, 0, garch_returns(1000)), 250


@pytest.mark.parametrize("trouble", [outlier, standstill])
def test_hard_data_finish_with_every_model_on_the_same_rows(trouble):
    returns, size = trouble()
    models = [GARCH, {"kind": "gjr"}, EWMA, {"kind": "moving_average", "length": 20}]
    outcome = run_backtest(returns=returns.tolist(), models=models, window={"size": size})
    evaluation = outcome.result.horizons[0].evaluation
    assert evaluation.observations + evaluation.dropped == len(returns) - size
    assert all(
        len(v) == evaluation.observations and (v > 0).all() for v in forecasts(outcome).values()
    )
    if trouble is standstill:
        assert outcome.result.models[0].failed_fits >= 51
        assert {"failed_fits", "unusable_forecasts"} <= codes(outcome)
        assert evaluation.decision.status == "check_input"
        assert "many_failed_fits" in evaluation.verdict


def test_a_failed_fit_finds_the_last_good_parameters_in_an_earlier_chunk():
    returns, size = standstill()
    request = BacktestRequest.model_validate(
        {"returns": returns.tolist(), "models": [GARCH], "window": {"size": size}}
    )
    study, task = backtest.Study.of(request), backtest.chunking.Task
    failing = backtest.run_task(study, task(0, 370, 380, 0.0))
    assert failing.failed_fits == failing.fits == 10
    through = backtest.run_task(study, task(0, 0, 380, 0.0))
    assert [p.value for p in failing.parameters] == pytest.approx(
        [p.value for p in through.parameters], rel=1e-3
    )


@pytest.mark.parametrize("refit_every", [1, 7, 3000])
def test_chunks_cover_every_origin_once_and_count_each_fit_once(refit_every):
    request = BacktestRequest.model_validate(
        {
            "returns": garch_returns(4600).tolist(),
            "models": [EWMA],
            "window": {"size": 100},
            "refit_every": refit_every,
        }
    )
    tasks = [
        task for chunk in backtest.chunking.chunks(backtest.Study.of(request)) for task in chunk
    ]
    assert len(tasks) > 2
    assert [row for task in tasks for row in range(task.first, task.stop)] == list(range(4501))
    assert run_backtest(**request.model_dump()).result.models[0].fits == len(
        range(0, 4501, refit_every)
    )


def test_a_request_survives_the_trip_to_a_worker_and_to_storage():
    request = BacktestRequest.model_validate(STUDY)
    assert pickle.loads(pickle.dumps(request)) == request
    stored = BacktestRequest.model_validate_json(request.model_dump_json())
    assert stored.model_dump() == request.model_dump()


def test_a_trending_variance_is_forecast_finitely_with_a_warning():
    returns = np.random.default_rng(0).standard_normal(1000) * np.linspace(0.5, 5, 1000)
    outcome = run_forecast(returns=returns.tolist(), horizon=250)
    assert 0 < outcome.result.steps[-1].variance < 1000
    assert "persistence_at_bound" in codes(outcome)


@pytest.mark.parametrize(
    ("change", "code", "pointer"),
    [
        ({"window": {"size": 600}}, "too_few_rows", "/window/size"),
        ({"window": {"size": 38}}, "too_few_rows", "/models/0"),
        ({"models": [GARCH, GARCH]}, "duplicate_name", "/models/1/name"),
        ({"benchmark": "nobody"}, "unknown_benchmark", "/benchmark"),
        ({"period": "month"}, "missing_data", "/dates"),
        (
            {"returns": None, "realized_variance": VARIANCES.tolist()},
            "missing_returns",
            "/models/0",
        ),
        ({"forecasts": [{"name": "a", "values": [1.0]}]}, "length_mismatch", "/forecasts/0/values"),
        (
            {"forecasts": [{"name": "a", "values": [1.0], "horizon": 2}]},
            "unknown_horizon",
            "/forecasts/0/horizon",
        ),
    ],
)
def test_a_bad_backtest_is_refused_by_its_plan(change, code, pointer):
    with pytest.raises(InvalidInputError) as refusal:
        backtest.plan(BacktestRequest.model_validate(STUDY | change))
    assert (refusal.value.code, refusal.value.pointer) == (code, pointer)


def test_a_month_that_is_mostly_missing_is_not_scored():
    gappy = np.where((DAYS.month == 5) & (DAYS.year == 2022) & (DAYS.day > 6), np.nan, RETURNS)
    outcome = run_backtest(
        returns=listed(gappy), dates=DATES, period="month", window={"size": 16}, models=[EWMA]
    )
    assert outcome.result.horizons[0].evaluation.dropped == 1
    assert outcome.series[0].dates[-2:] == ["2022-04-29", "2022-06-30"]
    assert "incomplete_periods" in codes(outcome)


@pytest.mark.parametrize(
    ("period", "end", "days_ahead"), [("week", "2022-06-30", 7), ("month", "2022-01-31", 28)]
)
def test_a_market_that_never_closes_has_whole_periods(period, end, days_ahead):
    dates = pd.date_range(end=end, periods=600).strftime("%Y-%m-%d").tolist()
    outcome = run_backtest(
        returns=RETURNS.tolist(),
        dates=dates,
        period=period,
        window={"size": 12},
        models=[{"kind": "given", "variance": 1}],
    )
    assert outcome.result.next[0].value == days_ahead
    assert ("unfinished_period" in codes(outcome)) == (period == "week")


@pytest.mark.parametrize("per_year", [12, 52])
def test_an_annualised_forecast_on_weekly_rows_becomes_a_months(per_year):
    dates = pd.date_range(end="2022-06-24", periods=600, freq="W-FRI").strftime("%Y-%m-%d").tolist()
    outcome = run_backtest(
        returns=RETURNS.tolist(),
        dates=dates,
        period="month",
        window={"size": 12},
        models=[EWMA],
        forecasts=[{"name": "true", "values": [52.0] * 600, "periods_per_year": per_year}],
    )
    assert forecasts(outcome)["true"].mean() == pytest.approx(52 / 12, rel=0.01)


def test_listed_weekends_change_no_figure():
    padded = np.pad(RETURNS.reshape(-1, 5), ((0, 0), (0, 2)), constant_values=np.nan).ravel()[:-2]
    fields = {"horizons": [10], "cumulative": True, "tail_probabilities": [0.05]}
    plain, listing = (
        run_backtest(**STUDY | {"returns": listed(returns)}, **fields).result.horizons[0]
        for returns in (RETURNS, padded)
    )
    assert listing.evaluation.diagnostics == plain.evaluation.diagnostics
    assert listing.var_evaluations[0].forecasts == plain.var_evaluations[0].forecasts


@pytest.mark.parametrize(
    ("realized", "warnings"),
    [
        (VARIANCES, set()),
        (VARIANCES / 1e4, {"unit_mismatch", "proxy_understates_risk"}),
        (VARIANCES * 252, {"unit_mismatch"}),
        (VARIANCES * 0.7, {"proxy_level", "proxy_understates_risk"}),
        (np.append(VARIANCES[:-1], np.nan), {"latest_rows_missing", "returns_skipped"}),
    ],
    ids=["sound", "decimal", "annual", "no_overnight", "late"],
)
def test_realised_variance_is_checked_against_the_returns(realized, warnings):
    data = {"realized_variance": listed(realized), "tail_probabilities": [0.1]}
    assert codes(run_backtest(**STUDY | data)) - {"few_observations"} == warnings
    unscored = warnings - {"proxy_level"}
    assert codes(run_forecast(returns=STUDY["returns"], model=EWMA, **data)) == unscored


@pytest.mark.parametrize(
    "fields",
    [
        {"returns": STUDY["returns"], "realized_variance": VARIANCES.tolist()},
        {"returns": STUDY["returns"], "proxy": {"kind": "range"}},
        {"returns": STUDY["returns"], "conditioning": "unconditional", "horizon": 2},
        {"model": {"kind": "given", "variance": 1}, "scale": 100},
    ],
)
def test_a_forecast_refuses_an_option_that_it_would_ignore(fields):
    with pytest.raises(InvalidInputError) as refusal:
        run_forecast(**fields)
    assert (refusal.value.code, refusal.value.pointer) == (
        "option_has_no_effect",
        f"/{[*fields][-1]}",
    )
