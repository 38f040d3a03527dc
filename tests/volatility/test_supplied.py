"""A forecast made elsewhere, as a model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from app.errors import InvalidInputError
from tests.predictors.helpers import LINLIN, codes, linex, run_backtest, run_forecast, student
from tests.support import garch_path

RETURNS, TRUTH = garch_path(1501)
RETURNS, AHEAD = RETURNS[:-1], TRUTH[1:]
SUPPLIED = {"kind": "supplied", "regressor": "x"}


def data(values=AHEAD, returns=RETURNS, **options):
    regressor = {"name": "x", "values": np.asarray(values).tolist(), **options}
    return {"returns": returns.tolist(), "regressors": [regressor]}


def riskmetrics(returns):
    """The variance of each row, and of the next."""
    variances = [np.mean(returns[:17] ** 2)]
    for value in returns:
        variances.append(0.94 * variances[-1] + 0.06 * value**2)
    return np.array(variances)


def parameters(**fields):
    return [each.value for each in run_forecast(**fields).result.model.parameters]


@pytest.mark.parametrize(
    ("law", "loss"),
    [
        ({"kind": "normal"}, linex(0.5)),
        (student(6), LINLIN),
        ({"kind": "empirical"}, linex(0.5)),
        ({"kind": "pareto_tails"}, LINLIN),
    ],
)
@pytest.mark.parametrize("target", ["return", "variance"])
def test_fed_riskmetrics_own_variances_it_is_riskmetrics(law, loss, target):
    loss = LINLIN if target == "variance" else loss
    models = [
        model | {"distribution": law, "name": f"{model['kind']} {name}", "predictor": predictor}
        for name, predictor in (
            ("mean", {"kind": "mean"}),
            ("best", {"kind": "optimal", "loss": loss}),
        )
        for model in ({"kind": "riskmetrics"}, SUPPLIED)
    ]
    sent = data(riskmetrics(RETURNS[:700]), np.append(RETURNS[:700], None), known_in_advance=True)
    run = run_backtest(
        **sent, models=models, target=target, window={"size": 600}, tail_probabilities=[0.025]
    )
    forecasts, risk = run.series[0].forecasts, run.series[0].risk
    for ours in (0, 2):
        assert_allclose(forecasts[ours + 1].values, forecasts[ours].values, 1e-7, 1e-12)
        assert_allclose(risk[ours + 1].value_at_risk, risk[ours].value_at_risk, 1e-7)
        assert_allclose(risk[ours + 1].expected_shortfall, risk[ours].expected_shortfall, 1e-7)
    assert_allclose(run.result.next[3].value, run.result.next[2].value, 1e-7)


@pytest.mark.parametrize("bias", [lambda h: 3 * h, lambda h: h**2, np.sqrt, lambda h: 1 / h])
def test_a_calibration_has_the_least_qlike(bias):
    supplied, squares = bias(AHEAD), RETURNS[1:] ** 2

    def qlike(point):
        variances = point[0] + point[1] * supplied[:-1]
        return np.mean(np.log(variances) + squares / variances)

    best = optimize.minimize(qlike, [0.5, 0.5], bounds=[(1e-12, None)] * 2, tol=1e-14)
    linear = parameters(**data(supplied), model=SUPPLIED | {"calibration": "linear"})
    assert_allclose(linear, best.x, atol=1e-4)
    scaled = parameters(**data(supplied), model=SUPPLIED | {"calibration": "scale"})
    assert_allclose(scaled, [np.mean(squares / supplied[:-1])])


def test_a_free_shape_is_fitted_by_likelihood():
    shocks = np.random.default_rng(3).standard_t(5, len(RETURNS)) * np.sqrt(3 / 5)
    sent = data(returns=shocks * np.sqrt(TRUTH[:-1]))
    best = optimize.minimize_scalar(
        lambda v: -stats.t.logpdf(shocks[1:], v, scale=np.sqrt(1 - 2 / v)).sum(), bounds=(2.1, 50)
    )
    fitted = parameters(**sent, model=SUPPLIED | {"distribution": {"kind": "student_t"}})
    assert_allclose(fitted, [best.x], 1e-4)
    half_set = {"kind": "skew_t", "skew": 0.0}
    assert_allclose(
        parameters(**sent, model=SUPPLIED | {"distribution": half_set}), [best.x, 0], 1e-4
    )


def test_a_horizon_that_the_series_does_not_cover_is_refused():
    for run, fields in (
        (run_forecast, {"model": SUPPLIED, "horizon": 2}),
        (run_backtest, {"models": [SUPPLIED], "horizons": [1, 5]}),
    ):
        with pytest.raises(InvalidInputError) as refusal:
            run(**data(), **fields)
        assert refusal.value.code == "horizon_not_covered"
    last = run_forecast(**data(), model=SUPPLIED | {"horizon": 21}, horizon=21).result.steps[-1]
    assert last.cumulative_variance == pytest.approx(21 * AHEAD[-1])


def test_it_is_a_member_of_a_combination():
    model = {"kind": "combination", "members": [SUPPLIED, {"kind": "riskmetrics"}]}
    variance = run_forecast(**data(), model=model).result.steps[0].variance
    assert variance == pytest.approx((AHEAD[-1] + riskmetrics(RETURNS)[-1]) / 2)


def test_its_unit_and_its_timing_are_checked():
    annual = np.sqrt(252 * AHEAD)
    warnings = run_forecast(**data(annual), model=SUPPLIED).warnings
    (warning,) = (each for each in warnings if each.code == "unit_mismatch")
    assert 'set `unit: "volatility"`; and it is annualised' in warning.detail
    assert not run_forecast(
        **data(annual, unit="volatility", periods_per_year=252), model=SUPPLIED
    ).warnings
    assert "look_ahead" in codes(run_forecast(**data(known_in_advance=True), model=SUPPLIED))


def test_rows_before_the_forecast_begins_are_left_out_with_a_note():
    late = run_backtest(**data([None] * 200 + AHEAD[200:].tolist()), models=[SUPPLIED])
    assert "regressors_start_late" in codes(late)
    assert late.series[0].rows[0] == 1200
    assert_allclose(late.series[0].forecasts[0].values, TRUTH[1200:-1])


def test_a_monitor_issues_what_a_backtest_does_and_refuses_a_longer_horizon(client):
    options = {"models": [SUPPLIED | {"calibration": "scale"}], "window": {"size": 100}}
    options["tail_probabilities"] = [0.05]
    sent = data(AHEAD[:160], RETURNS[:160])
    dates = np.busday_offset("2020-01-06", np.arange(160)).astype(str).tolist()
    monitor = client.post("/v1/monitors", json=options).json()
    state = client.post(f"/v1/monitors/{monitor['id']}/rows", json=sent | {"dates": dates}).json()
    expected = run_backtest(**sent, **options).result.next[0]
    assert state["next"][0]["value"] == pytest.approx(expected.value)
    refusal = client.post("/v1/monitors", json=options | {"horizon": 2}).json()
    assert refusal["code"] == "horizon_not_covered"
