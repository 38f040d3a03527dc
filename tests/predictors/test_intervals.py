"""Bootstrap intervals for the error of estimation."""

import numpy as np
import pytest
from arch import arch_model
from pydantic import ValidationError

from app.predictors.intervals import percentile_interval
from app.report.forecast import forecast_document
from app.report.source import Setup
from tests.predictors.helpers import LINLIN, codes, fixed, linex, run_forecast
from tests.support import garch_returns, sp500_returns

RETURNS = sp500_returns().to_numpy()[-1000:]
FEW = {"draws": 39}


def ends(interval):
    return np.array([interval.lower, interval.upper], dtype=float)


def figures(step):
    yield step.variance, step.variance_interval
    yield step.cumulative_variance, step.cumulative_variance_interval
    yield from ((best.value, best.interval) for best in step.optimal)
    for risk in step.risk:
        yield risk.value_at_risk, risk.value_at_risk_interval
        yield risk.expected_shortfall, risk.expected_shortfall_interval


def test_the_ends_are_the_50th_and_950th_of_999():
    values = np.random.default_rng(0).permutation(np.arange(1.0, 1000))
    assert percentile_interval(values[None], 0.9).tolist() == [[50, 950]]


def test_the_same_draws_through_arch_give_the_same_interval():
    returns, draws = garch_returns(1500), 19

    def fit(series):
        model = arch_model(series, mean="Zero", rescale=False)
        return model.fit(disp="off", backcast=np.mean(series**2), tol=1e-10)

    def variances(parameters, z=None):
        omega, alpha, beta = parameters
        path = [omega + (alpha + beta) * np.mean(returns**2)]
        for t, e in enumerate(returns):
            path.append(
                omega + alpha * (e**2 if z is None else path[t] * z[t] ** 2) + beta * path[t]
            )
        return np.array(path)

    first, found = fit(returns), []
    for z in np.random.default_rng(7).choice(first.std_resid, (draws, len(returns))):
        refit = fit(z * np.sqrt(variances(first.params, z)[:-1]))
        variance, worst = variances(refit.params)[-1], np.sort(-refit.std_resid)[::-1]
        found.append(
            [variance, np.sqrt(variance) * worst[75], np.sqrt(variance) * worst[:75].mean()]
        )
    (step,) = run_forecast(
        returns=returns.tolist(),
        model={"kind": "garch", "mean": "zero", "distribution": {"kind": "empirical"}},
        tail_probabilities=[0.05],
        uncertainty={"draws": draws},
        seed=7,
    ).result.steps
    ours = [ends(interval) for _, interval in figures(step)][1:]
    np.testing.assert_allclose(ours, np.sort(found, axis=0)[[0, -1]].T, rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({"kind": "garch", "mean": "ar1"}, {"losses": [linex(0.5), LINLIN]}),
        ({"kind": "gjr", "distribution": {"kind": "skew_t"}}, {"cumulative": True}),
        ({"kind": "gjr", "distribution": {"kind": "pareto_tails"}}, {"multi_step": "gaussian"}),
        ({"kind": "egarch"}, {"target": "log_variance", "losses": [linex(0.2)]}),
        ({"kind": "aparch"}, {"target": "variance", "losses": [{"kind": "mse_sd"}]}),
        ({"kind": "figarch", "truncation": 100}, {"target": "absolute_return"}),
        ({"kind": "ks_garch"}, {"losses": [{"kind": "linlin", "under": 1999, "over": 1}]}),
        ({"kind": "garch", "arch_lags": 2, "select_order": "bic"}, {}),
    ],
)
def test_every_figure_lies_in_its_interval_and_is_unchanged_by_it(model, options):
    request = {"returns": RETURNS.tolist(), "model": model, "horizon": 3, "paths": 20_000}
    request |= {"tail_probabilities": [0.025]} | options
    plain, drawn = run_forecast(**request), run_forecast(**request, uncertainty=FEW)
    for before, after in zip(plain.result.steps, drawn.result.steps, strict=True):
        for (value, none), (same, interval) in zip(figures(before), figures(after), strict=True):
            assert (none, same) == (None, value)
            assert interval.lower < value < interval.upper < interval.lower + 2 * abs(value)


def test_intervals_follow_the_unit_and_the_seed():
    def variance(factor, seed):
        request = {"returns": (factor * RETURNS).tolist(), "uncertainty": FEW, "seed": seed}
        return ends(run_forecast(**request).result.steps[0].variance_interval) / factor**2

    np.testing.assert_allclose(variance(1e-2, 1), variance(1, 1), rtol=1e-4)
    assert (variance(1, 2) != variance(1, 1)).all()


def test_an_end_is_null_when_too_many_draws_have_no_optimum():
    request = {"returns": RETURNS.tolist(), "target": "variance", "uncertainty": FEW}
    (step,) = run_forecast(**request).result.steps
    # The optimum is ln(1 + 2ah)/2a, and exists while 1 + 2ah > 0.
    a = -0.495 / step.variance
    (best,) = run_forecast(**request, losses=[linex(a)]).result.steps[0].optimal
    assert best.interval.upper is None
    assert best.interval.lower == pytest.approx(
        np.log1p(2 * a * step.variance_interval.lower) / 2 / a
    )


@pytest.mark.parametrize(
    "options",
    [
        {"model": {"kind": "riskmetrics"}},
        {"model": {"kind": "sv"}},
        {"model": fixed("garch", omega=0.1, alpha1=0.1, beta1=0.8)},
        {"model": {"kind": "realized_garch"}, "realized_variance": (RETURNS**2 + 0.1).tolist()},
        {"conditioning": "unconditional"},
    ],
)
def test_a_model_that_cannot_have_intervals_says_why(options):
    outcome = run_forecast(returns=RETURNS.tolist(), uncertainty=FEW, **options)
    assert "no_interval" in codes(outcome)
    assert outcome.result.uncertainty is outcome.result.steps[0].variance_interval is None


def test_doubtful_intervals_warn_and_the_advice_ends_the_warning():
    def warned(rows, model):
        request = {"returns": sp500_returns().tolist()[-rows:], "tail_probabilities": [0.01]}
        return codes(run_forecast(**request, model=model, uncertainty=FEW))

    doubts = {"few_tail_residuals", "interval_on_bound"}
    assert doubts <= warned(999, {"kind": "arch", "arch_lags": 20})
    assert "interval_on_bound" in warned(3000, {"kind": "gjr"})
    assert not doubts & warned(3000, fixed("gjr", mean="constant", alpha1=0.0))


def test_failed_refits_are_counted():
    returns = RETURNS[-200:].tolist()
    outcome = run_forecast(returns=returns, model={"kind": "egarch"}, uncertainty={"draws": 99})
    assert outcome.result.uncertainty.failed_draws > 9
    assert "many_failed_draws" in codes(outcome)


def test_a_high_level_needs_enough_draws():
    with pytest.raises(ValidationError, match="at least 199 draws"):
        run_forecast(returns=RETURNS.tolist(), uncertainty={"level": 0.99, "draws": 198})


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_report_draws_each_interval_as_a_fan(horizon):
    request = {"returns": RETURNS.tolist(), "horizon": horizon, "tail_probabilities": [0.025]}
    outcome = run_forecast(**request, uncertainty=FEW)
    setup = Setup(unit="day")
    document = forecast_document(outcome.result, setup, outcome.series[0])
    shown = document.sections[0]
    chart = next(each for each in shown.charts if each.kind == "risk_by_horizon")
    lower, upper = np.array(
        [ends(s.risk[0].value_at_risk_interval) for s in outcome.result.steps]
    ).T
    assert chart.figure.data[0].y == [*lower, *upper[::-1]]
    assert "90% interval" in chart.caption
    assert f"{lower[0]:.4g} to" in shown.tables[0].rows[0][1].detail
