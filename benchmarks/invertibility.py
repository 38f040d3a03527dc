"""How EGARCH forecasts the S&P 500 from fits that are not invertible, beside the default's."""

import numpy as np
from scipy import stats

from app.volatility.model import Origins
from benchmarks.harness import Finding
from benchmarks.likelihoods import UNRESTRICTED
from tests.support import sp500_returns
from tests.volatility.likelihood.helpers import build, history, rolling

WINDOW, STALE = 250, 20
DEFAULT = build("egarch")


def forecasts(returns, windows, values, wait):
    """The one-step mean and variance, `wait` rows after each fit, and the return that came."""
    origins = Origins(windows.stops + wait, np.arange(len(windows)))
    outlook = DEFAULT.outlook(history(returns), windows, values, origins, 1)
    return outlook.means(1)[:, 0], outlook.variances(1)[:, 0], returns[origins.seen]


def findings(title, returns, windows, values):
    detail = f"{len(windows):,} windows of {WINDOW} rows"
    for wait in (0, STALE):
        mean, variance, actual = forecasts(returns, windows, values, wait)
        breaches = np.mean(actual < stats.norm.ppf(0.01, mean, np.sqrt(variance)))
        work = f"EGARCH, {title}: breaches of a 1% VaR, {wait} rows after the fit"
        yield Finding(work, f"{breaches:.1%}", detail=detail)
    exact, rounded = (forecasts(returns, windows, each, 0)[1] for each in (values, values.round(4)))
    moved = np.mean(np.abs(rounded / exact - 1) > 0.1)
    work = f"EGARCH, {title}: forecasts that move by 10% if parameters are rounded to 4 decimals"
    yield Finding(work, f"{moved:.0%}", detail=detail)


def run():
    returns = sp500_returns().to_numpy()
    windows = rolling(WINDOW, range(len(returns) - WINDOW - STALE))
    default, free = (model.estimate(history(returns), windows) for model in (DEFAULT, UNRESTRICTED))
    unstable = np.flatnonzero(~free.converged)
    for title, estimates in (("by default", default), ("unrestricted", free)):
        yield from findings(title, returns, rolling(WINDOW, unstable), estimates.values[unstable])
