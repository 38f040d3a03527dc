"""The sequential statistics, against worked examples and slow, literal versions."""

import math

import numpy as np
import pandas as pd
import pytest

from app.inference import running_lead
from app.inference.e_process import EProcess
from app.losses import Qlike
from tests.support import public_data

RETURNS = np.array([0.5, -1, -2.5, -3, 1.5, -0.5, -2.2, 0.4])
QLIKE = Qlike(kind="qlike")


def lead_path(*arguments):
    return running_lead.lead_path(*arguments, 1)


def e_process(returns, limit, shortfall, probability=0.025, horizon=1):
    full = np.ones(len(returns))
    return EProcess.against(returns, limit * full, shortfall * full, probability, horizon)


def literal_bets(returns, limit, shortfall, p, h):
    """Evidence and detector, straight from their definitions."""
    stakes = np.minimum(0.5, p * np.array([0.25, 0.5, 1, 2, 4]))
    kept = 1 - stakes if h > 1 else 1
    sides = 1 if math.isnan(shortfall) else 2
    wealth, sums, evidence, detector = np.ones((h, sides, 5)), np.zeros((h, sides, 5)), [], []
    for row, loss in enumerate(-returns):
        e = np.array([(loss > limit) / p, max(loss - limit, 0) / (p * (shortfall - limit))])
        factors = 1 - stakes + stakes * e[:sides, None]
        wealth[row % h] *= factors
        sums[row % h] = (sums[row % h] + 1) * factors
        evidence.append((kept * wealth).mean())
        detector.append((kept * sums).sum(axis=0).mean())
        if detector[-1] >= 25_000:
            sums[:] = 0
    return evidence, detector


def literal_lead(d, h):
    t, centred = len(d), d - d.mean()
    lags = max(math.ceil(math.sqrt(t)), 2 * h if h > 1 else 0)
    bartlett = centred @ centred + 2 * sum(
        (1 - k / (lags + 1)) * centred[k:] @ centred[:-k] for k in range(1, min(lags, t - 1) + 1)
    )
    against = -np.sign(d.sum()) * d
    if h > 1:
        against = [4 * against[i : i + h].sum() for i in range(t - h + 1)]
    lead = max(0, abs(d.sum()) - max(0, *against, 0))
    return np.sign(d.sum()) * lead / math.sqrt(max(centred @ centred, bartlett))


def test_worked_example_of_evidence_and_detector():
    evidence = [0.961250, 0.925164, 2.125363, 7.946553, 7.374326, 6.852587, 18.199783, 16.738948]
    detector = [0.961250, 1.886414, 6.755762, 28.813248, 27.706437, 26.746084, 71.408295, 66.803455]
    assert e_process(RETURNS, 2, 2.6).evidence() == pytest.approx(evidence, abs=1e-6)
    assert e_process(RETURNS, 2, 2.6).detector()[0] == pytest.approx(detector, abs=1e-6)
    assert e_process(RETURNS, 2, 2.6, horizon=2).evidence()[-1] == pytest.approx(3.587474, abs=1e-6)


def test_worked_example_of_a_lead():
    rival = np.array([1.2, 0.8, 2, 3, 3, 2, 2, 1.5])
    losses = QLIKE(RETURNS**2, np.ones(8)), QLIKE(RETURNS**2, rival)
    expected = (8.373691 - 0.568147) / math.sqrt(24.783098)
    assert lead_path(*losses, 1, 7) == pytest.approx([expected], abs=1e-6)
    assert expected == pytest.approx(1.567925, abs=1e-6)
    assert running_lead.boundary(np.array([8]), 0.05) == pytest.approx([19.531153], abs=1e-6)


def test_esback_reference():
    data = pd.read_csv(public_data("esback_risk_forecasts.csv"))
    placed = EProcess.against(data.r.to_numpy(), -data.q.to_numpy(), -data.e.to_numpy(), 0.025)
    assert np.argmax(placed.evidence() >= 20) + 1 == 436
    assert placed.evidence()[-1] == pytest.approx(29389.371678, rel=1e-9)
    assert list(placed.detector()[1] + 1) == [396, 1656, 1939, 1955, 2667, 3690, 4333]


@pytest.mark.parametrize("horizon", [1, 2, 10])
@pytest.mark.parametrize("shortfall", [1.9, math.nan])
def test_bets_match_their_definition(horizon, shortfall):
    returns = np.random.default_rng(horizon).standard_t(4, 600)
    placed = e_process(returns, 1.4, shortfall, 0.025, horizon)
    evidence, detector = literal_bets(returns, 1.4, shortfall, 0.025, horizon)
    assert placed.evidence() == pytest.approx(evidence, rel=1e-9)
    assert placed.detector()[0] == pytest.approx(detector, rel=1e-9)
    assert len(placed.detector()[1]) > 0
    for first in (1, 5, 599):
        assert placed.evidence(first) == pytest.approx(evidence[first:], rel=1e-9)


@pytest.mark.parametrize("horizon", [1, 2, 10])
def test_lead_matches_its_definition_from_any_start(horizon):
    first, second = np.random.default_rng(horizon).chisquare(1, (2, 150)).cumsum(axis=1) % 7
    expected = [literal_lead((first - second)[:rows], horizon) for rows in range(2, 151)]
    for start in (1, 100, 149):
        found = lead_path(first, second, horizon, start)
        assert found == pytest.approx(expected[start - 1 :], abs=1e-9)
    for unit in (1e-100, 1e100):
        assert lead_path(unit * first, unit * second, horizon, 1) == pytest.approx(expected)


def test_identical_and_constant_differences():
    losses = np.random.default_rng(0).chisquare(1, 200)
    assert np.isnan(lead_path(losses, losses * (1 + 1e-14), 1, 0)).all()
    assert (lead_path(losses, losses + 0.1, 1, 0) == -math.inf).all()


def test_evidence_neither_overflows_nor_dies_for_good():
    calm, wild = np.zeros(200_000), np.full(3000, -1e30)
    evidence = e_process(np.append(calm, wild), 2, 2.6).evidence()
    assert evidence[len(calm) - 1] == 0
    assert evidence[-1] == 1e300


def test_a_worse_loss_never_lowers_the_evidence():
    returns = np.random.default_rng(1).standard_t(6, 1000)
    worse = np.where(returns == returns.min(), 10 * returns, returns)
    assert (e_process(worse, 2, 2.6).evidence() >= e_process(returns, 2, 2.6).evidence()).all()


def test_an_es_equal_to_its_var_is_not_bet_on():
    alone = e_process(RETURNS, 2, math.nan).evidence()
    assert e_process(RETURNS, 2, 2).evidence() == pytest.approx((alone + 1) / 2)
