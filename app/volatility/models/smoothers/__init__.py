"""Models that forecast the variance proxy from its own past, with no likelihood."""

import numpy as np

from app.volatility.distributions.pareto_tails import ParetoTails
from app.volatility.model import History, Origins, Windows
from app.volatility.models.smoothers.exponential_smoothing import ExponentialSmoothing
from app.volatility.models.smoothers.regression import Regression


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
        shocks = model.forecast(history, window, values, origin, steps=2).shocks
        shocks.partial_moment(0, shocks.quantile(0.5))
