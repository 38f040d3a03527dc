"""Laws that the conclusions of every kind of run obey, on seeded fields of forecasts."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from app.services.scoring.decision import loser
from benchmarks.designs import log_errors
from tests.predictors.helpers import run_backtest
from tests.scoring.helpers import body, plain, run, run_var, without_regret
from tests.support import garch_path

ROWS, WINDOW, TAIL = 700, 100, 0.05
QUANTILE = -stats.norm.ppf(TAIL)
SHORTFALL = stats.norm.pdf(QUANTILE) / TAIL
MODELS = (
    {"kind": "riskmetrics", "name": "m_ewma"},
    {"kind": "moving_average", "name": "m_short", "length": 8},
)
# The multiples of the true variance in each field. They lead to every status that ranks.
FIELDS = [(1, 1.05, 2.5), (1, 2.6, 0.35), (0.4, 1.9, 4), (1, 1, 1, 0.4), (1.1, 0.9)]


@dataclass(frozen=True)
class Field:
    returns: np.ndarray
    variances: dict[str, np.ndarray]
    models: tuple[dict, ...] = MODELS


def field(seed):
    returns, truth = garch_path(ROWS, seed=seed)
    factors = FIELDS[seed]
    errors = np.exp(0.1 * log_errors(np.random.default_rng(seed), len(factors), ROWS, 0.8))
    return Field(returns, {f"f_{i}": k * truth * errors[i] for i, k in enumerate(factors)})


def limits(field):
    return {
        name: {"value_at_risk": QUANTILE * v**0.5, "expected_shortfall": SHORTFALL * v**0.5}
        for name, v in field.variances.items()
    }


def evaluation(field):
    return [run(field.variances, returns=field.returns).result]


def var_evaluation(field):
    return [run_var(limits(field), returns=field.returns, probability=TAIL, resamples=400).result]


def backtest(field):
    desks = [{"name": name, "probability": TAIL, **own} for name, own in limits(field).items()]
    (horizon,) = run_backtest(
        **body(field.variances, returns=field.returns),
        models=list(field.models),
        risk_forecasts=plain(desks),
        window={"size": WINDOW},
        tail_probabilities=[TAIL],
        resamples=400,
    ).result.horizons
    return [horizon.evaluation, *horizon.var_evaluations]


@cache
def usual(kind, seed):
    return kind(field(seed))


every_kind = pytest.mark.parametrize("kind", [evaluation, var_evaluation, backtest])
every_field = pytest.mark.parametrize("seed", range(len(FIELDS)))


def conclusions(results):
    return [(without_regret(result.decision), result.verdict) for result in results]


def test_the_fields_reach_every_status_that_ranks():
    kinds = (evaluation, var_evaluation)
    statuses = {usual(kind, i)[0].decision.status for kind in kinds for i in range(len(FIELDS))}
    assert statuses == {"clear_winner", "no_clear_winner", "depends_on_loss", "all_rejected"}


@every_kind
@every_field
def test_the_unit_changes_no_conclusion(kind, seed):
    old, unit = field(seed), [0.01, 1e-4, 37.0][seed % 3]
    new = Field(unit * old.returns, {name: unit**2 * v for name, v in old.variances.items()})
    assert conclusions(kind(new)) == conclusions(usual(kind, seed))


@every_kind
@every_field
def test_the_order_of_the_forecasts_changes_no_conclusion(kind, seed):
    old = field(seed)
    new = Field(old.returns, dict(reversed(old.variances.items())), MODELS[::-1])
    assert conclusions(kind(new)) == conclusions(usual(kind, seed))


@every_kind
@every_field
def test_a_copy_shares_the_fate_of_its_original_and_changes_no_other(kind, seed):
    old = field(seed)
    original = list(old.variances)[seed // 2 % 2]
    crowded = kind(replace(old, variances={"z_copy": old.variances[original]} | old.variances))
    for before, after in zip(usual(kind, seed), crowded, strict=True):
        decision = after.decision
        assert (decision.status, decision.use) == (before.decision.status, before.decision.use)
        assert [n for n in decision.contenders if n != "z_copy"] == before.decision.contenders
        assert ("z_copy" in decision.contenders) == (original in decision.contenders)
        assert ("lead is real" in after.verdict) == ("lead is real" in before.verdict)


@every_kind
@pytest.mark.parametrize("error", [0, 1e-7, 2e-5])
def test_a_forecast_never_beats_itself_however_it_was_rounded(kind, error):
    old = field(2)
    # A biased forecast gains from the least shift in the right direction.
    biased = old.variances["f_1"]
    for result in kind(Field(old.returns, {"f": biased, "g": biased * (1 - error)}, MODELS[:1])):
        pairs = [p for s in result.scores for p in s.comparisons if p.first + p.second == "fg"]
        assert [loser(pair) for pair in pairs] == [None, None]
        assert ("f" in result.decision.contenders) == ("g" in result.decision.contenders)


def test_a_model_never_beats_its_own_numbers():
    study = {
        "returns": field(0).returns.tolist(),
        "models": [MODELS[0]],
        "window": {"size": WINDOW},
    }
    (own,) = run_backtest(**study).series[0].forecasts
    supplied = {"name": "sent", "values": [None] * WINDOW + np.round(own.values, 5).tolist()}
    decision = run_backtest(**study, forecasts=[supplied]).result.horizons[0].evaluation.decision
    assert (decision.status, decision.ruled_out) == ("no_clear_winner", [])


@every_kind
@every_field
def test_the_set_the_pairs_and_the_decision_give_one_account(kind, seed):
    for result in usual(kind, seed):
        decision, outs = result.decision, []
        for score in result.scores:
            outs.append({s.name for s in score.ranking if not s.in_confidence_set})
            assert outs[-1] == {loser(pair) for pair in score.comparisons} - {None}
            leader = score.ranking[0].name
            assert leader not in outs[-1]
            if len(outs[-1]) == len(score.ranking) - 1:
                assert all(loser(p) for p in score.comparisons if leader in (p.first, p.second))
        rejected = {test.name for test in getattr(result, "forecasts", []) if test.faults}
        assert rejected <= set(decision.ruled_out) <= rejected.union(*outs)
        assert decision.use not in rejected.union(*outs)
        names = sorted(standing.name for standing in result.scores[0].ranking)
        assert sorted(decision.contenders + decision.ruled_out) == names


@every_kind
@every_field
def test_the_sentence_claims_nothing_that_the_decision_does_not(kind, seed):
    def names(pattern, verdict):
        return set(re.findall(r"\b[fm]_\w+", " ".join(re.findall(pattern, verdict))))

    for result in usual(kind, seed):
        decision, verdict = result.decision, result.verdict
        assert names(r"Use \w+", verdict) == {decision.use} - {None}
        assert names(r"Ruled out: .*?\)\.", verdict) <= set(decision.ruled_out)
        assert names(r"though .*? could be|depends on the loss[^.]*", verdict) <= set(
            decision.contenders
        )
        assert "lead is real" not in verdict or decision.status == "clear_winner"
        assert ("No clear winner" in verdict) == (decision.status == "no_clear_winner")
        assert ("No forecast passes" in verdict) == (decision.status == "all_rejected")
