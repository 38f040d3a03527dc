import numpy as np
import pytest
from numpy.testing import assert_allclose

from app.errors import InvalidInputError
from app.volatility.model import History, Windows
from app.volatility.models.smoothers.ema import Ema
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.historical_average import HistoricalAverage
from app.volatility.models.smoothers.moving_average import MovingAverage
from app.volatility.models.smoothers.random_walk import RandomWalk
from app.volatility.models.smoothers.regression import Regression
from app.volatility.models.smoothers.riskmetrics import RiskMetrics
from tests.support import garch_returns
from tests.volatility.smoothers.driving import conditional, rolling, squared

EDGES = np.concatenate(([0], np.random.default_rng(0).integers(3, 6, size=83).cumsum()))


@pytest.mark.parametrize(
    "model",
    [
        RandomWalk(kind="random_walk"),
        HistoricalAverage(kind="historical_average"),
        MovingAverage(kind="moving_average", length=12),
        Regression(kind="regression"),
        Har(kind="har"),
        Ema(kind="ema", length=12),
        ExponentialSmoothing(kind="exponential_smoothing"),
        RiskMetrics(kind="riskmetrics"),
    ],
    ids=lambda model: model.kind,
)
def test_a_study_by_period_is_a_study_of_the_sums_spread_over_rows(model):
    # Two rows of an unfinished period follow the eighty whole ones.
    by_row = squared(garch_returns(EDGES[80] + 2), EDGES)
    sums = History(
        None, np.array([part.sum() for part in np.split(by_row.proxy, EDGES[1:81])[:80]])
    )
    expected = conditional(model, sums, rolling(sums, 60), steps=3).variances(3)
    paths = conditional(model, by_row, rolling(by_row, 60), steps=15).variances(15)
    for origin, (path, by_period) in enumerate(zip(paths, expected, strict=True), start=60):
        sizes = np.diff(EDGES)[origin : origin + 3]
        assert_allclose(path[: sizes.sum()], np.repeat(by_period / sizes, sizes), rtol=1e-9)


def test_rows_beyond_the_calendar_go_on_at_the_rate_of_its_last_period():
    history = squared([1, 1, 2, 2], [0, 2, 4, 8])
    seen = conditional(RandomWalk(kind="random_walk"), history, Windows.single(0, 4), steps=6)
    assert_allclose(seen.variances(6), [[2] * 6])


def test_a_short_window_is_counted_in_periods():
    history = squared(garch_returns(EDGES[80]), EDGES)
    with pytest.raises(InvalidInputError, match="at least 60 periods"):
        MovingAverage(kind="moving_average").check(history, 24)
