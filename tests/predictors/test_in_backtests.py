"""Every predictor, at work in a backtest."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from app.definition import members
from app.errors import InvalidInputError
from app.predictors import AnyPredictor
from app.schemas.backtest import BacktestRequest
from app.services import backtest
from tests.predictors.helpers import (
    LINLIN,
    codes,
    fixed,
    linex,
    run_backtest,
    run_forecast,
    student,
)
from tests.support import garch_path, garch_returns

PREDICTORS = {
    "mean": {"kind": "mean"},
    "plug_in": {"kind": "plug_in"},
    "optimal": {"kind": "optimal", "loss": LINLIN},
    "optimal_by_loss": {"kind": "optimal", "loss": LINLIN, "estimation": "loss"},
    "pseudo_optimal": {"kind": "pseudo_optimal", "loss": LINLIN},
    "expansion": {"kind": "expansion", "loss": LINLIN},
}
every_predictor = pytest.mark.parametrize("predictor", PREDICTORS.values(), ids=PREDICTORS)


def garch(predictor, name="garch", **fields):
    return {"kind": "garch", "name": name, "predictor": predictor, **fields}


def test_every_predictor_has_an_example():
    kinds = {
        definition.model_fields["kind"].annotation.__args__[0]
        for definition in members(AnyPredictor)
    }
    assert kinds == {predictor["kind"] for predictor in PREDICTORS.values()}


@every_predictor
def test_no_predictor_looks_ahead(predictor):
    returns = garch_returns(800)
    searches = "expansion" in predictor.values() or "estimation" in predictor
    shocked = np.where(np.arange(800) >= 600, 1000 * returns, returns)
    honest, changed = (
        run_backtest(
            returns=series.tolist(),
            target="absolute_return",
            models=[garch(predictor)],
            window={"size": 540},
            refit_every=300 if searches else 60,
            horizons=[2] if searches else [1, 2],
            paths=1000,
            resamples=200,
        ).series
        for series in (returns, shocked)
    )
    for before, after in zip(honest, changed, strict=True):
        origins = 600 - 540 + 1
        assert before.forecasts[0].values[:origins] == after.forecasts[0].values[:origins]
        assert before.forecasts[0].values[-1] != after.forecasts[0].values[-1]


@every_predictor
def test_a_huge_simulation_is_cut_into_chunks_of_bounded_memory(predictor):
    request = BacktestRequest.model_validate(
        {
            "returns": garch_returns(5300).tolist(),
            "target": "return",
            "models": [garch(predictor)],
            "window": {"size": 300},
            "refit_every": 5000,
            "horizons": [250],
            "paths": 10_000,
        }
    )
    study = backtest.Study.of(request)
    (task, *_), *_ = backtest.chunking.chunks(study)
    tracemalloc.start()
    try:
        piece = backtest.run_task(study, task)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert None not in piece.forecasts[0]
    assert peak < 100e6


def test_optimal_beats_pseudo_optimal_which_beats_the_mean():
    returns = garch_returns(6000, alpha=0.2, beta=0.75)
    models = [garch(PREDICTORS[name], name) for name in ("optimal", "pseudo_optimal", "mean")]
    (horizon,) = run_backtest(
        returns=returns.tolist(), target="return", losses=[LINLIN], models=models, refit_every=50
    ).result.horizons
    (score,) = horizon.evaluation.scores
    assert [place.name for place in score.ranking] == ["optimal", "pseudo_optimal", "mean"]
    assert all(pair.outcome == "first_better" for pair in score.comparisons)
    assert all(pair.holm_p_value < 0.001 for pair in score.comparisons)


def test_optimal_forecasts_of_a_known_model_are_its_quantiles():
    returns, variances = garch_path(700)
    model = fixed("garch", omega=0.05, alpha1=0.08, beta1=0.87) | {
        "predictor": PREDICTORS["optimal"]
    }
    (series,) = run_backtest(
        returns=returns.tolist(), target="return", models=[model], window={"size": 500}
    ).series
    np.testing.assert_allclose(
        series.forecasts[0].values, stats.norm.ppf(0.95) * variances[500:] ** 0.5
    )


def test_the_next_forecast_is_the_forecast_route_on_the_last_window():
    returns = garch_returns(520).tolist()
    model = {"kind": "gjr", "distribution": student(6)}
    shared = {"target": "return", "cumulative": True, "tail_probabilities": [0.05], "paths": 20_000}
    ahead = run_backtest(
        returns=returns,
        models=[model | {"predictor": PREDICTORS["optimal"]}],
        window={"size": 500},
        horizons=[1, 5],
        **shared,
    ).result.next
    steps = run_forecast(
        returns=returns[-500:], model=model, losses=[LINLIN], horizon=5, **shared
    ).result.steps
    assert ahead[0].value == pytest.approx(steps[0].optimal[0].value, rel=1e-4)
    assert ahead[0].risk[0].expected_shortfall == pytest.approx(
        steps[0].risk[0].expected_shortfall, rel=1e-4
    )
    assert abs(ahead[1].value - steps[4].optimal[0].value) < 6 * steps[4].optimal[0].standard_error


@pytest.mark.parametrize(
    ("kind", "target", "loss"),
    [
        ("garch", "return", LINLIN),
        ("egarch", "return", linex(0.5)),
        ("gjr", "variance", {"kind": "quadquad", "under": 3, "over": 1}),
        ("exponential_smoothing", "variance", {"kind": "qlike"}),
    ],
)
def test_estimation_under_a_loss_lowers_it_in_sample(kind, target, loss):
    predictor = {"kind": "optimal", "loss": loss, "estimation": "loss"}
    (record,) = run_backtest(
        returns=garch_returns(420, seed=3, alpha=0.2, beta=0.75).tolist(),
        target=target,
        models=[{"kind": kind, "predictor": predictor}],
        window={"size": 400},
        refit_every=100,
    ).result.models
    (found,) = record.loss_estimations
    assert found.in_sample_loss < found.starting_loss
    assert found.parameters != record.parameters


def test_the_reported_in_sample_loss_is_that_of_the_reported_parameters():
    returns = garch_returns(420, seed=3)
    (record,) = run_backtest(
        returns=returns.tolist(),
        target="return",
        models=[garch(PREDICTORS["optimal_by_loss"], mean="zero")],
        window={"size": 400},
        refit_every=100,
    ).result.models

    def in_sample_loss(parameters):
        omega, alpha, beta = (parameter.value for parameter in parameters)
        window = returns[:400]
        variance, losses = omega + (alpha + beta) * np.mean(window**2), []
        for last, actual in itertools.pairwise(window):
            variance = omega + alpha * last**2 + beta * variance
            error = actual - stats.norm.ppf(0.95) * variance**0.5
            losses.append(max(0.95 * error, -0.05 * error))
        return np.mean(losses)

    (found,) = record.loss_estimations
    assert found.starting_loss == pytest.approx(in_sample_loss(record.parameters))
    assert found.in_sample_loss == pytest.approx(in_sample_loss(found.parameters))


def test_the_expansion_reaches_the_minimum_of_a_quantile_regression():
    from statsmodels.regression.quantile_regression import QuantReg

    returns, variances = garch_path(1510, alpha=0.2, beta=0.75)
    model = fixed("garch", omega=0.05, alpha1=0.2, beta1=0.75) | {
        "predictor": PREDICTORS["expansion"]
    }
    (record,) = run_backtest(
        returns=returns.tolist(),
        target="return",
        models=[model],
        window={"size": 1500},
        refit_every=99,
    ).result.models
    terms = np.column_stack([variances[1:1500] ** power for power in (0, 0.5, 1)])
    errors = QuantReg(returns[1:1500], terms).fit(q=0.95).resid
    least = np.maximum(0.95 * errors, -0.05 * errors).mean()
    (found,) = record.loss_estimations
    assert found.in_sample_loss == pytest.approx(least, rel=1e-3)
    assert [p.name for p in found.parameters[-3:]] == [
        "weight_constant",
        "weight_volatility",
        "weight_variance",
    ]


def test_linex_beyond_its_existence_is_labelled():
    outcome = run_backtest(
        returns=garch_returns(330).tolist(),
        target="return",
        models=[garch({"kind": "optimal", "loss": linex(0.5)})],
        window={"size": 300},
        horizons=[3],
    )
    assert "gaussian_approximation" in codes(outcome)


@pytest.mark.parametrize(
    ("fields", "model", "code"),
    [
        (
            {"target": "return"},
            garch({"kind": "optimal", "loss": linex(1)}, distribution=student(5)),
            "optimum_does_not_exist",
        ),
        (
            {"horizons": [2]},
            {"kind": "egarch", "distribution": student(5)},
            "forecast_does_not_exist",
        ),
        (
            {"target": "return"},
            garch({"kind": "optimal", "loss": {"kind": "qlike"}}),
            "loss_needs_variance_target",
        ),
        (
            {"realized_variance": [1.0, 2.0] * 165},
            garch(PREDICTORS["optimal"]),
            "predictor_needs_squared_returns",
        ),
        (
            {},
            {"kind": "riskmetrics", "predictor": PREDICTORS["optimal_by_loss"]},
            "option_has_no_effect",
        ),
        (
            {"horizons": [3], "cumulative": True},
            garch(PREDICTORS["optimal_by_loss"]),
            "estimation_needs_formula",
        ),
    ],
)
def test_a_predictor_with_no_answer_is_refused_before_any_work(fields, model, code):
    request = BacktestRequest.model_validate(
        {"returns": garch_returns(330).tolist(), "models": [model], "window": {"size": 300}}
        | fields
    )
    with pytest.raises(InvalidInputError) as refusal:
        backtest.plan(request)
    assert refusal.value.code == code
    assert refusal.value.pointer.startswith("/models/0")
