"""What holds for every portfolio, whatever its data."""

import numpy as np
import pytest

from app.arrays import listed
from app.covariance.correlation import filled
from app.definition import members
from app.errors import InvalidInputError
from app.schemas.backtest import BacktestRequest
from app.schemas.portfolio import CovarianceMatrix
from app.services.backtest import backtest
from app.volatility import AnyModel
from tests.portfolios.helpers import (
    EMPIRICAL,
    codes,
    dates,
    entries,
    held,
    market,
    mean_losses,
    run,
)

RETURNS, TRUTH = market(4, 420)
T5 = {"kind": "student_t", "degrees_of_freedom": 5}
MODELS = [
    {"kind": "dcc", "distribution": EMPIRICAL, "margin": {"kind": "garch", "mean": "constant"}},
    {"kind": "ccc", "distribution": T5, "margin": {"kind": "gjr", "mean": "constant"}},
    {"kind": "ewma", "distribution": EMPIRICAL},
    {"kind": "sample"},
]
OPTIONS = {"models": MODELS, "horizons": [1, 3], "paths": 1000, "refit_every": 50}
POSITIONS = held(a=0.7, b=-0.3, c=0.6)


@pytest.fixture(scope="module")
def base():
    return run(RETURNS, positions=POSITIONS, **OPTIONS)


def decisions(outcome):
    horizons = outcome.result.horizons
    made = (own.decision for each in horizons for own in (each.evaluation, *each.var_evaluations))
    return [(each.status, each.use, each.contenders, each.ruled_out) for each in made]


def vars_of(outcome, horizon=0):
    return np.array([own.value_at_risk for own in outcome.series[horizon].risk], dtype=float)


def test_the_order_of_assets_changes_nothing(base):
    assert run(RETURNS[:, ::-1], "dcba", positions=POSITIONS[::-1], **OPTIONS) == base


def test_the_units_of_assets_change_no_decision(base):
    options = OPTIONS | {"horizons": [1]}
    units = np.array([100, 0.01, 1, 7])
    scaled = run(RETURNS * units, positions=held(a=0.007, b=-30, c=0.6), **options)
    assert decisions(scaled) == decisions(base)[:2]
    assert vars_of(scaled) == pytest.approx(vars_of(base), rel=1e-5)


def test_money_is_weights_times_the_portfolios_value(base):
    positions = held(a=7e5, b=-3e5, c=6e5)
    money = run(RETURNS, positions=positions, position_unit="money", scale=100, **OPTIONS)
    assert decisions(money) == decisions(base)
    assert vars_of(money, 1) == pytest.approx(1e6 * vars_of(base, 1), rel=1e-5)
    assert {each.position for each in money.result.next[0].risk[0].contributions} == {
        7e5,
        -3e5,
        6e5,
    }


def test_contributions_add_up(base):
    assert len(base.result.next) == 8
    for forecast in base.result.next:
        (tail,) = forecast.risk
        assert {each.name for each in tail.contributions} == {"a", "b", "c"}
        assert sum(each.value_at_risk for each in tail.contributions) == pytest.approx(
            tail.value_at_risk
        )
        parts = [each.expected_shortfall for each in tail.contributions]
        assert sum(parts) == pytest.approx(tail.expected_shortfall)


def test_a_contribution_is_the_slope_of_the_risk_in_its_position():
    def tail(a):
        options = {"models": MODELS[1:2], "window": {"size": 1000}}
        return run(RETURNS, positions=held(a=a, b=-0.3), **options).result.next[0].risk[0]

    (part,) = (each for each in tail(0.7).contributions if each.name == "a")
    slope = (tail(0.7001).value_at_risk - tail(0.6999).value_at_risk) / 0.0002
    assert part.value_at_risk == pytest.approx(0.7 * slope)


@pytest.mark.parametrize("distribution", [{"kind": "normal"}, EMPIRICAL])
@pytest.mark.parametrize("mean", ["zero", "ar1"])
def test_one_asset_is_the_univariate_run(distribution, mean):
    margin = {"kind": "gjr", "mean": mean, "name": "dcc"}
    shared = {"window": {"size": 250}, "refit_every": 30, "tail_probabilities": [0.05]}
    models = [margin | {"distribution": distribution}]
    alone = backtest(BacktestRequest(returns=listed(RETURNS[:, 0]), models=models, **shared))
    model = {"kind": "dcc", "margin": margin, "distribution": distribution}
    outcome = run(RETURNS[:, :1], models=[model], **shared)
    for field in ("value_at_risk", "expected_shortfall", "pit", "returns"):
        ours, theirs = (getattr(each.series[0].risk[0], field) for each in (outcome, alone))
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-7)
    ours, theirs = (each.result.next[0].risk[0].value_at_risk for each in (outcome, alone))
    assert ours == pytest.approx(theirs, rel=1e-4)
    if mean == "zero":
        qlike = alone.result.horizons[0].evaluation.scores[0].ranking[0].mean_loss
        assert mean_losses(outcome)["qlike", "dcc"] == pytest.approx(qlike, rel=1e-5)


def test_later_returns_and_positions_change_no_earlier_forecast():
    returns, weights = RETURNS.copy(), np.linspace(0.2, 1, 420)
    returns[:100, 3] = returns[::17, 1] = np.nan
    changed, moved = returns[:390].copy(), weights[:390].copy()
    changed[330:], moved[330:] = -3 * changed[330:, ::-1], -5
    before, after = (
        run(own, positions=held(a=listed(a), b=0.5, d=0.5), **OPTIONS)
        for own, a in ((returns, weights), (changed, moved))
    )
    for horizon in (0, 1):
        # The last of these is made at the close of row 329.
        assert (vars_of(before, horizon)[:, :81] == vars_of(after, horizon)[:, :81]).all()
        assert (vars_of(before, horizon)[:, 81] != vars_of(after, horizon)[:, 81]).all()


@pytest.mark.slow
def test_the_split_into_chunks_changes_no_forecast(base, monkeypatch):
    monkeypatch.setattr("app.services.portfolio.planning._MOST_NUMBERS", 30_000)
    split = run(RETURNS, positions=POSITIONS, **OPTIONS)
    assert vars_of(split, 1) == pytest.approx(vars_of(base, 1), rel=1e-4)
    assert mean_losses(split) == pytest.approx(mean_losses(base), rel=1e-4)
    assert [m.fits for m in split.result.models] == [m.fits for m in base.result.models]


def test_an_outcome_compounds_each_asset_at_its_origins_positions():
    when = dates(420)
    # The second date is a Saturday, between rows 302 and 303.
    assert when[302:304] == ["2021-02-26", "2021-03-01"]
    moving = {"name": "a", "value": [1.0, 2.0], "dates": [when[0], "2021-02-27"]}
    options = {"models": MODELS[3:], "horizons": [3], "dates": when}
    (series,) = run(RETURNS, positions=[moving, *held(b=-1)], **options).series
    for origin, position in ((302, 1), (303, 2)):
        grown = np.prod(1 + RETURNS[origin : origin + 3], axis=0) - 1
        found = series.risk[0].returns[series.rows.index(origin + 2)]
        assert found == pytest.approx(position * grown[0] - grown[1])


def test_log_returns_and_prices_are_turned_into_simple_returns():
    options = {"models": MODELS[3:], "tail_probabilities": []}
    expected = mean_losses(run(RETURNS, **options))
    assert mean_losses(run(np.log1p(RETURNS), return_type="log", **options)) == pytest.approx(
        expected
    )
    prices = np.vstack([np.ones(4), np.cumprod(1 + RETURNS, axis=0)])
    series = [{"name": n, "prices": listed(own)} for n, own in zip("abcd", prices.T, strict=True)]
    assert mean_losses(run(RETURNS, series=series, **options)) == pytest.approx(expected)


def test_simulated_paths_have_the_variance_of_the_formula():
    returns = market(3, 3000, seed=1)[0]
    models = [{"kind": "ccc"}, {"kind": "ccc", "name": "paths", "distribution": EMPIRICAL}]
    options = {"window": {"size": 3000}, "horizons": [10], "tail_probabilities": [0.1]}
    normal, paths = run(returns, models=models, paths=50_000, **options).result.next
    assert paths.risk[0].value_at_risk == pytest.approx(normal.risk[0].value_at_risk, rel=0.08)


def test_optimal_forecasts_follow_the_portfolios_law():
    optimal = [{"kind": "linlin", "under": 0.01, "over": 0.99}, {"kind": "linex", "a": 20}]
    result = run(RETURNS, models=MODELS, optimal=optimal, window={"size": 420}).result
    for forecast in result.next:
        assert forecast.optimal[0].value == pytest.approx(-forecast.risk[0].value_at_risk)
    dcc, ccc, _, sample = (forecast.optimal[1] for forecast in result.next)
    assert sample.value == pytest.approx(-20 * result.next[3].variance / 2)
    assert dcc.value < result.next[0].mean
    assert ccc.value is None
    assert "infinite" in ccc.reason


def test_the_next_matrix_gives_the_next_variance(base):
    x = np.array([0.7, -0.3, 0.6, 0])
    for model, forecast in zip(base.result.models, base.result.next, strict=False):
        matrix = np.array(CovarianceMatrix.of(model, base.result.assets).covariance)
        assert x @ matrix @ x == pytest.approx(forecast.variance)


def test_supplied_matrices_are_scored_by_the_formulas():
    supplied = [{"name": "truth", "entries": entries(TRUTH)}]
    early = np.roll(TRUTH, -1, axis=0) * 252
    supplied.append({"name": "early", "entries": entries(early), "lag": 1, "periods_per_year": 252})
    outcome = run(RETURNS, models=MODELS[3:], covariance_forecasts=supplied)
    matrices, returns = TRUTH[250:], RETURNS[250:]
    distances = np.einsum("ti,tij,tj->t", returns, np.linalg.inv(matrices), returns)
    for name in ("truth", "early"):
        expected = np.mean(np.linalg.slogdet(matrices)[1] + distances)
        assert mean_losses(outcome)["qlike", name] == pytest.approx(expected)
    assert vars_of(outcome)[1] == pytest.approx(2.326348 * np.sqrt(matrices.mean(axis=(1, 2))))
    assert outcome.result.horizons[0].evaluation.decision.use != "sample"


def test_holidays_late_starts_and_ends_drop_no_date():
    returns = RETURNS.copy()
    returns[::23, 0] = returns[:200, 1] = returns[300:, 2] = returns[310] = np.nan
    outcome = run(returns, dates=dates(420), **OPTIONS)
    (scored, _), result = outcome.result.horizons, outcome.result
    assert (scored.evaluation.observations, scored.evaluation.dropped) == (169, 0)
    assert scored.var_evaluations[0].observations == 169
    assert result.assets == ["a", "b", "d"]
    assert [each.position for each in result.next[0].risk[0].contributions] == pytest.approx(
        [1 / 3] * 3
    )
    assert "history_filled" in codes(outcome)

    stuck = run(returns, positions=held(a=1, c=1), models=MODELS[3:], refit_every=50)
    assert "position_not_forecast" in codes(stuck)
    assert "'c'" in stuck.result.next[0].reason
    assert stuck.result.horizons[0].var_evaluations[0].observations == 100


def test_a_filled_past_keeps_the_correlation_that_zeros_would_lose():
    generator = np.random.default_rng(0)
    z = generator.normal(size=(1000, 20)) + generator.normal(size=(1000, 1))
    late = z.copy()
    late[:750, :5] = np.nan
    assert np.corrcoef(filled(late, 0).T)[:5, 5:].mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("signs", [(1, -1, 0), (1, 1, 1)], ids=["a hedge", "near copies"])
def test_late_starts_keep_the_risk_of_assets_that_track_each_other(signs):
    returns, _ = market(6, 1000, seed=3)
    returns[:, 4:] = returns[:, 3:4] + 5e-4 * np.random.default_rng(0).normal(size=(1000, 2))
    late = returns.copy()
    late[:500, 4] = late[:700, 5] = np.nan
    options = {
        "window": {"size": 1000},
        "positions": held(**dict(zip("def", signs, strict=True))),
        "models": [{"kind": "ewma", "distribution": EMPIRICAL}, {"kind": "ccc"}],
    }
    whole, short = (run(own, **options).result.next for own in (returns, late))
    for expected, found in zip(whole, short, strict=True):
        # Filled from the mean of all assets alone, the hedge's VaR is over ten times too high.
        assert 0.8 < found.risk[0].value_at_risk / expected.risk[0].value_at_risk < 2.5


def test_an_asset_that_is_not_held_adds_no_days_to_the_portfolio():
    returns = RETURNS.copy()
    returns[np.isin(np.arange(len(returns)) % 7, (2, 3)), :2] = np.nan
    options = {"positions": held(a=2, b=-1), "horizons": [1, 3], "paths": 1000}
    options["models"] = [{"kind": "ewma", "distribution": EMPIRICAL}]
    alone, beside = (run(own, **options).result for own in (returns[:, :2], returns))
    for ours, expected in zip(beside.next, alone.next, strict=True):
        assert ours.risk[0].value_at_risk == pytest.approx(expected.risk[0].value_at_risk)
    assert [each.var_evaluations[0].observations for each in beside.horizons] == [50, 48]


@pytest.mark.parametrize("definition", members(AnyModel), ids=lambda each: each.__name__)
def test_any_model_of_returns_alone_is_a_margin(definition):
    (kind,) = definition.model_fields["kind"].annotation.__args__
    needs = {
        "combination": {"members": [{"kind": "garch"}, {"kind": "riskmetrics"}]},
    }
    if kind in ("given", "supplied"):
        return
    model = {
        "kind": "dcc",
        "margin": {"kind": kind} | needs.get(kind, {}),
        "distribution": EMPIRICAL,
    }
    options = {"models": [model], "horizons": [1, 2], "paths": 1000, "window": {"size": 420}}
    if kind in ("harq", "log_har", "realized_garch", "historical_simulation"):
        with pytest.raises(InvalidInputError, match="needs more than returns"):
            run(RETURNS[:, :2], **options)
    else:
        assert all(
            own.risk[0].value_at_risk > 0 for own in run(RETURNS[:, :2], **options).result.next
        )
