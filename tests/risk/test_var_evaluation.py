import numpy as np
import pandas as pd
import pytest
from scipy import stats

from app.inference.tail_risk import fz0_loss, quantile_loss
from tests.risk.helpers import normal_limits
from tests.scoring.helpers import RETURNS, TRUTH, refusal, run_var, smoothed, warned, with_value
from tests.support import garch_path, public_data


def breached_at(rows, breaches, probability):
    returns = with_value(np.zeros(rows), breaches, -2)
    return run_var({"desk": np.ones(rows)}, returns=returns, probability=probability).result


def test_the_esback_forecasts_have_155_breaches():
    table = pd.read_csv(public_data("esback_risk_forecasts.csv"))
    limits = {"value_at_risk": table["q"], "expected_shortfall": table["e"]}
    outcome = run_var({"model": limits}, returns=table["r"], probability=0.025, sign="return")
    assert outcome.result.forecasts[0].breaches == 155
    assert not outcome.warnings


def test_with_no_breach_kupiec_stands_and_the_other_tests_say_why_not():
    limits = {"value_at_risk": np.full(250, 4.0), "expected_shortfall": np.full(250, 5.0)}
    outcome = run_var({"desk": limits}, returns=RETURNS[:250])
    (desk,) = outcome.result.forecasts
    assert (desk.breaches, desk.expected_breaches) == (0, 2.5)
    assert [desk.kupiec.statistic, desk.kupiec.p_value] == pytest.approx(
        [5.02517, 0.02498], abs=5e-6
    )
    for test in (
        desk.independence,
        desk.conditional_coverage,
        desk.dynamic_quantile,
        desk.shortfall,
    ):
        assert test.p_value is None
        assert "too few breaches" in test.reason
    # A correct VaR has no breach in 8% of such years.
    assert "do not reject desk" in outcome.result.verdict
    assert "few_breaches" in warned(outcome)


def test_evenly_spaced_breaches_have_the_right_count_and_are_not_independent():
    (desk,) = breached_at(4000, slice(9, None, 20), 0.05).forecasts
    assert desk.kupiec.statistic == pytest.approx(0, abs=1e-9)
    assert desk.conditional_coverage.statistic == pytest.approx(21.0679, abs=5e-5)


def test_a_loss_equal_to_the_limit_is_no_breach():
    result = run_var({"desk": [1, 1, 1]}, returns=[-1, -1.01, 5]).result
    assert result.forecasts[0].breaches == 1


@pytest.mark.parametrize(
    ("count", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")]
)
def test_the_traffic_light_has_basels_zones_on_the_latest_250_rows(count, zone):
    result = breached_at(400, [*range(20), *range(150, 150 + count)], 0.01)
    light = result.forecasts[0].traffic_light
    assert (light.zone, light.statistic, light.regulatory) == (zone, count, True)
    assert (f"{zone} zone" in result.verdict) == (zone != "green")


@pytest.mark.parametrize(("rows", "probability", "zone"), [(250, 0.05, "green"), (50, 0.01, "red")])
def test_outside_basels_setting_the_zones_follow_the_binomial(rows, probability, zone):
    light = breached_at(rows, range(9), probability).forecasts[0].traffic_light
    assert (light.zone, light.observations, light.regulatory) == (zone, rows, False)
    assert light.cumulative_probability == pytest.approx(stats.binom.cdf(9, rows, probability))


def test_each_loss_is_least_at_the_true_limits():
    returns = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    limit, shortfall = normal_limits(np.ones(1), 0.025).values()
    best = fz0_loss(returns, limit, shortfall, 0.025).mean()
    assert best == pytest.approx(np.log(shortfall[0]), abs=1e-3)
    for factor in (0.97, 1.03):
        assert fz0_loss(returns, factor * limit, shortfall, 0.025).mean() > best
        assert fz0_loss(returns, limit, factor * shortfall, 0.025).mean() > best
        pinball = [quantile_loss(returns, v, 0.025).mean() for v in (limit, factor * limit)]
        assert pinball[0] < pinball[1]


def test_true_limits_pass_and_win_while_low_ones_fail():
    returns, truth = garch_path(4000)
    true = normal_limits(truth, 0.025)
    thin = {**true, "expected_shortfall": 1.02 * true["value_at_risk"]}
    forecasts = {"true": true, "thin": thin, "low": normal_limits(0.5 * truth, 0.025)}
    result = run_var(forecasts, returns=returns, probability=0.025).result
    assert "thin (an ES that is too low)" in result.verdict
    assert "low (too many breaches" in result.verdict
    assert (result.decision.status, result.decision.use) == ("clear_winner", "true")
    pinball, joint = result.scores
    assert [s.rank for s in pinball.ranking] == [1, 1, 3]
    assert (joint.loss.kind, joint.ranking[0].name) == ("fz0", "true")
    assert not joint.ranking[-1].in_confidence_set


def test_results_are_the_same_in_any_unit_and_either_sign():
    def figures(factor, sign):
        forecasts = {
            name: {key: factor * values for key, values in normal_limits(h, 0.05).items()}
            for name, h in (("true", TRUTH), ("flat", np.ones(1000)))
        }
        returns = abs(factor) * RETURNS
        result = run_var(forecasts, returns=returns, probability=0.05, sign=sign).result
        true = result.forecasts[0]
        tests = [true.kupiec, true.dynamic_quantile, true.shortfall]
        tests += [score.comparisons[0] for score in result.scores]
        return [test.p_value for test in tests]

    assert figures(-1e-12, "return") == pytest.approx(figures(1, "loss"))


@pytest.mark.parametrize(("factor", "sign", "fix"), [(-1, "loss", "return"), (1, "return", "loss")])
def test_a_flipped_sign_is_flagged_and_kept_out_of_fz0(factor, sign, fix):
    limits = {key: factor * values for key, values in normal_limits(TRUTH, 0.01).items()}
    outcome = run_var({"desk": limits}, returns=RETURNS, sign=sign)
    assert f'`sign: "{fix}"`' in warned(outcome)["var_sign"]
    assert "shortfall_not_positive" in warned(outcome)
    assert [score.title for score in outcome.result.scores] == ["quantile"]
    assert outcome.result.verdict.startswith("Check the input")


def test_fz0_ranks_only_those_with_a_shortfall():
    forecasts = {"both": normal_limits(TRUTH, 0.05), "var only": np.full(1000, 1.6)}
    pinball, joint = run_var(forecasts, returns=RETURNS, probability=0.05).result.scores
    assert pinball.spa.benchmark == "var only"
    assert [standing.name for standing in joint.ranking] == ["both"]


def test_an_unlagged_or_misscaled_var_is_flagged():
    limits = normal_limits(smoothed(RETURNS), 0.05)

    def warnings(returns, lag):
        return warned(run_var({"ewma": {**limits, "lag": lag}}, returns=returns, probability=0.05))

    assert list(warnings(RETURNS, lag=0)) == ["look_ahead"]
    assert list(warnings(RETURNS / 100, lag=1)) == ["unit_mismatch"]
    assert not warnings(RETURNS, lag=1)


def test_overlapping_sums_are_tested_on_rows_that_do_not_overlap():
    returns = np.random.default_rng(0).standard_normal(5000)
    limit = np.full(5000, 1.645 * np.sqrt(10))
    outcome = run_var({"a": limit}, returns=returns, probability=0.05, horizon=10, cumulative=True)
    apart = returns.reshape(-1, 10).sum(axis=1)
    (expected,) = run_var({"a": limit[:500]}, returns=apart, probability=0.05).result.forecasts
    (found,) = outcome.result.forecasts
    assert found.independence == expected.independence
    assert found.breaches == np.sum(np.convolve(returns, np.ones(10), "valid") < -limit[0])
    assert not found.traffic_light.regulatory
    assert "500 rows" in warned(outcome)["rows_thinned"]


def test_kupiec_on_overlapping_sums_does_not_hang_on_the_last_date():
    returns = np.random.default_rng(0).standard_normal(5000)
    limit = np.full(5000, 1.4 * np.sqrt(10))
    options = {"probability": 0.05, "horizon": 10, "cumulative": True}
    found = [
        run_var({"a": limit[:rows]}, returns=returns[:rows], **options).result.forecasts[0].kupiec
        for rows in (5000, 4997, 4993)
    ]
    sums = np.convolve(returns, np.ones(10), "valid")
    apart = [
        run_var({"a": limit[: len(sums[k::10])]}, returns=sums[k::10], probability=0.05)
        for k in range(10)
    ]
    least = min(each.result.forecasts[0].kupiec.p_value for each in apart)
    assert found[0].p_value == pytest.approx(10 * least)
    assert all(each.p_value == pytest.approx(found[0].p_value, rel=0.5) for each in found)


def test_a_shortfall_below_the_var_is_refused():
    limits = {"value_at_risk": [2, 2, 2], "expected_shortfall": [3, 1, 3]}
    error = refusal(run_var, {"desk": limits}, returns=[1, 0, -1])
    assert error.pointer == "/forecasts/0/expected_shortfall/1"


def test_a_variance_proxy_is_refused():
    error = refusal(run_var, {"desk": [2, 2]}, returns=[1, 0], realized_variance=[1, 1])
    assert (error.code, error.pointer) == ("option_has_no_effect", "/realized_variance")
