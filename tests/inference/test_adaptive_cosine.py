"""The default tests, against literal versions and known distributions."""

from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from app.inference.adaptive_cosine import adaptive_cosine
from app.inference.diebold_mariano import PairTests
from app.inference.persistence import independent_terms, persistence, slow_terms
from app.inference.superior_ability import superior_ability_of_pairs
from app.losses import Linex, Linlin, Mse, Qlike, Robust
from app.schemas.standings import DmOptions
from app.services.scoring.pairs import Losses
from app.services.scoring.sample import is_steep
from app.services.scoring.standings import ComparisonSetup
from benchmarks.designs import log_errors, markets, mse

LEVEL = 0.005


def literal(differences, ratio, horizon, weight):
    rows = len(differences)
    count = 4 * int(0.4 * rows ** (2 / 3))
    waves = np.cos(np.pi * np.outer(np.arange(1, count + 1), np.arange(rows) + 0.5) / rows)
    waves *= np.sqrt(2 / rows)

    def independent(series):
        power = (waves @ series) ** 2
        r = power @ np.cos(np.pi * (np.arange(count) + 0.5) / count) / power.sum()
        return count * (1 - r) / (1 + r)

    own, slow, power = independent(differences), independent(ratio), (waves @ ratio) ** 2
    if slow < count / 2:
        level = [j for j in range(1, count + 1) if power[:j].mean() >= power[:4].mean() / 1.5]
        slow = min(slow, max(level))
    wanted = int(0.75 * min(own, max(slow, own / 12)))
    degrees = min(max(wanted, 2), count, rows // (3 * horizon))
    error = np.sqrt(np.mean((waves[:degrees] @ differences) ** 2) / rows)
    mean, centred = differences.mean(), differences - differences.mean()
    excess = np.mean(centred - np.clip(centred, -6 * centred.std(), 6 * centred.std()))
    discounted = max(abs(mean) - weight * max(-np.sign(mean) * excess, 0), 0) / error
    return mean / error, degrees, 2 * stats.t.sf(discounted, degrees)


@pytest.mark.parametrize(("rho", "horizon"), [(0, 1), (0, 10), (0.9, 1), (0.995, 1)])
@pytest.mark.parametrize(("steep", "weight"), [(True, 1.5), (False, 0.4)])
def test_each_pair_equals_the_literal_version(rho, horizon, steep, weight):
    generator = np.random.default_rng(1)
    ((actual, truth),) = markets(generator, 1, 900, "r², t(5)")
    forecasts = np.outer([0.9, 1, 1.2, 1.6], truth) * np.exp(
        0.1 * log_errors(generator, 4, 900, rho)
    )
    losses = mse(actual, forecasts)
    tests = adaptive_cosine(losses.own, horizon, losses.persistence, steep)
    assert np.nanmax(tests.allowances) > 0
    for i, j in permutations(range(4), 2):
        ratio = np.log(forecasts[i] / forecasts[j])
        found = tests.statistics[i, j], tests.degrees[i, j], tests.p_values[i, j]
        assert found == pytest.approx(
            literal(losses.own[i] - losses.own[j], ratio, horizon, weight)
        )


def test_the_persistence_of_an_autoregression_is_near_its_known_value():
    terms = slow_terms(log_errors(np.random.default_rng(2), 2, 20_000, 0.99))
    # Integrating its spectrum over the slow terms gives 1.29 times (1 + ρ) / (1 - ρ).
    assert 20_000 / independent_terms(terms)[0, 1] == pytest.approx(1.29 * 1.99 / 0.01, rel=0.15)


def test_noise_does_not_hide_a_slow_drift():
    generator = np.random.default_rng(3)
    errors = log_errors(generator, 2, 2500, 0.99) + generator.standard_normal((2, 2500))
    # Their lag-one autocorrelation is about 0.5, which would suggest 3 rows.
    assert persistence(np.exp(errors))[0, 1] > 60


def test_a_change_of_regime_is_not_hidden_by_faster_swings():
    errors = 0.3 * log_errors(np.random.default_rng(3), 2, 2500, 0.85)
    drift = np.outer([0.2, -0.2], np.arange(2500) < 1250)
    assert persistence(np.exp(errors + drift))[0, 1] > 4 * 1.29 * 1.85 / 0.15


@pytest.mark.parametrize("factor", [1e-12, 1e-250, 1e250])
def test_the_tests_have_no_unit(factor):
    losses = np.random.default_rng(4).standard_t(3, (3, 400)) ** 2
    expected = adaptive_cosine(losses, 2).p_values
    np.testing.assert_allclose(adaptive_cosine(factor * losses, 2).p_values, expected)


def test_only_losses_that_outgrow_the_error_are_steep():
    steep = [Mse(kind="mse"), Robust(kind="robust", b=1)]
    steep += [Linex(kind="linex", a=a) for a in (-2000, -1, 1, 2000)]
    others = [
        Qlike(kind="qlike"),
        Robust(kind="robust", b=-1),
        Linlin(kind="linlin", under=3, over=1),
    ]
    assert all(map(is_steep, steep))
    assert not any(map(is_steep, others))


def test_spa_equals_the_distribution_of_the_largest_correlated_normal():
    losses = np.random.default_rng(5).standard_normal((4, 50_000))
    scores = np.array([0, 2.0, -0.5, -3.0])
    gaps = scores - scores[:, None]
    tests = PairTests(gaps, gaps, 2 * stats.norm.sf(np.abs(gaps)), *np.zeros((5, *gaps.shape)))
    np.fill_diagonal(tests.p_values, np.nan)
    spa = superior_ability_of_pairs(losses, 0, tests, np.eye(4, dtype=bool), 200_000, seed=0)
    # Rivals that share a benchmark are correlated at a half.
    null = stats.multivariate_normal(cov=0.5 + 0.5 * np.eye(3))
    expected = [1 - null.cdf(2 - np.array(c)) for c in ([0, -0.5, -3], [0, 0, -3], [0, 0, 0])]
    assert [spa.lower, spa.consistent, spa.upper] == pytest.approx(expected, abs=0.002)


def standings(losses, slow=None):
    names = list("abcdef"[: len(losses)])
    setup = ComparisonSetup(names, names[-1], 1, LEVEL, DmOptions(), 200, 0)
    return setup.standings(Losses(np.array(losses), persistence=slow), "loss", robust=True)


def test_a_forecast_leaves_the_set_at_its_smallest_holm_p_value():
    noise = np.random.default_rng(6).standard_normal((5, 500))
    score = standings(noise + np.linspace(0, 0.3, 5)[:, None])
    holm = multipletests([pair.p_value for pair in score.comparisons], method="holm")[1]
    assert [pair.holm_p_value for pair in score.comparisons] == pytest.approx(holm)
    for standing in score.ranking:
        defeats = [
            p_value
            for pair, p_value in zip(score.comparisons, holm, strict=True)
            if standing.name == (pair.first if pair.mean_difference > 0 else pair.second)
        ]
        assert standing.confidence_set_p_value == pytest.approx(min(defeats, default=1))


def test_a_forecast_alone_in_the_set_beats_every_rival_if_only_through_another():
    first, second = np.random.default_rng(7).standard_normal((2, 200))
    losses = [0 * first, 0.4 + first, 0.6 + first + 0.5 * second]
    # The ratio of a to c moves so slowly that their own test has few degrees of freedom.
    slow = np.array([[1, 1, 200], [1, 1, 1], [200, 1, 1]])
    score = standings(losses, slow)
    direct = score.comparisons[1]
    assert [standing.in_confidence_set for standing in score.ranking] == [True, False, False]
    assert (direct.first, direct.second, direct.outcome) == ("a", "c", "first_better")
    assert direct.holm_p_value > LEVEL
    assert "beats a forecast that beats" in direct.reason
