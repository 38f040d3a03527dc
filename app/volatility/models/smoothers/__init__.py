"""Models that forecast the variance proxy from its own past, with no likelihood."""

import numpy as np

from app.volatility.model import History, Origins, Windows
from app.volatility.models.smoothers.ema import Ema
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.historical_average import HistoricalAverage
from app.volatility.models.smoothers.moving_average import MovingAverage
from app.volatility.models.smoothers.random_walk import RandomWalk
from app.volatility.models.smoothers.regression import Regression
from app.volatility.models.smoothers.riskmetrics import RiskMetrics

__all__ = [
    "Ema",
    "ExponentialSmoothing",
    "Har",
    "HistoricalAverage",
    "MovingAverage",
    "RandomWalk",
    "Regression",
    "RiskMetrics",
    "warm_up",
]


def warm_up() -> None:
    """Compile the smoothers' kernels, or load them from disk."""
    rows = 20
    history, window = History(None, np.sqrt(np.arange(rows))), Windows.single(0, rows)
    origin = Origins(window.stops, window.starts)
    for model in Regression(kind="regression"), ExponentialSmoothing(kind="exponential_smoothing"):
        model.outlook(history, window, model.estimate(history, window).values, origin, steps=2)
