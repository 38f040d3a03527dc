"""What stands in for libraries that are slow to import gives those libraries' answers."""

import numpy as np
import pytest
from arch.unitroot import ADF
from scipy import signal, stats

from app.arrays import average_ranks, decayed_sum
from app.inference.overlap import breach_count_chances
from app.inference.unit_root import dickey_fuller


@pytest.mark.parametrize("rows", [30, 31, 100, 1000, 5000])
def test_dickey_fuller_is_archs(rows):
    shocks = np.random.default_rng(rows).standard_t(4, rows)
    smooth = decayed_sum(decayed_sum(shocks, 0.9), 0.9)
    for series in (shocks, shocks**2, shocks.cumsum(), (shocks + 1).cumsum(), smooth):
        ours, theirs = dickey_fuller(series), ADF(series, trend="c", method="aic")
        assert ours.lags == theirs.lags
        assert (ours.statistic, ours.p_value) == pytest.approx((theirs.stat, theirs.pvalue), 1e-6)


@pytest.mark.parametrize("series", [np.arange(50.0), np.tile([1.0, 2, 4], 20), np.eye(50)[-1]])
def test_a_singular_regression_gives_no_test(series):
    assert dickey_fuller(series) is None


@pytest.mark.parametrize("decay", [0.0, 0.8, 0.999, 1.0])
def test_a_decayed_sum_is_a_linear_filter(decay):
    values = np.random.default_rng(0).lognormal(sigma=20, size=3001)
    expected = signal.lfilter([1], [1, -decay], values)
    np.testing.assert_allclose(decayed_sum(values, decay), expected, rtol=1e-11)


def test_ties_share_their_rank():
    values = np.random.default_rng(0).integers(20, size=100).astype(float)
    np.testing.assert_array_equal(average_ranks(values), stats.rankdata(values))


@pytest.mark.parametrize("rows", [1, 250, 50_000])
def test_breach_counts_are_binomial(rows):
    expected = stats.binom.pmf(np.arange(rows + 1), rows, 0.01)
    np.testing.assert_allclose(breach_count_chances(rows, 0.01, 1), expected, 1e-8, 1e-200)
