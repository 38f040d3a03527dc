import numpy as np
import pytest

from app.services.scoring.decision import Evidence
from app.services.scoring.verdict import conclude
from tests.scoring.helpers import RETURNS, TRUTH, kinds, run, smoothed, warned
from tests.support import garch_path


def result(forecasts, returns=RETURNS, **fields):
    return run(forecasts, returns=returns, **fields).result


def under(loss, order, beaten="", **fields):
    """Evidence on forecasts whose names are letters."""
    return Evidence(loss, {name: i + 1 for i, name in enumerate(order)}, set(beaten), **fields)


def summary(decision):
    return decision.status, decision.use, "".join(decision.contenders), "".join(decision.ruled_out)


@pytest.mark.parametrize(
    ("evidence", "expected", "words"),
    [
        (
            [under("qlike", "abc", "bc"), under("mse", "abc", "bc")],
            ("clear_winner", "a", "a", "bc"),
            "Use a: the lead is real under qlike and mse, at the 5% level.",
        ),
        (
            [under("qlike", "abc", "bc"), under("mse", "bac")],
            ("clear_winner", "a", "a", "bc"),
            "Use a: the lead is real under qlike, at the 5% level.",
        ),
        (
            [under("qlike", "abcd", "d"), under("mse", "cbad", "a")],
            ("no_clear_winner", "b", "bc", "ad"),
            "No clear winner at the 5% level. Use b, though c could be as good. "
            "Ruled out: a (beaten under mse); d (beaten under qlike).",
        ),
        (
            [under("qlike", "abc", "c"), under("mse", "cba", "a")],
            ("no_clear_winner", "b", "abc", ""),
            "No clear winner at the 5% level. Use b, though a and c could be as good.",
        ),
        (
            [under("qlike", "abcd", "bcd"), under("mse", "bcad", "ad")],
            ("depends_on_loss", None, "abc", "d"),
            "The best forecast depends on the loss, at the 5% level: a under qlike; b or c under "
            "mse. Ruled out: d (beaten under qlike).",
        ),
        (
            [under("qlike", "ab", tested=False)],
            ("untested", None, "ab", ""),
            "There are too few rows to test which forecast is best.",
        ),
    ],
)
def test_the_decision_and_its_words_follow_from_the_evidence(evidence, expected, words):
    decision, verdict, _ = conclude(evidence, 0.05)
    assert (summary(decision), verdict) == (expected, words)


@pytest.mark.parametrize(
    ("order", "beaten", "rejected", "expected"),
    [
        ("a", "", "", ("untested", None, "a", "")),
        ("a", "", "a", ("all_rejected", None, "", "a")),
        ("ab", "b", "ab", ("all_rejected", None, "", "ab")),
        ("abc", "", "a", ("no_clear_winner", "b", "bc", "a")),
        ("abc", "c", "a", ("no_clear_winner", "b", "b", "ac")),
        ("ab", "", "b", ("no_clear_winner", "a", "a", "b")),
        ("ab", "b", "a", ("depends_on_loss", None, "b", "a")),
    ],
)
def test_a_limit_that_fails_its_backtests_is_never_the_choice(order, beaten, rejected, expected):
    faults = dict.fromkeys(rejected, "too many breaches")
    decision, verdict, _ = conclude([under("quantile", order, beaten)], 0.05, rejected=faults)
    assert summary(decision) == expected
    assert ("too many breaches" in verdict) == bool(rejected)
    assert "the lead is real" not in verdict


@pytest.mark.parametrize(
    ("order", "beaten", "rejected", "status", "basis"),
    [
        ("ab", "b", "b", "clear_winner", "loss"),
        ("ab", "", "b", "no_clear_winner", "backtests"),
        ("ab", "", "a", "no_clear_winner", "backtests"),
        ("abc", "", "c", "no_clear_winner", "loss"),
        ("abc", "", "a", "no_clear_winner", "backtests"),
        ("ab", "", "ab", "all_rejected", None),
    ],
)
def test_a_var_that_only_survives_the_backtests_is_no_clear_winner(
    order, beaten, rejected, status, basis
):
    faults = dict.fromkeys(rejected, "too many breaches")
    decision, verdict, _ = conclude([under("quantile", order, beaten)], 0.05, rejected=faults)
    assert (decision.status, decision.basis) == (status, basis)
    assert ("it alone passes" in verdict) == (basis == "backtests" and len(order) == 2)


def test_a_clear_lead_is_called_real():
    found = result({"high": 3 * TRUTH, "truth": TRUTH})
    assert summary(found.decision) == ("clear_winner", "truth", "truth", "high")
    assert found.verdict == "Use truth: the lead is real under qlike and mse, at the 5% level."


def test_a_narrow_lead_still_says_what_to_use_and_what_is_ruled_out():
    found = result({"truth": TRUTH, "close": 1.01 * TRUTH, "high": 3 * TRUTH})
    assert found.verdict == (
        "No clear winner at the 5% level. Use truth, though close could be as good. At worst, "
        "truth is as costly as an error of 1.4% in volatility, against the best of these. That "
        "bound is 2.6% for close. Ruled out: high (beaten under qlike)."
    )


def test_a_near_copy_does_not_settle_losses_that_disagree():
    forecasts = {"low": 0.4 * TRUTH, "high": 1.9 * TRUTH}
    near = forecasts["low"] * np.exp(0.001 * np.random.default_rng(2).standard_normal(1000))
    for field in (forecasts, forecasts | {"near": near}):
        decision = result(field).decision
        assert (decision.status, decision.use, decision.ruled_out) == ("depends_on_loss", None, [])


def test_identical_and_lone_forecasts_have_no_leader():
    twins, lone = result({"a": TRUTH, "b": TRUTH}), result({"a": TRUTH})
    assert (twins.decision.status, lone.decision.status) == ("no_clear_winner", "untested")
    assert "nothing to choose" in twins.verdict
    assert "Only a was scored" in lone.verdict


def test_suspect_input_crowns_nobody():
    found = result({"leaky": smoothed(RETURNS), "truth": TRUTH})
    assert summary(found.decision) == ("check_input", None, "leakytruth", "")
    assert found.verdict.startswith("Check the input before acting on this (look_ahead).")


@pytest.mark.parametrize("losses", [kinds("mae"), kinds("mae", "qlike", "mse")])
def test_mae_prefers_a_low_forecast_but_the_verdict_rests_on_the_robust_losses(losses):
    returns, truth = garch_path(5000)
    outcome = run({"truth": truth, "low": 0.4549 * truth}, returns=returns, losses=losses)
    found = outcome.result
    assert [score.title for score in found.scores] == [loss["kind"] for loss in losses]
    outcomes = {s.title: s.comparisons[0].outcome for s in found.scores + found.reference_scores}
    assert outcomes == {"mae": "second_better", "qlike": "first_better", "mse": "first_better"}
    assert found.verdict.startswith("Use truth: the lead is real under qlike and mse")
    assert "0.4549" in warned(outcome)["non_robust_loss"]


def test_an_observed_target_is_judged_by_the_callers_own_loss():
    forecasts = {"zero": np.zeros(1000), "one": np.ones(1000)}
    outcome = run(forecasts, returns=RETURNS, target="return", losses=kinds("mae"))
    assert outcome.result.verdict.startswith("Use zero: the lead is real under mae")
    assert not outcome.warnings
