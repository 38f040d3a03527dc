import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from app.arrays import trailing_sum
from app.errors import InvalidInputError
from app.volatility.model import History
from app.volatility.models.smoothers.historical_average import HistoricalAverage
from app.volatility.models.smoothers.moving_average import MovingAverage
from app.volatility.models.smoothers.random_walk import RandomWalk
from tests.support import garch_returns
from tests.volatility.smoothers.driving import conditional, forecasts, rolling, squared

HISTORY = squared(garch_returns(300))
RANDOM_WALK = RandomWalk(kind="random_walk")


def test_the_random_walk_repeats_the_last_value_even_when_it_is_zero():
    assert_array_equal(forecasts(RANDOM_WALK, squared([1, -2, 0, 3]), 1), [1, 4, 0, 9])


def test_the_historical_average_reaches_back_past_the_window():
    expected = pd.Series(HISTORY.proxy).expanding().mean()[49:]
    assert_allclose(forecasts(HistoricalAverage(kind="historical_average"), HISTORY, 50), expected)


@pytest.mark.parametrize("length", [1, 7, 60, 100])
def test_the_moving_average_matches_pandas(length):
    model = MovingAverage(kind="moving_average", length=length)
    expected = pd.Series(HISTORY.proxy).rolling(length).mean()[99:]
    assert_allclose(forecasts(model, HISTORY, 100), expected)


@pytest.mark.parametrize("length", [1, 2, 5, 22, 49, 50, 51])
def test_trailing_sums_forget_an_outlier_that_has_passed(length):
    values = np.random.default_rng(1).random(50)
    values[10] = 1e30
    exact = [
        math.fsum(values[stop - length : stop]) if stop >= length else np.nan
        for stop in range(1, 51)
    ]
    assert_allclose(trailing_sum(values, length), exact, rtol=1e-14)


def test_later_steps_repeat_the_first():
    model = MovingAverage(kind="moving_average", length=10)
    paths = conditional(model, HISTORY, rolling(HISTORY, 100), steps=4).variances(4)
    assert_array_equal(paths, np.repeat(paths[:, :1], 4, axis=1))


def test_a_window_shorter_than_the_average_is_refused():
    model = MovingAverage(kind="moving_average", length=60)
    model.check(HISTORY, 60)
    with pytest.raises(InvalidInputError, match="at least 60 rows in a window, and has 59"):
        model.check(HISTORY, 59)


@pytest.mark.parametrize(
    "history",
    [
        squared(np.zeros(300)),
        squared(np.full(300, 0.3)),
        History(None, np.zeros(300)),
        squared(1e-160 * HISTORY.returns),
    ],
)
def test_a_constant_series_is_refused(history):
    with pytest.raises(InvalidInputError, match="constant"):
        RANDOM_WALK.check(history, 100)
