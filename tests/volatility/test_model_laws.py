"""Laws that every model obeys. A model that joins the union is held to them with no edit here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.services.catalog import catalog
from tests.predictors.helpers import LINLIN, run_backtest, run_forecast
from tests.support import garch_returns

MEMBERS = [{"kind": "garch"}, {"kind": "har"}, {"kind": "exponential_smoothing"}]

each_model = pytest.mark.parametrize("entry", catalog().models, ids=lambda entry: entry.kind)


def specimen(entry, factor=1.0):
    """A model with its defaults, given what it cannot do without and a memory that is quick."""
    choices = {
        "variance": 1.3 * factor**2,
        "members": MEMBERS,
        "weights": "inverse_loss",
        "truncation": 30,
    }
    named = [parameter.name for parameter in entry.parameters if parameter.name in choices]
    return {"kind": entry.kind} | {name: choices[name] for name in named}


def unitless_forecast(entry, factor):
    """Every figure of a forecast from scaled returns, with the scale taken out again."""
    result = run_forecast(
        returns=(factor * garch_returns(1000)).tolist(),
        model=specimen(entry, factor),
        horizon=3,
        losses=[LINLIN],
        tail_probabilities=[0.01],
        paths=1000,
    ).result
    assert result.model.converged
    figures = [result.model.persistence or 0]
    for step in result.steps:
        (risk,), (optimal,) = step.risk, step.optimal
        linear = [step.mean, optimal.value, risk.value_at_risk, risk.expected_shortfall]
        figures += [value / factor for value in linear]
        figures += [step.variance / factor**2, step.cumulative_variance / factor**2]
    return figures


@each_model
def test_forecasts_follow_the_units_of_the_returns(entry):
    expected = unitless_forecast(entry, 1.0)
    for factor in (0.01, 0.0001):
        assert_allclose(unitless_forecast(entry, factor), expected, rtol=1e-5, atol=1e-6)


def assert_blind_to_the_future(first_changed, rows, **fields):
    """Multiply later rows by 1,000: no forecast made before them may move by a single bit."""
    returns = garch_returns(rows)
    changed = returns * np.where(np.arange(rows) < first_changed, 1, 1000)
    fields |= {"losses": [{"kind": "mse"}], "paths": 1000}
    runs = [run_backtest(returns=series.tolist(), **fields) for series in (returns, changed)]
    for ordinary, shocked in zip(runs[0].series, runs[1].series, strict=True):
        # The first target that the change touches is seen from `horizon` steps before it.
        touched = np.flatnonzero(np.not_equal(ordinary.actual, shocked.actual))[0]
        made_before = touched + ordinary.horizon
        for ours, theirs in zip(figures_of(ordinary), figures_of(shocked), strict=True):
            assert None not in ours[:made_before]
            assert ours[:made_before] == theirs[:made_before]


def figures_of(series):
    limits = [values for r in series.risk for values in (r.value_at_risk, r.expected_shortfall)]
    return [series.forecasts[0].values, *limits]


@each_model
def test_no_model_looks_ahead(entry):
    assert_blind_to_the_future(
        first_changed=601,
        rows=606,
        models=[specimen(entry)],
        window={"kind": "rolling", "size": 599},
        horizons=[1, 3],
        tail_probabilities=[0.05],
    )


@each_model
def test_no_model_looks_ahead_between_the_refits_of_a_weekly_study(entry):
    days = np.busday_offset("2001-01-01", np.arange(5 * 84))
    assert_blind_to_the_future(
        first_changed=5 * 80,
        rows=len(days),
        dates=days.astype(str).tolist(),
        period="week",
        models=[specimen(entry)],
        window={"kind": "expanding", "size": 77},
        refit_every=5,
    )


def assert_predictor_is_blind(model, predictor, target):
    assert_blind_to_the_future(
        first_changed=601,
        rows=800,
        target=target,
        models=[model | {"predictor": predictor}],
        window={"kind": "rolling", "size": 550},
        refit_every=150,
    )


@each_model
@pytest.mark.parametrize("predictor", catalog().predictors, ids=lambda entry: entry.kind)
def test_no_predictor_looks_ahead(entry, predictor):
    aim = {"loss": LINLIN} if any(p.name == "loss" for p in predictor.parameters) else {}
    assert_predictor_is_blind(specimen(entry), {"kind": predictor.kind, **aim}, "variance")


@pytest.mark.parametrize("model", MEMBERS, ids=lambda model: model["kind"])
def test_estimation_under_a_loss_does_not_look_ahead(model):
    predictor = {"kind": "optimal", "loss": LINLIN, "estimation": "loss"}
    assert_predictor_is_blind(model, predictor, "return")
