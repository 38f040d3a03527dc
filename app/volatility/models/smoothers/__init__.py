"""Models that forecast the variance proxy from its own past, with no likelihood."""

import numpy as np

from app.volatility.distributions.pareto_tails import ParetoTails
from app.volatility.model import History, Origins, Windows
from app.volatility.models.smoothers.ema import Ema
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.har import Har
from app.volatility.models.smoothers.harq import Harq
from app.volatility.models.smoothers.historical_average import HistoricalAverage
from app.volatility.models.smoothers.log_har import LogHar
from app.volatility.models.smoothers.moving_average import MovingAverage
from app.volatility.models.smoothers.random_walk import RandomWalk
from app.volatility.models.smoothers.regression import Regression
from app.volatility.models.smoothers.riskmetrics import RiskMetrics

__all__ = [
    "Ema",
    "ExponentialSmoothing",
    "Har",
    "Harq",
    "HistoricalAverage",
    "LogHar",
    "MovingAverage",
    "RandomWalk",
    "Regression",
    "RiskMetrics",
    "warm_up",
]


def warm_up() -> None:
    """Compile the kernels of the smoothers and the residual laws, or load them from disk."""
    returns = np.sin(np.arange(101.0))
    history, window = History(returns, returns**2), Windows.single(0, len(returns))
    origin, tails = Origins(window.stops, window.starts), ParetoTails(kind="pareto_tails")
    for model in (
        Regression(kind="regression", distribution=tails),
        ExponentialSmoothing(kind="exponential_smoothing", distribution=tails),
    ):
        values = model.estimate(history, window).values
        shocks = model.outlook(history, window, values, origin, steps=2).shocks
        shocks.partial_moment(0, shocks.quantile(0.5))
