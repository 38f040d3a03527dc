"""Simulated forecasts whose true standing is known, for the size study and the tests."""

import numpy as np
from scipy import signal

from app.inference.persistence import persistence
from app.services.scoring.pairs import Losses

PROXIES = ("r²", "r², t(5)", "RV")
INTERVALS = 78


def overlap_errors(generator, count, rows, horizon):
    """Equally good forecasts' errors: overlapping sums of normal noise, with variance 1."""
    sums = generator.standard_normal((count, rows + horizon)).cumsum(axis=1)
    return (sums[:, horizon:] - sums[:, :-horizon]) / np.sqrt(horizon)


def overlap_losses(generator, count, rows, horizon):
    return overlap_errors(generator, count, rows, horizon) ** 2


def markets(generator, count, rows, proxy):
    """The proxy and the true variance of `count` paths of a GARCH(1,1): 0.05, 0.08, 0.87."""
    shape = (rows + 100, count)
    heavy = proxy == "r², t(5)"
    squares = (
        0.6 * generator.standard_t(5, shape) ** 2 if heavy else generator.normal(size=shape) ** 2
    )
    variances = np.ones(shape)
    for row in range(1, len(variances)):
        variances[row] = 0.05 + (0.08 * squares[row - 1] + 0.87) * variances[row - 1]
    noise = generator.chisquare(INTERVALS, shape) / INTERVALS if proxy == "RV" else squares
    return zip((variances * noise)[100:].T.copy(), variances[100:].T.copy(), strict=True)


def log_errors(generator, count, rows, rho):
    """Independent, stationary AR(1) series with variance 1."""
    shocks = generator.standard_normal((count, rows))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], shocks)


def qlike(actual, forecasts):
    return Losses(np.log(forecasts) + actual / forecasts, persistence=persistence(forecasts))


def mse(actual, forecasts):
    return Losses((actual - forecasts) ** 2, persistence=persistence(forecasts), steep=True)


def squared(errors):
    return Losses(errors**2, persistence=persistence(errors), steep=True)
