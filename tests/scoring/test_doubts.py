"""A doubt withholds a decision only where it could change it."""

import numpy as np
import pytest
from scipy import stats

from app.errors import Notice
from app.schemas.backtest import BacktestRequest
from app.services.scoring.doubts import untouched_rows
from tests.scoring.helpers import run, run_var, smoothed, warned
from tests.support import garch_path

RETURNS, TRUTH = garch_path(2000)
VAR = 2.3263 * np.sqrt(TRUTH)
QUICK = {"resamples": 200}


def with_bad_tick(row):
    returns = RETURNS.copy()
    returns[row : row + 2] += 460, -460
    return returns


def test_a_forecast_in_the_wrong_unit_is_neither_beaten_nor_outranked():
    rivals = {"low": 0.8 * TRUTH, "high": 3 * TRUTH}
    outcome = run({"best": 1e4 * TRUTH, **rivals}, returns=RETURNS)
    decision = outcome.result.decision
    assert (decision.status, decision.use, decision.regret) == ("no_clear_winner", "low", None)
    assert (decision.contenders, decision.ruled_out) == (["low", "best"], ["high"])
    assert decision.set_aside == ["best"]
    assert outcome.result.verdict.startswith("Check the input of best (unit_mismatch)")
    assert not any(each.blocks_decision for each in outcome.warnings)
    assert run({"best": TRUTH, **rivals}, returns=RETURNS).result.decision.use == "best"


def test_a_forecast_that_has_seen_the_outcome_rules_nobody_out():
    forecasts = {"leaky": smoothed(RETURNS), "truth": TRUTH, "close": 1.01 * TRUTH}
    result = run(forecasts, returns=RETURNS).result
    assert [s.name for s in result.scores[0].ranking if s.in_confidence_set] == ["leaky"]
    assert (result.decision.set_aside, result.decision.ruled_out) == (["leaky"], [])


def test_a_flipped_var_does_not_hide_what_the_backtests_say_of_the_others():
    three = run_var({"flipped": -VAR, "good": VAR, "low": 0.7 * VAR}, returns=RETURNS, **QUICK)
    assert (three.result.decision.use, three.result.decision.ruled_out) == ("good", ["low"])
    assert three.result.verdict.count("flipped") == 1
    two = run_var({"flipped": -VAR, "low": 0.7 * VAR}, returns=RETURNS, **QUICK).result
    assert two.decision.status == "check_input"
    assert "low fails its backtests (too many breaches" in two.verdict


def test_a_bad_tick_that_changes_nothing_leaves_the_decision():
    outcome = run_var({"good": VAR, "low": 0.7 * VAR}, returns=with_bad_tick(700), **QUICK)
    assert (outcome.result.decision.status, outcome.result.decision.use) == ("clear_winner", "good")
    assert "Some rows are in doubt (suspect_price)" in outcome.result.verdict
    assert not any(each.blocks_decision for each in outcome.warnings)


def test_a_bad_tick_that_turns_the_ranking_withholds_the_decision():
    outcome = run({"truth": TRUTH, "high": 1.5 * TRUTH}, returns=with_bad_tick(700))
    assert outcome.result.scores[0].ranking[0].name == "high"
    assert outcome.result.decision.status == "check_input"


@pytest.mark.parametrize(
    ("window", "row", "left_out"),
    [
        ({"size": 400}, 700, range(699, 1103)),
        ({"size": 100}, 700, range(699, 952)),
        ({"size": 400, "kind": "expanding"}, 1500, range(1499, 2000)),
        ({"size": 400, "kind": "expanding"}, 700, None),
    ],
)
def test_a_suspect_row_is_left_out_for_as_long_as_the_models_remember_it(window, row, left_out):
    request = BacktestRequest(returns=RETURNS.tolist(), models=[{"kind": "garch"}], window=window)
    doubt, every = Notice("suspect_price", "", rows=(row,)), np.ones(2000, dtype=bool)
    clear = untouched_rows(request, [doubt], np.arange(2000), every, every, 1)
    assert clear is None if left_out is None else np.flatnonzero(~clear).tolist() == list(left_out)


def test_a_constant_that_was_set_in_a_crisis_is_ruled_out_and_not_called_a_unit_error():
    result = run({"truth": TRUTH, "constant": np.full(2000, 12.0)}, returns=RETURNS).result
    assert result.decision.ruled_out == ["constant"]
    for slip in (12 * TRUTH, np.full(2000, 252.0)):
        assert "unit_mismatch" in warned(run({"annual": slip}, returns=RETURNS))


def test_a_cautious_var_is_ruled_out_and_not_called_a_unit_error():
    outcome = run_var({"v": VAR, "cautious": 2.5 * VAR}, returns=RETURNS, **QUICK)
    assert (outcome.result.decision.use, outcome.result.decision.ruled_out) == ("v", ["cautious"])
    assert "cautious (too few breaches)" in outcome.result.verdict
    assert "unit_mismatch" not in warned(outcome)


@pytest.mark.parametrize("factor", [10, 16, 100, 0.1, 0.01])
def test_a_var_that_is_off_by_a_unit_is_still_called_so(factor):
    assert "unit_mismatch" in warned(run_var({"v": factor * VAR}, returns=RETURNS, **QUICK))


@pytest.mark.parametrize(("factor", "is_mismatch"), [(1, False), (10, True)])
def test_a_correct_var_far_in_a_heavy_tail_is_no_unit_error(factor, is_mismatch):
    returns = np.random.default_rng(0).standard_t(3, 5000)
    var = np.full(5000, factor * stats.t.isf(0.0003, 3))
    outcome = run_var({"v": var}, returns=returns, probability=0.0003, **QUICK)
    assert ("unit_mismatch" in warned(outcome)) == is_mismatch
