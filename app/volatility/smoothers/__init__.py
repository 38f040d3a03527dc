"""Models that forecast the variance proxy from its own past, with no likelihood."""

import numpy as np

from app.volatility.model import History, Origins, Windows
from app.volatility.smoothers.ema import Ema
from app.volatility.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.smoothers.har import Har
from app.volatility.smoothers.historical_average import HistoricalAverage
from app.volatility.smoothers.moving_average import MovingAverage
from app.volatility.smoothers.random_walk import RandomWalk
from app.volatility.smoothers.regression import Regression
from app.volatility.smoothers.riskmetrics import RiskMetrics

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
