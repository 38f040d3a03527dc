"""Laws that every model obeys. A model that joins the union is held to them with no edit here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pydantic import TypeAdapter

from app.services.catalog import catalog
from app.volatility import AnyModel
from tests.predictors.helpers import LINLIN, run_backtest, run_forecast
from tests.support import garch_returns

MEMBERS = [{"kind": "garch"}, {"kind": "har"}, {"kind": "exponential_smoothing"}]

ENTRIES = {entry.kind: entry for entry in catalog().models}
READ = TypeAdapter(AnyModel).validate_python

# Each model as it comes, then with what it can read besides, then under each residual law.
PLAIN = {kind: {"kind": kind} for kind in ENTRIES}
VARIANTS = {
    f"{kind}-regressor": {"kind": kind, "regressors": ["x"]}
    for kind, entry in ENTRIES.items()
    if any(parameter.name == "regressors" for parameter in entry.parameters)
} | {
    f"{kind}-{law}": {"kind": kind, "distribution": {"kind": law}}
    for law, kinds in {
        "empirical": ["gjr", "riskmetrics", "combination", "supplied"],
        "pareto_tails": ["garch", "har", "historical_simulation"],
    }.items()
    for kind in kinds
}
VARIANTS["sv-exact"] = {"kind": "sv", "likelihood": "exact"}
each_model = pytest.mark.parametrize("entry", PLAIN.values(), ids=PLAIN)
each_variant = pytest.mark.parametrize("entry", (PLAIN | VARIANTS).values(), ids=PLAIN | VARIANTS)


def inputs_of(model):
    return READ({name: value for name, value in model.items() if name != "predictor"}).inputs()


def market_data(model, returns):
    """The returns, and whatever else the model reads. Each row follows that row's return."""
    noise = np.random.default_rng(1).lognormal(0, 0.3, (3, len(returns)))
    smoothed = np.convolve(returns**2, [0.3, 0.25, 0.2, 0.15, 0.1])[: len(returns)]
    data = {"returns": returns.tolist()}
    sources = {needed.source for needed in inputs_of(model)}
    if "measure" in sources:
        data["realized_variance"] = (smoothed * noise[0]).tolist()
    if "realized_quarticity" in sources:
        data["realized_quarticity"] = (smoothed**2 * noise[1]).tolist()
    if "regressor" in sources:
        data["regressors"] = [{"name": "x", "values": (smoothed * noise[2]).tolist()}]
    return data


def specimen(entry, factor=1.0):
    """A model with its defaults, given what it cannot do without and a memory that is quick."""
    choices = {
        "variance": 1.3 * factor**2,
        "members": MEMBERS,
        "weights": "inverse_loss",
        "truncation": 30,
        "regressor": "x",
        "calibration": "linear",
        "horizon": 5,
    }
    named = [p.name for p in ENTRIES[entry["kind"]].parameters if p.name in choices]
    return entry | {name: choices[name] for name in named}


def unitless_forecast(entry, factor):
    """Every figure of a forecast from scaled returns, with the scale taken out again."""
    model = specimen(entry, factor)
    result = run_forecast(
        **market_data(model, factor * garch_returns(1000)),
        model=model,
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


@pytest.mark.slow
@each_variant
def test_forecasts_follow_the_units_of_the_returns(entry):
    expected = unitless_forecast(entry, 1.0)
    for factor in (0.01, 0.0001):
        assert_allclose(unitless_forecast(entry, factor), expected, rtol=1e-5, atol=1e-6)


def assert_blind_to_the_future(first_changed, rows, **fields):
    """Scale up later rows of every series: no forecast made before them may move by a bit."""
    returns = garch_returns(rows)
    (model,) = fields["models"]
    # A Pareto tail fitted to the larger factor would have no expected shortfall to compare.
    factor = 3 if model.get("distribution") == {"kind": "pareto_tails"} else 1000
    changed = returns * np.where(np.arange(rows) < first_changed, 1, factor)
    fields |= {"losses": [{"kind": "mse"}], "paths": 1000}
    if "measure" in {needed.source for needed in inputs_of(model)}:
        fields["proxy"] = {"kind": "squared_return"}
    runs = [run_backtest(**market_data(model, series), **fields) for series in (returns, changed)]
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


@pytest.mark.slow
@each_variant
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


@pytest.mark.slow
@each_model
@pytest.mark.parametrize("predictor", catalog().predictors, ids=lambda entry: entry.kind)
def test_no_predictor_looks_ahead(entry, predictor):
    aim = {"loss": LINLIN} if any(p.name == "loss" for p in predictor.parameters) else {}
    assert_predictor_is_blind(specimen(entry), {"kind": predictor.kind, **aim}, "variance")


@pytest.mark.slow
@pytest.mark.parametrize("model", MEMBERS, ids=lambda model: model["kind"])
def test_estimation_under_a_loss_does_not_look_ahead(model):
    predictor = {"kind": "optimal", "loss": LINLIN, "estimation": "loss"}
    assert_predictor_is_blind(model, predictor, "return")
