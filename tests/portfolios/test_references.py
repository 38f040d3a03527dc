"""Values worked by hand, and those of other libraries on the 29 Dow stocks.

The libraries are scikit-learn 1.9.1, non-linear-shrinkage 1.0.0, skfolio 1.12.2 and multiarch
0.2.0. They were given the percent returns as they stand: X is all rows, W the first 1,000, and U is
W over each column's root mean square. Weights are equal.
"""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.optimize import minimize

from app.covariance.correlation import Correlation
from app.covariance.dcc_likelihood import DccObjective, parameters_at
from app.covariance.losses import MATRIX_LOSSES, ScoredMatrix
from app.covariance.shrinkage import correlation_target, linear_intensity
from app.losses import Linex, Linlin
from app.schemas.portfolio import CovarianceMatrix
from app.services.portfolio.risk import ReturnLaws, euler_contributions, scenario_contributions
from app.volatility.distributions import Normal, StudentT
from tests.portfolios.helpers import EMPIRICAL, dow, market, mean_losses, run

H, X = np.array([[1, 0.5], [0.5, 4]]), np.array([0.5, 0.5])
NORMAL = Normal(kind="normal")
WITH_MEAN = {"kind": "garch", "mean": "constant"}


def law(distribution):
    return ReturnLaws(np.zeros(1), np.array([X @ H @ X]), distribution)


def on_dow(rows, model, **options):
    table = dow()[:rows]
    options = {"models": [model], "window": {"size": 1000}, "tail_probabilities": []} | options
    return run(table.to_numpy(), table.columns, **options)


def test_matrix_losses_by_hand():
    scored = ScoredMatrix(H, np.array([[1.0, -2.0]]))
    assert [loss(scored) for loss in MATRIX_LOSSES] == pytest.approx(
        [3.988423, 12.5, 0.390625], abs=1e-6
    )


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (NORMAL, [2.849183, 3.264207]),
        (StudentT(kind="student_t", degrees_of_freedom=5), [3.192253, 4.223945]),
    ],
)
def test_var_and_es_by_hand(distribution, expected):
    totals = law(distribution).figures([0.01], np.zeros(1))[:2, 0]
    assert totals == pytest.approx(expected, abs=1e-6)
    for total in totals:
        assert euler_contributions(total, X, np.zeros(2), H) == pytest.approx(
            [total / 4, 3 * total / 4]
        )


def test_optimal_forecasts_by_hand():
    losses = Linex(kind="linex", a=-0.5), Linlin(kind="linlin", under=0.75, over=0.25)
    values = [law(NORMAL).optimum(loss, []).value for loss in losses]
    assert values == pytest.approx([0.375, 0.826078], abs=1e-6)


def test_dcc_by_hand():
    target, z = np.array([[1, 0.4], [0.4, 1]]), np.array([[1, 0.5], [-2, -1.5], [0.5, -1]])
    fitted, expected = Correlation(target, z, 0.05, 0.9), [0.4, 0.412814, 0.491410, 0.448645]
    for count in (1, 4):
        assert [own[0, 1] for own in fitted.latest(count)] == pytest.approx(
            expected[-count:], abs=1e-6
        )
    sums = [DccObjective(z[:n], target)(np.array([0.05]), np.array([0.9]))[0] for n in range(4)]
    assert np.diff(sums) == pytest.approx([0.837551, 4.361368, 2.019420], abs=1e-6)


def literal_objective(z, target, a, b):
    state, total = target, 0.0
    for row in z:
        correlation = state / np.sqrt(np.outer(np.diag(state), np.diag(state)))
        total += np.linalg.slogdet(correlation)[1] + row @ np.linalg.solve(correlation, row)
        state = (1 - a - b) * target + a * np.outer(row, row) + b * state
    return total


@pytest.mark.parametrize("assets", [2, 7, 30, 31, 65])
def test_the_compiled_objective_is_the_papers(assets):
    z = market(assets, 80)[0] * 80
    target, groups = correlation_target(z, "linear", [""] * assets), -(-assets // 30)
    a, b = np.linspace(0, 0.09, 10), np.linspace(0.9, 0, 10)
    dealt = [slice(first, None, groups) for first in range(groups)]
    for place in (0, 5, 9):
        parts = [literal_objective(z[:, g], target[g, g], a[place], b[place]) for g in dealt]
        assert DccObjective(z, target)(a, b)[place] == pytest.approx(sum(parts), rel=1e-11)


@pytest.mark.parametrize("seed", range(6))
def test_no_other_search_finds_a_better_fit(seed):
    returns, covariances = market(2 + seed, 400, seed)
    z = returns / np.sqrt(np.einsum("tii->ti", covariances))
    # Shuffled rows have no dynamics, so their best fit is at or near a bound.
    z = np.random.default_rng(0).permutation(z) if seed % 2 else z
    objective = DccObjective(z, correlation_target(z, "none", [""] * z.shape[1]))
    best = objective.minima([])[0].point

    def value(point):
        return objective(*parameters_at(point[None]))[0]

    rival = min(minimize(value, x, method="Nelder-Mead").fun for x in (best, [-3.0, 3.0]))
    assert value(best) <= rival + 1e-3


@pytest.mark.parametrize(
    ("rows", "model", "expected", "tolerance"),
    [
        # From empirical_covariance(W, assume_centered=True)
        (1000, {"kind": "sample", "shrinkage": "none"}, (2.327285, 19.507344), 1e-6),
        # From ledoit_wolf(U, assume_centered=True)
        (1000, {"kind": "sample", "shrinkage": "linear"}, (2.288577, 20.443638), 1e-6),
        # From shrink_cov(U, k=0)
        (1000, {"kind": "sample"}, (2.302735, 20.255657), 1e-6),
        # From EWCovariance(half_life=40)
        (
            1000,
            {"kind": "ewma", "half_life": 40, "correlation_half_life": None},
            (0.665177, -6.445501),
            1e-5,
        ),
        # From RegimeAdjustedEWCovariance(half_life=60, corr_half_life=250) with no regime
        (1000, {"kind": "ewma"}, (1.137201, 1.122800), 1e-6),
    ],
)
def test_the_next_matrix_is_the_peers(rows, model, expected, tolerance):
    result = on_dow(rows, model).result
    matrix = np.array(CovarianceMatrix.of(result.models[0], result.assets).covariance)
    entry = matrix[result.assets.index("AAPL"), result.assets.index("IBM")]
    assert (entry, np.linalg.slogdet(matrix)[1]) == pytest.approx(expected, abs=tolerance)


def test_shrinkage_is_the_peers_with_more_assets_than_rows_too():
    table = dow()
    units = table[:1000].to_numpy() / np.sqrt((table[:1000] ** 2).mean().to_numpy())
    assert linear_intensity(units, units.T @ units / 1000) == pytest.approx(0.016632, abs=1e-6)
    few = table[:20].to_numpy()
    sizes = np.sqrt((few**2).mean(axis=0))
    matrix = correlation_target(few, "nonlinear", table.columns) * np.outer(sizes, sizes)
    assert (matrix[0, 1], np.linalg.slogdet(matrix)[1]) == pytest.approx(
        (1.549281, 16.155905), abs=1e-6
    )


def test_nearly_identical_assets_are_shrunk_soundly():
    returns = dow()[:1000].to_numpy().copy()
    returns[:, 1] = returns[:, 0] + 1e-4 * returns[:, 1]
    shrunk = correlation_target(returns, "nonlinear", [""] * 29)
    assert shrunk == pytest.approx(correlation_target(returns, "none", [""] * 29), abs=0.05)


def test_calibration_is_skfolios():
    # online_covariance_forecast_evaluation of the model above on X, with warmup_size=1000
    (found,) = on_dow(None, {"kind": "ewma"}, refit_every=500).result.horizons[0].calibration
    assert (found.mahalanobis, found.bias) == pytest.approx((1.172087, 0.968250), abs=1e-6)


def test_contributions_to_es_are_skfolios():
    # From Portfolio(W, weights, cvar_beta=0.975).contribution(RiskMeasure.CVAR)
    model = {"kind": "sample", "distribution": EMPIRICAL}
    (tail,) = on_dow(1000, model, tail_probabilities=[0.025]).result.next[0].risk
    parts = {each.name: each.expected_shortfall for each in tail.contributions}
    found = parts["AAPL"], parts["JPM"], tail.expected_shortfall
    assert found == pytest.approx((0.178668, 0.360657, 5.295932), abs=1e-6)


def test_a_var_contribution_is_null_where_the_worst_scenarios_are_gains():
    of_var, of_shortfall = scenario_contributions(-np.ones((200, 2)), 0.01, -2.0)
    assert np.isnan(of_var).all()
    assert of_shortfall == pytest.approx([-1, -1])


def test_dcc_is_multiarchs():
    # From DCC(X, convention="tsmarch").fit(), then its VaR, ES and ten-step volatility
    model = {"kind": "dcc", "shrinkage": "none", "margin": WITH_MEAN}
    options = {"window": {"size": 5000}, "tail_probabilities": [0.01], "horizons": [1, 10]}
    table = dow() / 100
    result = run(table.to_numpy(), table.columns, models=[model], scale=100, **options).result
    assert [p.value for p in result.models[0].parameters] == pytest.approx(
        [0.004353, 0.974960], abs=1e-4
    )
    (tail,), ten_days = result.next[0].risk, result.next[1]
    found = tail.value_at_risk, tail.expected_shortfall, ten_days.variance**0.5
    assert found == pytest.approx((1.6580, 1.9088, 2.4467), abs=1e-3)


def test_dcc_finds_the_better_of_two_minima():
    # multiarch stops at 0.0385 and 0.8996, where the log-likelihood is 6.85 lower.
    model = {"kind": "dcc", "shrinkage": "none", "margin": WITH_MEAN}
    result = run(dow()[["AAPL", "IBM"]].to_numpy(), models=[model], window={"size": 5000}).result
    assert [p.value for p in result.models[0].parameters] == pytest.approx(
        [0.00706, 0.99056], abs=1e-4
    )


def test_a_rolling_fit_finds_a_minimum_that_appears_far_from_the_last():
    # At the last refit, a short memory is higher by 3.5 in log-likelihood than the long one before.
    returns = dow().iloc[640:1680]
    options = {"models": [{"kind": "dcc", "shrinkage": "none"}], "window": {"size": 1000}}
    options |= {"tail_probabilities": [], "refit_every": 40}
    with patch("app.services.portfolio.tasks._ROWS_BETWEEN_FRESH_SEARCHES", 10**6):
        [fit] = run(returns.to_numpy(), list(returns), **options).result.models
    assert [each.value for each in fit.parameters] == pytest.approx([0.0109, 0.2625], rel=0.02)


@pytest.mark.slow
def test_losses_out_of_sample_are_an_independent_implementations():
    models = [{"kind": "ccc", "shrinkage": "none"}, {"kind": "dcc"}]
    outcome = on_dow(None, None, models=models, refit_every=5000)
    losses, titles = mean_losses(outcome), [loss.kind for loss in MATRIX_LOSSES]
    assert [losses[t, "ccc"] for t in titles] == pytest.approx(
        [29.8175, 4613.30, 0.59724], rel=1e-3
    )
    assert [losses[t, "dcc"] for t in titles] == pytest.approx(
        [29.1248, 4573.05, 0.56614], rel=1e-3
    )
    parameters = [p.value for p in outcome.result.models[1].parameters]
    assert parameters == pytest.approx([0.00608, 0.96086], rel=1e-3)


def test_filtered_simulation_and_groups_are_an_independent_implementations(monkeypatch):
    monkeypatch.setattr("app.covariance.dcc_likelihood.LARGEST_GROUP", 10)
    model = {"kind": "dcc", "distribution": EMPIRICAL}
    result = on_dow(1000, model, tail_probabilities=[0.01, 0.025]).result
    assert [p.value for p in result.models[0].parameters] == pytest.approx(
        [0.01292, 0.96223], rel=1e-3
    )
    first, second = result.next[0].risk
    apple = next(each for each in second.contributions if each.name == "AAPL")
    found = first.value_at_risk, second.expected_shortfall, apple.expected_shortfall
    assert found == pytest.approx((2.3748, 2.4498, 0.10077), rel=1e-3)
