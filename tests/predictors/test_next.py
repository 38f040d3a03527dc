"""The simulated figures in a backtest's `next` hold still, and state their error."""

import numpy as np
import pytest
from arch.data import nasdaq

from tests.predictors.helpers import LINLIN, run_backtest, run_forecast

RETURNS = (100 * np.log(nasdaq.load()["Adj Close"]).diff()).tolist()[-1040:]
GJR = {"kind": "gjr", "distribution": {"kind": "student_t"}}


def ahead(model=GJR, **options):
    request = {"returns": RETURNS, "window": {"size": 1000}, "tail_probabilities": [0.01]}
    return run_backtest(**request, models=[model], **options).result.next


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"horizons": [5]}, {"horizons": [10], "cumulative": True}])
def test_the_shortfall_moves_little_with_the_seed(options):
    tails = [ahead(seed=seed, **options)[0].risk[0] for seed in range(5)]
    values = np.array([tail.expected_shortfall for tail in tails])
    assert np.ptp(values) < 0.02 * values.mean()
    errors = np.array([tail.expected_shortfall_standard_error for tail in tails])
    assert values.std(ddof=1) / 2 < errors.mean() < 0.01 * values.mean()


def test_a_var_forecast_beside_the_default_models_leaves_their_next_as_it_is():
    request = {"returns": RETURNS, "window": {"size": 1030}, "tail_probabilities": [0.01]}
    request |= {"horizons": [5], "refit_every": 100, "resamples": 200}
    desk = {"name": "desk", "value_at_risk": [3.0] * len(RETURNS)}
    alone, beside = run_backtest(**request), run_backtest(**request, risk_forecasts=[desk])
    assert beside.result.next == alone.result.next


@pytest.mark.slow
@pytest.mark.parametrize("law", ["normal", "skew_t", "empirical", "pareto_tails"])
def test_next_agrees_with_a_forecast_from_plain_draws(law):
    plain = {"kind": "gjr", "distribution": {"kind": law}}
    model = plain | {"predictor": {"kind": "optimal", "loss": LINLIN}}
    shared = {"target": "return", "cumulative": True}
    first, last = ahead(model, horizons=[1, 4], losses=[LINLIN], **shared)
    assert first.standard_error is first.risk[0].value_at_risk_standard_error is None
    request = {"returns": RETURNS[-1000:], "model": plain, "horizon": 4, "paths": 200_000}
    step = run_forecast(**request, **shared, losses=[LINLIN], tail_probabilities=[0.01])
    (best,), (risk,) = step.result.steps[-1].optimal, step.result.steps[-1].risk
    assert last.value == pytest.approx(best.value, abs=5 * last.standard_error)
    assert last.standard_error == pytest.approx(best.standard_error, rel=0.6)
    for name in ("value_at_risk", "expected_shortfall"):
        errors = [getattr(each, f"{name}_standard_error") for each in (last.risk[0], risk)]
        expected = pytest.approx(getattr(risk, name), abs=3.5 * np.hypot(*errors))
        assert getattr(last.risk[0], name) == expected


@pytest.mark.parametrize(
    ("predictor", "simulated"),
    [
        ({"kind": "mean"}, True),
        ({"kind": "plug_in"}, False),
        ({"kind": "pseudo_optimal", "loss": LINLIN}, True),
    ],
)
def test_a_point_forecast_has_an_error_only_if_it_was_simulated(predictor, simulated):
    model = {"kind": "garch", "predictor": predictor}
    (found,) = ahead(model, horizons=[3], cumulative=True, target="absolute_return")
    assert (found.standard_error is not None) == simulated
