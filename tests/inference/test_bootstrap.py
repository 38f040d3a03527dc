"""The resampler, the confidence set and SPA, against literal versions and against arch."""

import numpy as np
import pytest
from arch.bootstrap import MCS, SPA

from app.inference.confidence_set import confidence_set_p_values
from app.inference.resampling import Resamples, block_length
from app.inference.superior_ability import superior_ability
from app.inference.ties import find_ties
from benchmarks.designs import overlap_losses
from tests.support import sp500_returns


def spelt_out(resamples):
    """Each resample's row numbers."""
    blocks = zip(resamples.starts, resamples.lengths, strict=True)
    rows = np.concatenate([np.arange(start, start + length) for start, length in blocks])
    return (rows % resamples.rows).reshape(-1, resamples.rows)


def graded_losses(rows, count=5, seed=0):
    losses = overlap_losses(np.random.default_rng(seed), count, rows, 2)
    return losses * np.linspace(1, 1.4, count)[:, None]


def sp500_losses(kind):
    squares = sp500_returns() ** 2
    decays = (0.02, 0.05, 0.1, 0.15, 0.25)
    forecasts = np.array([squares.ewm(alpha=alpha).mean().shift()[-1000:] for alpha in decays])
    actual = squares[-1000:].to_numpy()
    return (actual - forecasts) ** 2 if kind == "mse" else np.log(forecasts) + actual / forecasts


def literal_confidence_set(losses, indices):
    means, resampled = losses.mean(axis=1), losses[:, indices].mean(axis=2)
    alive, p_values, highest = list(range(len(losses))), np.ones(len(losses)), 0
    while len(alive) > 1:
        ratios, simulated = {}, []
        for i, j in ((i, j) for i in alive for j in alive if i != j):
            noise = resampled[i] - resampled[j] - (means[i] - means[j])
            ratios[i, j] = (means[i] - means[j]) / np.sqrt(np.mean(noise**2))
            simulated.append(np.abs(noise) / np.sqrt(np.mean(noise**2)))
        worst, _ = max(ratios, key=ratios.get)
        highest = max(highest, np.mean(np.max(simulated, axis=0) >= max(ratios.values())))
        p_values[worst] = highest
        alive.remove(worst)
    return p_values


def literal_variance(series, decay):
    centred, lags = series - series.mean(), np.arange(len(series))
    circular = centred[np.add.outer(lags, lags) % len(series)] @ centred / len(series)
    far = np.arange(1, 2000)
    return circular[0] + 2 * decay**far @ circular[far % len(series)]


def literal_spa(gains, indices, decay):
    rows = gains.shape[1]

    def errors(sample):
        return np.sqrt([literal_variance(series, decay) / rows for series in sample])

    means = gains.mean(axis=1)
    ratios = means / errors(gains)
    hopeful = ratios >= -np.sqrt(2 * np.log(np.log(rows)))
    centres = np.array([np.maximum(means, 0), means * hopeful, means])
    simulated = [
        ((gains[:, drawn].mean(axis=1) - centres) / errors(gains[:, drawn])).max(axis=1)
        for drawn in indices
    ]
    return ratios.max(), np.mean(simulated >= ratios.max(), axis=0).tolist()


def test_resamples_are_those_of_the_stationary_bootstrap():
    indices = spelt_out(Resamples.draw(rows=50, mean_length=7, count=8000, seed=0))
    assert indices.shape == (8000, 50)
    # At every position, a block goes on with the same chance, or restarts on the next row anyway.
    goes_on = (np.diff(indices, axis=1) % 50 == 1).mean(axis=0)
    assert goes_on == pytest.approx(6 / 7 + 1 / 7 / 50, abs=0.015)
    assert np.bincount(indices.ravel()) / indices.size == pytest.approx(1 / 50, rel=0.05)


def test_resampled_means_have_the_variance_that_politis_and_romano_derive():
    series = graded_losses(100)[0]
    lags = np.arange(1, 100)
    covariances = np.correlate(*[series - series.mean()] * 2, "full")[99:] / 100
    weights = (1 - lags / 100) * 0.9**lags + lags / 100 * 0.9 ** (100 - lags)
    means = Resamples.draw(100, 10, 400_000, seed=0).means(series)
    expected = (covariances[0] + 2 * weights @ covariances[1:]) / 100
    assert means.var() == pytest.approx(expected, rel=0.007)


def test_blocks_are_the_root_of_the_length_and_cover_the_horizon():
    assert [block_length(2500, 1), block_length(2499, 1), block_length(2500, 60)] == [50, 49, 60]


@pytest.mark.parametrize(("rows", "length"), [(10, 3), (60, 7), (90, 30)])
def test_block_sums_give_each_resamples_mean_and_variance(rows, length):
    series = graded_losses(rows)[0] - 1
    resamples = Resamples.draw(rows, length, 50, seed=1)
    drawn = series[spelt_out(resamples)]
    assert resamples.means(series) == pytest.approx(drawn.mean(axis=1))
    expected = [literal_variance(sample, resamples.decay) for sample in drawn]
    assert resamples.long_run_variances(series) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_p_values_equal_the_literal_versions_on_the_same_resamples(seed):
    losses = graded_losses(80, seed=seed)
    resamples = Resamples.draw(80, 8, 200, seed)
    indices, ties = spelt_out(resamples), find_ties(losses)
    expected = literal_confidence_set(losses, indices)
    assert confidence_set_p_values(losses, ties, resamples).tolist() == expected.tolist()

    spa = superior_ability(losses, 1, ties, resamples)
    gains = losses[1] - np.delete(losses, 1, axis=0)
    statistic, p_values = literal_spa(gains, indices, resamples.decay)
    assert spa.statistic == pytest.approx(statistic)
    assert [spa.lower, spa.consistent, spa.upper] == p_values


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["simulated", "qlike", "mse"])
def test_p_values_agree_with_arch_within_bootstrap_error(kind):
    losses = graded_losses(400) if kind == "simulated" else sp500_losses(kind)
    rows, ties, draws = losses.shape[1], find_ties(losses), 3000
    resamples = Resamples.draw(rows, block_length(rows, 1), 10_000, seed=0)

    def assert_close(ours, theirs):
        error = np.sqrt(np.maximum(ours * (1 - ours), 0.002) * (1 / draws + 1 / 10_000))
        # Beyond this binomial error, the set also estimates its variances from the resamples.
        assert (np.abs(ours - theirs) <= 4 * error).all(), (ours, theirs)

    theirs = MCS(losses.T, 0.05, reps=draws, seed=0)
    theirs.compute()
    ours = confidence_set_p_values(losses, ties, resamples)
    assert_close(ours, theirs.pvalues.sort_index()["Pvalue"].to_numpy())

    for benchmark in (0, 3):
        theirs = SPA(losses[benchmark], np.delete(losses, benchmark, 0).T, reps=draws, seed=0)
        theirs.compute()
        spa = superior_ability(losses, benchmark, ties, resamples)
        assert_close(np.array([spa.lower, spa.consistent, spa.upper]), theirs.pvalues.to_numpy())


@pytest.mark.parametrize("factor", [1e-12, 1e-250, 1e250])
def test_p_values_have_no_unit(factor):
    resamples = Resamples.draw(200, 14, 500, seed=0)

    def p_values(losses):
        ties = find_ties(losses)
        spa = superior_ability(losses, 2, ties, resamples)
        return [*confidence_set_p_values(losses, ties, resamples), spa.consistent]

    assert p_values(factor * graded_losses(200)) == p_values(graded_losses(200))


def test_a_wild_rival_does_not_round_away_the_others_differences():
    losses = graded_losses(200, count=2)
    resamples = Resamples.draw(200, 14, 500, seed=0)
    alone = confidence_set_p_values(losses, find_ties(losses), resamples)
    crowded = np.vstack([1e40 * (5 + losses[0]), losses])
    assert confidence_set_p_values(crowded, find_ties(crowded), resamples)[1:] == pytest.approx(
        alone
    )


def test_the_set_holds_the_best_forecast_as_often_as_it_claims():
    def holds(seed):
        losses = graded_losses(250, seed=seed)
        resamples = Resamples.draw(250, 15, 300, seed)
        return confidence_set_p_values(losses, find_ties(losses), resamples)[0] >= 0.05

    assert np.mean([holds(seed) for seed in range(300)]) >= 0.95
