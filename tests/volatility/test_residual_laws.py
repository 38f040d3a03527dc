"""Historical simulation, filtered simulation and Pareto tails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from app.errors import InvalidInputError
from app.schemas.backtest import BacktestRequest
from app.services.backtest import plan
from app.services.forecasting.chunking import Task
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import run_task
from app.volatility.distributions.empirical import EmpiricalLaw
from app.volatility.distributions.pareto_tails import ParetoTails
from tests.predictors.helpers import LINLIN, best, codes, fixed, given, linex, run_forecast
from tests.support import garch_returns, public_data

HISTORICAL = {"kind": "historical_simulation"}
EMPIRICAL, PARETO = {"kind": "empirical"}, {"kind": "pareto_tails"}
HEAVY = np.random.default_rng(2).standard_t(4, 1000)
# Gains are uniform, and so bounded. Losses have a power tail.
LOPSIDED = np.where(HEAVY > 0, stats.t.cdf(HEAVY, 4) - 0.5, HEAVY)


@pytest.fixture(scope="module")
def sp500():
    closes = pd.read_csv(public_data("sp500_daily_full.csv"))["close"]
    return (100 * np.log(closes).diff())[-1000:].tolist()


def limits(outcome):
    risks = outcome.result.steps[-1].risk
    return [value for risk in risks for value in (risk.value_at_risk, risk.expected_shortfall)]


def pareto_law(sample, exceedances=None):
    tails = ParetoTails(kind="pareto_tails", exceedances=exceedances)
    return tails.law(EmpiricalLaw.of([sample]))


def every_origin(**fields):
    study = Study.of(BacktestRequest.model_validate(fields))
    return run_task(study, Task(0, 0, study.origins, 0.0))


@pytest.mark.parametrize(
    ("length", "expected"),
    [
        (250, [3.002265, 3.503680, 1.961387, 2.814735]),
        (1000, [2.132596, 2.717187, 1.648612, 2.225423]),
    ],
)
def test_historical_simulation_of_the_sp500(sp500, length, expected):
    model = HISTORICAL | {"length": length}
    outcome = run_forecast(returns=sp500, model=model, tail_probabilities=[0.01, 0.025])
    assert_allclose(limits(outcome), expected, atol=5e-7)


@pytest.mark.parametrize(
    ("distribution", "expected", "tail"),
    [
        (EMPIRICAL, [2.370656, 2.762297], []),
        (PARETO | {"exceedances": 100}, [2.387101, 2.684444], [1.323487, -0.307032, 0.902204]),
    ],
)
def test_filtered_tails_of_the_sp500(sp500, distribution, expected, tail):
    model = fixed("garch", "constant", distribution, mu=0.07, omega=0.07, alpha1=0.15, beta1=0.74)
    outcome = run_forecast(returns=sp500, model=model, tail_probabilities=[0.01])
    assert outcome.result.steps[0].variance == pytest.approx(0.763030, abs=5e-7)
    assert_allclose(limits(outcome), expected, atol=1e-6)
    fitted = [p.value for p in outcome.result.model.parameters if p.name.startswith("lower_tail")]
    assert_allclose(fitted, tail, atol=1e-6)


def test_pareto_tail_of_the_danish_fire_losses():
    losses = np.sort(pd.read_csv(public_data("danish.csv"))["loss"].to_numpy())
    losses[-110] = 10  # The published fit has a round threshold.
    model = given(distribution=PARETO | {"exceedances": 109})
    outcome = run_forecast(returns=(-losses).tolist(), model=model, tail_probabilities=[0.01])
    fitted = [parameter.value for parameter in outcome.result.model.parameters[2:5]]
    assert_allclose(fitted, [10, 0.496986, 6.975468], atol=1e-6)
    assert_allclose(limits(outcome), [27.28999, 58.24010], atol=1e-5)


@pytest.mark.parametrize("shape", [-0.6, -0.1, 0.0, 0.3, 1.2])
def test_the_pareto_fit_is_scipys(shape):
    excesses = stats.genpareto.rvs(shape, size=80, random_state=1)
    sample = np.concatenate([-excesses, np.zeros(20), excesses])
    tail, peer = pareto_law(sample, 80).lower, stats.genpareto.fit(excesses, floc=0)
    assert_allclose([tail.shape[0], tail.scale[0]], peer[::2], atol=5e-4)


@pytest.mark.parametrize("bound", [-9.0, -2.0, 0.1, 0.45, np.inf])
def test_partial_moments_and_quadrature_of_pareto_tails_match_integration(bound):
    law, body = pareto_law(LOPSIDED), np.sort(LOPSIDED)[100:-100]

    def of_tail(function, tail, side):
        peer = stats.genpareto(tail.shape[0], tail.threshold[0], tail.scale[0])
        cut = peer.sf(side * bound)
        between = (0, cut) if side < 0 else (cut, 1)
        return integrate.quad(lambda share: function(side * peer.isf(share)), *between)[0] / 10

    for order in (0, 1):
        tails = [
            of_tail(lambda z, k=order: z**k, *own) for own in ((law.lower, -1), (law.upper, 1))
        ]
        expected = sum(tails) + np.sum(body[body <= bound] ** order) / 1000
        assert law.partial_moment(order, np.array([bound]))[0] == pytest.approx(expected, rel=1e-6)
    nodes, log_weights = law.rule([np.array([bound])])
    by_rule = np.sum(nodes**2 * (nodes <= bound) * np.exp(log_weights))
    assert law.partial_moment(2, np.array([bound]))[0] == pytest.approx(by_rule)


def test_draws_from_pareto_tails_follow_the_law():
    law = pareto_law(LOPSIDED)
    draws = law.draw(np.random.default_rng(0), 200_000)
    for probability in (0.001, 0.05, 0.3, 0.93):
        share = np.mean(draws <= law.quantile(probability))
        assert share == pytest.approx(probability, abs=0.012 * probability**0.5)


def test_rolling_limits_and_pit_match_numpy_on_returns_with_ties():
    returns, length = np.round(garch_returns(700), 1) + 0.03, 100
    probabilities = [0.01, 0.07, 0.29]  # 100 × 0.07 and 100 × 0.29 both round off a whole number.
    found = every_origin(
        returns=returns.tolist(),
        models=[HISTORICAL | {"length": length}],
        window={"size": length},
        refit_every=50,
        tail_probabilities=probabilities,
    )
    windows = np.lib.stride_tricks.sliding_window_view(returns, length)
    worst = np.sort(-windows, axis=1)[:, ::-1]
    for beyond, var, shortfall in zip(
        [1, 7, 29], *np.reshape(found.risk[0], (3, 2, -1)).swapaxes(0, 1), strict=True
    ):
        assert_allclose(var, worst[:, beyond], rtol=1e-12)
        assert_allclose(shortfall, worst[:, :beyond].mean(axis=1), rtol=1e-9)
        assert_array_equal(-returns[length:] > var[:-1], -returns[length:] > worst[:-1, beyond])
    ranks = stats.rankdata(np.column_stack([windows[:-1], returns[length:]]), axis=1)[:, -1]
    assert_allclose(found.pit[0][:-1], (ranks - 0.5) / (length + 1))
    assert found.pit[0][-1] is None


def test_riskmetrics_with_its_residuals_is_hull_and_whites_method():
    returns = garch_returns(900)
    model = {"kind": "riskmetrics", "distribution": EMPIRICAL}
    found = every_origin(
        returns=returns.tolist(), models=[model], window={"size": 500}, tail_probabilities=[0.01]
    )
    variances = pd.Series(returns**2).ewm(alpha=0.06, adjust=False).mean()
    losses = (-returns / variances.shift() ** 0.5).rolling(500)
    expected = variances**0.5 * losses.apply(lambda own: np.sort(own)[-6], raw=True)
    assert_allclose(found.risk[0][0][-100:], expected[-100:], rtol=1e-6)


@pytest.mark.parametrize("kind", ["har", "ema", "exponential_smoothing", "combination"])
def test_residuals_are_returns_over_the_fitted_volatility(kind):
    returns = garch_returns(400)
    members = (
        {"members": [{"kind": "regression"}, given(0.0, 2.0)]} if kind == "combination" else {}
    )
    model = {"kind": kind, "distribution": EMPIRICAL} | members
    outcome = run_forecast(returns=returns.tolist(), model=model, tail_probabilities=[0.013])
    (series,) = outcome.series
    losses = np.sort(-returns[series.rows] / np.sqrt(series.forecasts[0].values))[::-1]
    expected = outcome.result.steps[0].variance ** 0.5 * losses[int(0.013 * len(losses))]
    assert limits(outcome)[0] == pytest.approx(expected)


def test_optima_are_those_of_the_sample_though_it_is_not_centred():
    returns = 0.4 + 2 * HEAVY
    model = given(distribution=EMPIRICAL)
    losses = [linex(0.3), LINLIN, {"kind": "quadquad", "under": 3.0, "over": 1.0}, {"kind": "mse"}]
    step = run_forecast(returns=returns.tolist(), model=model, losses=losses).result.steps[0]
    expected = [
        -np.log(np.mean(np.exp(-0.3 * returns))) / 0.3,
        np.quantile(returns, 0.95, method="inverted_cdf"),
        stats.expectile(returns, 0.75),
        returns.mean(),
    ]
    assert_allclose([optimum.value for optimum in step.optimal], expected, rtol=1e-9)
    for optimum in step.optimal:
        cost = optimum.loss(returns, np.array(optimum.value)).mean()
        assert optimum.expected_loss == pytest.approx(cost)
    for target, values in ("variance", returns**2), ("absolute_return", np.abs(returns)):
        found = best(losses[2], returns=returns.tolist(), model=model, target=target)
        assert found.value == pytest.approx(stats.expectile(values, 0.75))


def test_linex_has_an_optimum_only_on_a_side_whose_tail_is_bounded():
    fields = {"returns": LOPSIDED.tolist(), "model": given(distribution=PARETO)}
    assert best(linex(-2.0), **fields).value == pytest.approx(
        np.log(np.mean(np.exp(2 * LOPSIDED))) / 2, abs=2e-3
    )
    with pytest.raises(InvalidInputError, match="No a of this sign"):
        best(linex(0.01), **fields)


def test_expected_shortfall_needs_a_mean_in_the_lower_tail_alone():
    wild = np.where(HEAVY > 0, HEAVY**8, HEAVY)
    fields = {"model": given(distribution=PARETO), "tail_probabilities": [0.01]}
    assert limits(run_forecast(returns=wild.tolist(), **fields))[1] > 0
    assert limits(run_forecast(returns=(-wild).tolist(), **fields))[1] is None


def test_a_zero_residual_leaves_the_log_variance_without_an_expectation():
    fields = {"model": given(distribution=EMPIRICAL), "target": "log_variance"}
    found = best({"kind": "mse"}, returns=HEAVY.tolist(), **fields)
    assert found.value == pytest.approx(np.log(HEAVY**2).mean())
    with pytest.raises(InvalidInputError, match="no optimum"):
        best({"kind": "mse"}, returns=[0.0, *HEAVY], **fields)


def test_later_steps_draw_residuals_through_the_recursion():
    returns, parameters = garch_returns(500) * 1.2, {"omega": 0.05, "alpha1": 0.15, "beta1": 0.8}
    outcome = run_forecast(
        returns=returns.tolist(),
        model=fixed("garch", distribution=EMPIRICAL, **parameters),
        horizon=5,
        cumulative=True,
        tail_probabilities=[0.025],
        losses=[linex(0.1)],
    )
    variance, shocks = np.mean(returns**2), []
    for value in returns:
        shocks.append(value / variance**0.5)
        variance = 0.05 + 0.15 * value**2 + 0.8 * variance
    total = 0
    for z in np.random.default_rng(5).choice(shocks, (5, 200_000)):
        total, variance = total + variance**0.5 * z, 0.05 + (0.15 * z**2 + 0.8) * variance
    var = -np.quantile(total, 0.025)
    assert_allclose(limits(outcome), [var, -total[total < -var].mean()], rtol=0.02)
    # Bounded shocks give LINEX an optimum at every step, which normal ones do not.
    (optimum,) = outcome.result.steps[-1].optimal
    assert optimum.method == "simulation"
    assert optimum.value == pytest.approx(-10 * np.log(np.exp(-total / 10).mean()), abs=0.04)


def test_residuals_take_up_a_proxys_missing_overnight_move():
    returns = garch_returns(600)
    fields = {
        "returns": returns.tolist(),
        "tail_probabilities": [0.025],
        "horizon": 3,
        "paths": 1000,
    }
    fields["model"] = {"kind": "har", "distribution": EMPIRICAL}
    whole, part = (
        run_forecast(realized_variance=(share * returns**2).tolist(), **fields)
        for share in (1, 0.6)
    )
    assert_allclose(limits(part), limits(whole))
    assert "proxy_understates_risk" not in codes(part)


@pytest.mark.parametrize(("kind", "warns"), [("random_walk", True), ("riskmetrics", False)])
def test_residuals_of_a_variance_near_zero_are_warned_of(kind, warns):
    outcome = run_forecast(returns=HEAVY.tolist(), model={"kind": kind, "distribution": EMPIRICAL})
    assert ("extreme_residual" in codes(outcome)) == warns


@pytest.mark.parametrize("horizons", [[1], [5]])
@pytest.mark.parametrize(
    ("model", "size", "complaint"),
    [
        (HISTORICAL, 300, "at least 1,000 rows.* has 250. Add 750"),
        (HISTORICAL, 200, "at least 250 rows"),
        ({"kind": "har", "distribution": EMPIRICAL}, 300, "at least 1,000 rows.* Add 722"),
        ({"kind": "riskmetrics", "distribution": PARETO}, 60, "at least 100 rows"),
        (HISTORICAL | {"distribution": PARETO | {"exceedances": 125}}, 300, "at least 251 rows"),
    ],
)
def test_too_short_a_window_is_refused_before_any_work(model, size, complaint, horizons):
    request = {"returns": HEAVY.tolist(), "models": [model], "window": {"size": size}}
    request |= {"tail_probabilities": [0.001], "horizons": horizons}
    with pytest.raises(InvalidInputError, match=complaint) as refusal:
        plan(BacktestRequest.model_validate(request))
    assert (refusal.value.code, refusal.value.pointer) == ("too_few_rows", "/models/0")


@pytest.mark.parametrize(
    "fields",
    [
        {
            "model": {"kind": "har", "distribution": EMPIRICAL},
            "realized_variance": [1.0, 2, 4] * 30,
        },
        {"model": given(distribution=PARETO)},
        {
            "model": fixed("garch", distribution=EMPIRICAL, omega=0.1, alpha1=0.1, beta1=0.8),
            "conditioning": "unconditional",
        },
    ],
)
def test_residual_laws_need_returns(fields):
    with pytest.raises(InvalidInputError, match="Send `returns`"):
        run_forecast(**fields)


@pytest.mark.parametrize("distribution", [EMPIRICAL, PARETO])
@pytest.mark.parametrize("kind", ["historical_simulation", "moving_average"])
def test_a_standstill_gives_limits_of_zero_and_no_nan(kind, distribution):
    returns = np.concatenate([HEAVY[:120], np.zeros(130), HEAVY[:20]])
    model = {"kind": kind, "distribution": distribution}
    found = every_origin(
        returns=returns.tolist(),
        models=[model | {"length": 100 if kind == "historical_simulation" else 10}],
        window={"size": 120},
        tail_probabilities=[0.05],
    )
    assert None not in found.risk[0][0] + found.pit[0][:-1]
    assert found.risk[0][0][125] == pytest.approx(0, abs=1e-50)
