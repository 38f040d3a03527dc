"""Simulated optima and risk, against paths that arch draws and against exact answers."""

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from app.errors import InvalidInputError
from tests.predictors.helpers import LINLIN, best, codes, fixed, given, linex, run_forecast, student
from tests.support import garch_returns

RETURNS = garch_returns(400)
GJR = {"mu": 0.05, "ar1": 0.2, "omega": 0.05, "alpha1": 0.05, "gamma1": 0.15, "beta1": 0.8}
FIELDS = {"returns": RETURNS.tolist(), "model": fixed("gjr", "ar1", student(7), **GJR)}


@pytest.fixture(scope="module")
def peer_paths():
    model = arch_model(RETURNS, mean="AR", lags=1, o=1, dist="t")
    generator = np.random.default_rng(5)

    def shocks(size):
        return generator.standard_t(7, size) * np.sqrt(5 / 7)

    fit = model.fix([*GJR.values(), 7])
    drawn = fit.forecast(horizon=10, method="simulation", simulations=300_000, rng=shocks)
    return drawn.simulations.values[-1]


@pytest.mark.parametrize("cumulative", [False, True])
def test_ten_day_risk_matches_paths_from_arch(peer_paths, cumulative):
    outcome = run_forecast(horizon=10, cumulative=cumulative, tail_probabilities=[0.01], **FIELDS)
    (risk,) = outcome.result.steps[-1].risk
    returns = peer_paths.sum(axis=1) if cumulative else peer_paths[:, -1]
    limit = np.quantile(returns, 0.01)
    assert risk.method == "simulation"
    assert abs(risk.value_at_risk + limit) < 4 * risk.value_at_risk_standard_error
    shortfall = -returns[returns < limit].mean()
    assert abs(risk.expected_shortfall - shortfall) < 4 * risk.expected_shortfall_standard_error


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("target", ["return", "absolute_return", "variance", "log_variance"])
def test_multi_step_linlin_matches_paths_from_arch(peer_paths, target, cumulative):
    squares = (peer_paths - peer_paths.mean(axis=0)) ** 2
    rows = {
        "return": peer_paths,
        "absolute_return": np.abs(peer_paths),
        "variance": squares,
        "log_variance": np.log(squares),
    }[target][:, :4]
    found = best(LINLIN, target=target, horizon=4, cumulative=cumulative, **FIELDS)
    quantile = np.quantile(rows.sum(axis=1) if cumulative else rows[:, -1], 0.95)
    assert abs(found.value - quantile) < 4 * found.standard_error


def test_the_standard_error_is_the_spread_across_seeds():
    runs = [best(LINLIN, horizon=2, paths=10_000, seed=seed, **FIELDS) for seed in range(40)]
    claimed = np.mean([run.standard_error for run in runs])
    assert np.std([run.value for run in runs], ddof=1) == pytest.approx(claimed, rel=0.3)


def test_a_step_does_not_depend_on_the_horizon_asked_for():
    short, long = (run_forecast(losses=[LINLIN], horizon=h, **FIELDS).result for h in (3, 6))
    assert short.steps == long.steps[:3]


def test_a_sum_of_normal_returns_needs_no_simulation():
    outcome = run_forecast(
        model=given(0.1, 4),
        horizon=9,
        cumulative=True,
        losses=[linex(0.5)],
        tail_probabilities=[0.01],
    )
    last = outcome.result.steps[-1]
    assert last.optimal[0].value == pytest.approx(0.9 - 0.5 * 36 / 2)
    assert last.risk[0].value_at_risk == pytest.approx(-stats.norm.ppf(0.01, 0.9, 6))
    assert last.risk[0].method == "closed_form"


def test_a_sum_of_squared_normals_is_chi_square():
    found = best(LINLIN, model=given(variance=2), target="variance", horizon=5, cumulative=True)
    assert abs(found.value - 2 * stats.chi2.ppf(0.95, 5)) < 4 * found.standard_error


def test_the_gaussian_approximation_leaves_the_first_step_exact():
    exact, gaussian = (
        run_forecast(losses=[LINLIN], horizon=3, multi_step=choice, **FIELDS).result.steps
        for choice in ("exact", "gaussian")
    )
    assert gaussian[0] == exact[0]
    last = gaussian[2]
    assert last.optimal[0].method == "gaussian_approximation"
    assert last.optimal[0].value == pytest.approx(
        stats.norm.ppf(0.95, last.mean, last.variance**0.5)
    )


@pytest.mark.slow
def test_an_unconditional_optimum_with_no_formula_matches_one_long_path():
    model = fixed("garch", omega=0.05, alpha1=0.08, beta1=0.87)
    found = best(linex(-0.5), model=model, target="log_variance", conditioning="unconditional")
    assert found.method == "simulation"
    assert found.value == pytest.approx(2 * np.log(np.abs(garch_returns(400_000)).mean()), abs=0.02)


def test_long_memory_paths_are_cut_to_fit_in_memory_and_say_so():
    fields = {"returns": RETURNS.tolist(), "model": {"kind": "figarch"}, "paths": 1_000_000}
    assert "paths_reduced" in codes(run_forecast(horizon=12, losses=[LINLIN], **fields))


def test_a_quantile_beyond_the_paths_is_refused():
    with pytest.raises(InvalidInputError, match="at least 100,000") as refusal:
        run_forecast(horizon=2, tail_probabilities=[1e-4], paths=1000, **FIELDS)
    assert refusal.value.pointer == "/tail_probabilities/0"


@pytest.mark.parametrize("kind", ["garch", "ks_garch"])
@pytest.mark.parametrize("unit", [1e-3, 30.0])
def test_a_stationary_simulation_forgets_its_start_in_any_units(kind, unit):
    def value_at_risk(unit, **data):
        alpha = 0.05 * (unit**2 if kind == "ks_garch" else 1)
        model = fixed(kind, omega=0.05 * unit**2, alpha1=alpha, beta1=0.9)
        fields = {"conditioning": "unconditional", "tail_probabilities": [0.01], "paths": 5000}
        return run_forecast(model=model, **fields, **data).result.steps[0].risk[0].value_at_risk

    assert value_at_risk(unit) == pytest.approx(unit * value_at_risk(1.0))
    after_a_crash = [*(unit * RETURNS).tolist(), -1000 * unit]
    assert value_at_risk(unit, returns=after_a_crash) == pytest.approx(value_at_risk(unit))


@pytest.mark.parametrize("a", [0.375, 0.45])
def test_linex_on_the_second_log_variance_matches_quadrature(a):
    model = fixed("garch", omega=0.05, alpha1=0.2, beta1=0.75)
    fields = {"returns": RETURNS.tolist(), "model": model, "target": "log_variance"}
    first, second = run_forecast(losses=[linex(a)], horizon=2, **fields).result.steps
    moment = stats.norm.expect(lambda z: (0.05 + (0.2 * z * z + 0.75) * first.variance) ** -a)
    exact = first.optimal[0].value - np.log(first.variance) - np.log(moment) / a
    assert abs(second.optimal[0].value - exact) < 4 * second.optimal[0].standard_error < 0.005


def test_linex_on_a_sum_of_log_variances_exists_as_far_as_on_one():
    fields = FIELDS | {"target": "log_variance", "horizon": 10, "cumulative": True, "paths": 20_000}
    assert best(linex(0.1), **fields).standard_error > 0
    assert "rough_simulation" in codes(run_forecast(losses=[linex(0.4)], **fields))


@pytest.mark.parametrize("delta", [1.0, 3.0, 3.5])
def test_the_second_aparch_variance_matches_quadrature(delta):
    parameters = {"omega": 0.05, "alpha1": 0.05, "gamma1": 0.0, "beta1": 0.8, "delta": delta}
    model = fixed("aparch", distribution=student(3.2), **parameters)
    first, second = run_forecast(returns=RETURNS.tolist(), model=model, horizon=2).result.steps
    level, law = first.variance ** (delta / 2), stats.t(3.2, scale=np.sqrt(1.2 / 3.2))
    exact = law.expect(lambda z: (0.05 + (0.05 * abs(z) ** delta + 0.8) * level) ** (2 / delta))
    assert second.variance == pytest.approx(exact, rel=0.02)
