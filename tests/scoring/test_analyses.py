import numpy as np
import pytest

from app.inference.murphy import mean_curve, quantile_curve
from tests.scoring.helpers import RETURNS, TRUTH, kinds, run, with_value

SPREAD = {"low": 0.7 * TRUTH, "truth": TRUTH, "high": 1.5 * TRUTH}


def test_plain_names_give_every_analysis_and_none_comes_unasked():
    asked = run(SPREAD, returns=RETURNS, analyses=["sensitivity", "murphy", "stability"]).result
    assert [curve.family for curve in asked.sensitivity] == ["robust", "linex", "linlin"]
    assert [diagram.quantile for diagram in asked.murphy] == [None, 0.05, 0.5, 0.95]
    assert [paths.title for paths in asked.stability] == ["qlike", "mse"]
    unasked = run(SPREAD, returns=RETURNS).result
    assert unasked.sensitivity == unasked.murphy == unasked.stability == []


@pytest.mark.parametrize(
    ("family", "value", "loss"),
    [
        ("robust", -3, {"kind": "robust", "b": -3}),
        ("linex", -0.2, {"kind": "linex", "a": -0.2}),
        ("linex", 0, {"kind": "mse"}),
        ("linlin", 0.25, {"kind": "linlin", "under": 0.25, "over": 0.75}),
    ],
)
def test_a_grid_point_equals_an_evaluation_under_that_loss(family, value, loss):
    analysis = {"kind": "sensitivity", "family": family, "grid": [value, 0.5]}
    result = run(SPREAD, returns=RETURNS, losses=[loss], analyses=[analysis]).result
    point, score = result.sensitivity[0].points[0], result.scores[0]
    assert point.comparisons == score.comparisons
    assert [(p.name, p.mean_loss) for p in point.ranking] == [
        (standing.name, standing.mean_loss) for standing in score.ranking
    ]


def test_every_change_of_winner_is_found_between_two_grid_points():
    analysis = {"kind": "sensitivity", "family": "linlin", "grid": [0.05, 0.95]}
    (curve,) = run(SPREAD, returns=RETURNS, analyses=[analysis]).result.sensitivity
    assert [(c.below, c.above) for c in curve.changes] == [("low", "truth"), ("truth", "high")]
    for change in curve.changes:
        # Linlin is under·e + max(-e, 0), so two forecasts' mean losses cross at one known weight.
        first, second = (RETURNS**2 - SPREAD[name] for name in (change.below, change.above))
        crossing = np.mean(np.minimum(first, 0) - np.minimum(second, 0)) / np.mean(first - second)
        assert change.value == pytest.approx(crossing, abs=1e-5)
    assert [point.decisive for point in curve.points] == [True, True]
    assert curve.summary.startswith("The choice matters.")


def test_the_default_linex_grid_follows_the_unit():
    def curve(scale):
        forecasts = {name: scale**2 * values for name, values in SPREAD.items()}
        analyses = [{"kind": "sensitivity", "family": "linex"}]
        return run(forecasts, returns=RETURNS, scale=scale, analyses=analyses).result.sensitivity[0]

    percent, decimal = curve(1.0), curve(0.01)
    assert percent.changes
    expected = [1e4 * change.value for change in percent.changes]
    assert [change.value for change in decimal.changes] == pytest.approx(expected, rel=1e-4)


def test_murphy_curves_equal_the_elementary_scores_even_on_ties():
    actual, forecast = (RETURNS**2).round(1), TRUTH.round(1)
    thresholds = np.arange(30) / 10
    y, x, theta = actual[:, None], forecast[:, None], thresholds
    expectile = 0.5 * (np.maximum(y - theta, 0) - np.maximum(x - theta, 0) - (y - x) * (theta < x))
    assert mean_curve(actual, forecast, thresholds) == pytest.approx(expectile.mean(axis=0))
    quantile = ((y < x) - 0.9) * (1.0 * (theta < x) - (theta < y))
    assert quantile_curve(actual, forecast, thresholds, 0.9) == pytest.approx(quantile.mean(axis=0))


def test_the_area_under_the_mean_curve_is_a_quarter_of_the_squared_error():
    thresholds = np.linspace(0, 20, 20_001)
    area = np.trapezoid(mean_curve(RETURNS**2, TRUTH, thresholds), thresholds)
    assert area == pytest.approx(np.mean((RETURNS**2 - TRUTH) ** 2) / 4, rel=1e-3)


def test_a_forecast_dominates_only_when_it_is_lowest_at_every_threshold():
    nearer = {"near": 1.1 * TRUTH, "far": 1.5 * TRUTH}
    diagrams = run(nearer, realized_variance=TRUTH, analyses=["murphy"]).result.murphy
    assert [diagram.dominant for diagram in diagrams] == [["near"]] * 4
    crossing = {"low": np.full(1000, 0.5), "high": np.full(1000, 1.5)}
    diagram = run(crossing, returns=RETURNS, analyses=["murphy"]).result.murphy[0]
    assert diagram.dominant == []
    assert len(diagram.thresholds) == 101


def test_a_thinned_path_keeps_its_ends_and_counts_every_row():
    forecasts = {"flat": with_value(np.ones(1000), 0, np.nan), "copy": TRUTH, "truth": TRUTH}
    analyses = [{"kind": "stability", "points": 50}]
    result = run(forecasts, returns=RETURNS, losses=kinds("mse"), analyses=analyses).result
    (stability,) = result.stability
    assert (len(stability.rows), stability.rows[0], stability.rows[-1]) == (50, 1, 999)
    gaps = with_value((RETURNS**2 - 1) ** 2 - (RETURNS**2 - TRUTH) ** 2, 0, 0)
    flat, copy = stability.paths
    assert flat.values == pytest.approx(gaps.cumsum()[stability.rows])
    assert flat.giacomini_white.p_value is not None
    assert copy.giacomini_white.p_value is None
