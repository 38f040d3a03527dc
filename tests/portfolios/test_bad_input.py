"""Each fault is refused or warned of by name."""

import numpy as np
import pytest

from app.arrays import listed
from app.errors import InvalidInputError
from tests.portfolios.helpers import EMPIRICAL, codes, dates, entries, held, market, run

RETURNS, TRUTH = market(3, 400)
SAMPLE = [{"kind": "sample"}]


def with_column(values):
    return {"returns": np.column_stack([RETURNS, values])}


def desk(matrices=TRUTH, listed_entries=None):
    supplied = {"name": "desk", "entries": listed_entries or entries(matrices)}
    return {"covariance_forecasts": [supplied], "dates": dates(400)}


def with_correlations(row, ab, ac, bc):
    matrices = TRUTH.copy()
    matrices[row] = 1e-4 * np.array([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]])
    return matrices


MIRRORED = {"first": "b", "second": "a", "values": listed(0.9 * TRUTH[:, 0, 1])}
REFUSALS = [
    (with_column(-2 * RETURNS[:, 1]), "collinear_assets", "'b' and 'd'"),
    (with_column(RETURNS[:, 0] - RETURNS[:, 2]), "collinear_assets", "'a', 'c' and 'd'"),
    (with_column(np.full(400, 1e-4)), "constant_returns", "'d'"),
    (with_column(np.append(np.zeros(300), RETURNS[:100, 0])), "constant_returns", "'d'"),
    (with_column(np.full(400, np.nan)) | {"positions": held(d=1)}, "too_few_rows", "'d' has 0"),
    ({"positions": held(a=1, z=1)}, "unknown_asset", "'z'"),
    ({"positions": held(a=1) * 2}, "duplicate_name", "'a'"),
    ({"positions": held(a=[1.0, 2.0])}, "length_mismatch", "/positions/0/value"),
    ({"series": [{"name": str(i)} for i in range(1001)]}, "too_many_series", "1,000"),
    ({"series": []}, "missing_data", "`series`"),
    ({"window": {"size": 10}}, "too_few_rows", "40 rows"),
    ({"models": SAMPLE * 2}, "duplicate_name", "'sample'"),
    ({"models": []}, "missing_data", "horizon 1"),
    ({"benchmark": "x"}, "unknown_benchmark", "'x'"),
    ({"optimal": [{"kind": "qlike"}]}, "loss_needs_variance_target", "qlike"),
    ({"models": [{"kind": "ccc", "margin": {"kind": "harq"}}]}, "unsuitable_margin", "harq"),
    (
        {"models": [{"kind": "sample", "distribution": EMPIRICAL}], "tail_probabilities": [0.001]},
        "too_few_rows",
        "1,000 rows",
    ),
    ({"returns": 100 * RETURNS, "position_unit": "money"}, "return_not_decimal", "Asset 'a'"),
    ({"returns": 100 * RETURNS, "horizons": [10]}, "return_not_decimal", "Asset 'a'"),
    ({"returns": 100 * RETURNS, "return_type": "log"}, "return_not_decimal", "percent"),
    (desk(with_correlations(300, 0.9, 0.9, -0.9)), "not_positive_definite", dates(400)[300]),
    (desk(with_correlations(300, 0.2, 1.5, 0.2)), "invalid_covariance", "'a' and 'c'"),
    (desk(with_correlations(300, 0.2, 0.2, np.nan)), "invalid_covariance", "'b' and 'c'"),
    (desk(listed_entries=[*entries(TRUTH), MIRRORED]), "invalid_covariance", "two different"),
    (desk(listed_entries=entries(TRUTH) * 2), "invalid_covariance", "twice"),
    (desk(listed_entries=entries(TRUTH, "abz")), "unknown_asset", "'z'"),
]


@pytest.mark.parametrize(("options", "code", "words"), REFUSALS, ids=[r[1] for r in REFUSALS])
def test_a_fault_is_refused_by_name(options, code, words):
    with pytest.raises(InvalidInputError) as raised:
        run(**{"returns": RETURNS, "models": SAMPLE} | options)
    assert raised.value.code == code
    assert words in raised.value.detail


def test_more_assets_than_rows_need_shrinkage():
    returns, names = market(50, 45)[0], list(map(str, range(50)))
    options = {"tail_probabilities": [0.05]}
    outcome = run(returns, names, models=SAMPLE, **options)
    assert outcome.result.horizons == []
    assert np.linalg.eigvalsh(outcome.result.models[0].correlation())[0] > 0.01
    assert "nothing_scored" in codes(outcome)
    with pytest.raises(InvalidInputError, match="50 assets over 45 rows"):
        run(returns, names, models=[{"kind": "sample", "shrinkage": "none"}], **options)


def test_a_singular_forecast_keeps_its_var_and_leaves_the_decision():
    outcome = run(RETURNS, models=SAMPLE, **desk(with_correlations(300, 1, 0.5, 0.5)))
    (warning,) = (each for each in outcome.warnings if each.code == "singular_covariance")
    assert warning.dates == (dates(400)[300],)
    (horizon,) = outcome.result.horizons
    assert [each.name for each in horizon.evaluation.scores[0].ranking] == ["sample"]
    assert horizon.calibration[1].mahalanobis is None
    assert [each.name for each in horizon.var_evaluations[0].forecasts] == ["sample", "desk"]


def test_following_the_advice_on_a_short_memory_ends_the_warning():
    (warning,) = run(RETURNS, models=[{"kind": "ewma", "correlation_half_life": 2}]).warnings[:1]
    assert warning.code == "short_correlation_memory"
    assert "to 6 or more" in warning.detail
    advised = run(RETURNS, models=[{"kind": "ewma", "correlation_half_life": 6}])
    assert "short_correlation_memory" not in codes(advised)


def test_a_bad_price_names_its_asset_and_withholds_the_decisions_until_it_is_verified():
    prices = np.cumprod(1 + RETURNS, axis=0)
    prices[320:, 1] /= 2
    series = [{"name": n, "prices": listed(own)} for n, own in zip("abc", prices.T, strict=True)]
    outcome = run(RETURNS, series=series, models=SAMPLE)
    (warning,) = (each for each in outcome.warnings if each.blocks_decision)
    assert (warning.code, warning.rows) == ("suspect_price", (320,))
    assert warning.detail.startswith("Asset 'b'")
    (horizon,) = outcome.result.horizons
    assert horizon.evaluation.decision.status == "check_input"
    assert horizon.var_evaluations[0].decision.status == "check_input"
    assert outcome.result.next[0].implausible == "The latest data of 'b' are in doubt."
    unheld = run(RETURNS, series=series, models=SAMPLE, positions=held(a=1, c=1))
    assert unheld.result.next[0].implausible is None
    series[1]["verified_rows"] = [320]
    verified = run(RETURNS, series=series, models=SAMPLE)
    assert "suspect_price" not in codes(verified)
    assert verified.result.next[0].implausible is None


def test_an_asset_that_has_stopped_since_the_last_refit_puts_next_in_doubt():
    returns = RETURNS.copy()
    returns[-30:, 2] = np.nan
    outcome = run(returns, models=SAMPLE, refit_every=100, positions=held(a=1, c=1))
    assert outcome.result.next[0].implausible == "The latest data of 'c' are in doubt."
    assert any("gap is 30 rows" in each.detail for each in outcome.warnings)


def test_a_held_asset_that_misses_every_weekend_is_warned_of_and_holidays_are_not():
    for closed, warned in ((np.arange(400) % 7 > 4, True), (np.arange(400) % 20 == 0, False)):
        returns = RETURNS.copy()
        returns[closed, 0] = np.nan
        assert ("mixed_calendars" in codes(run(returns, models=SAMPLE))) == warned


def test_an_asset_that_drops_out_of_the_lists_of_holdings_is_warned_of_until_it_is_closed():
    def warned(*values):
        lists = dates(400)[::100]
        positions = [
            {"name": "a", "value": [1, 2, 1, 2], "dates": lists},
            {"name": "b", "value": list(values), "dates": lists},
        ]
        outcome = run(RETURNS, models=SAMPLE, dates=dates(400), positions=positions)
        return "position_carried" in codes(outcome)

    assert warned(1, 1, None, None)
    assert not warned(1, 1, 0, None)
    assert not warned(1, None, 2, None)


def test_weights_do_not_hide_a_slip_in_units():
    assert "portfolio_units" in codes(run(RETURNS * [100, 1, 1], models=SAMPLE))
    assert "portfolio_units" in codes(run(RETURNS, models=SAMPLE, scale=100, positions=held(a=6e6)))
    assert "portfolio_units" not in codes(run(100 * RETURNS, models=SAMPLE))
    with pytest.raises(InvalidInputError, match="Send decimals"):
        run(100 * RETURNS, models=SAMPLE, scale=100)


@pytest.mark.parametrize(
    ("matrices", "code"),
    [
        (1e4 * TRUTH, "unit_mismatch"),
        (TRUTH / 2 + np.einsum("ti,tj->tij", RETURNS, RETURNS) / 2, "look_ahead"),
    ],
)
def test_supplied_matrices_meet_the_checks_of_any_forecast(matrices, code):
    outcome = run(RETURNS, models=SAMPLE, **desk(matrices))
    assert code in codes(outcome)
    (horizon,) = outcome.result.horizons
    assert horizon.evaluation.decision.status == "check_input"
    assert horizon.var_evaluations[0].decision.status == "check_input"


def test_supplied_vars_meet_the_checks_of_any_var():
    var = 2.33 * np.sqrt(TRUTH.mean(axis=(1, 2)))
    for values, flipped in ((var, False), (-var, True)):
        forecast = {"name": "desk", "value_at_risk": listed(values)}
        outcome = run(RETURNS, models=SAMPLE, risk_forecasts=[forecast])
        assert ("var_sign" in codes(outcome)) == flipped
        (tested,) = outcome.result.horizons[0].var_evaluations
        assert (tested.decision.status == "check_input") == flipped
        assert [each.name for each in tested.forecasts] == ["sample", "desk"]
