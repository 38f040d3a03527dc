import numpy as np
import pytest

from app.services.evaluation.verdict import judge
from tests.scoring.helpers import RETURNS, TRUTH, kinds, run, smoothed, warned
from tests.support import garch_path


def verdict(forecasts, returns=RETURNS, **fields):
    return run(forecasts, returns=returns, **fields).result.verdict


def test_a_clear_lead_is_called_real():
    words = verdict({"high": 3 * TRUTH, "truth": TRUTH})
    assert words.startswith("truth leads under qlike and mse, and the lead is real")


def test_a_narrow_lead_is_called_luck_and_names_only_the_close_rival():
    words = verdict({"truth": TRUTH, "close": 1.01 * TRUTH, "high": 3 * TRUTH})
    assert "may be luck" in words
    assert words.endswith("not been shown to beat close.")


def test_a_lead_that_is_real_under_one_loss_only_says_which():
    words = verdict({"truth": TRUTH, "close": 1.05 * TRUTH})
    assert "real under mse, but under qlike it has not been shown to beat close" in words


@pytest.mark.parametrize("dissenter", ["holm", "confidence set"])
def test_a_real_lead_needs_both_holm_and_the_confidence_set(dissenter):
    score = run({"truth": TRUTH, "high": 3 * TRUTH}, returns=RETURNS).result.scores[0]
    leader, rival = score.ranking
    if dissenter == "holm":
        undecided = score.comparisons[0].model_copy(update={"outcome": "no_difference"})
        change = {"comparisons": [undecided]}
    else:
        change = {"ranking": [leader, rival.model_copy(update={"in_confidence_set": True})]}
    assert "may be luck" in judge([score.model_copy(update=change)], level=0.05, horizon=1)


def test_robust_losses_that_disagree_are_reported_as_such():
    forecasts = {"low": 0.4 * TRUTH, "high": 1.9 * TRUTH}
    words = verdict(forecasts)
    assert words.startswith("The robust losses disagree: high leads under qlike (a real lead); low")
    assert words.endswith("Choose by the loss that matches your costs.")


def test_identical_and_lone_forecasts_have_no_leader():
    assert "nothing to choose" in verdict({"a": TRUTH, "b": TRUTH})
    assert "Only a was scored" in verdict({"a": TRUTH})


def test_a_lead_on_few_rows_is_provisional():
    assert "provisional" in verdict({"a": TRUTH[:50], "b": 5 * TRUTH[:50]}, RETURNS[:50])


def test_a_verdict_on_suspect_input_opens_with_the_doubt():
    words = verdict({"leaky": smoothed(RETURNS), "truth": TRUTH})
    assert words.startswith("Check the input before acting on this (look_ahead).")


@pytest.mark.parametrize("losses", [kinds("mae"), kinds("mae", "qlike", "mse")])
def test_mae_prefers_a_low_forecast_but_the_verdict_rests_on_the_robust_losses(losses):
    returns, truth = garch_path(5000)
    outcome = run({"truth": truth, "low": 0.4549 * truth}, returns=returns, losses=losses)
    result = outcome.result
    assert [score.title for score in result.scores] == [loss["kind"] for loss in losses]
    outcomes = {s.title: s.comparisons[0].outcome for s in result.scores + result.reference_scores}
    assert outcomes == {"mae": "second_better", "qlike": "first_better", "mse": "first_better"}
    assert result.verdict.startswith("truth leads under qlike and mse, and the lead is real")
    assert result.verdict.endswith("low comes first under mae.")
    assert "0.4549" in warned(outcome)["non_robust_loss"]


def test_an_observed_target_is_judged_by_the_callers_own_loss():
    forecasts = {"zero": np.zeros(1000), "one": np.ones(1000)}
    outcome = run(forecasts, returns=RETURNS, target="return", losses=kinds("mae"))
    assert outcome.result.verdict.startswith("zero leads under mae")
    assert not outcome.warnings
