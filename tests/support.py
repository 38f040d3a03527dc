"""Data that many tests share."""

import os
from pathlib import Path

import numpy as np
import pytest


def garch_path(rows, omega=0.05, alpha=0.08, beta=0.87, seed=0):
    """Returns and variances of a zero-mean Gaussian GARCH(1,1) whose first variance is 1."""
    shocks = np.random.default_rng(seed).standard_normal(rows)
    variances = np.ones(rows)
    for row in range(1, rows):
        variances[row] = omega + (alpha * shocks[row - 1] ** 2 + beta) * variances[row - 1]
    return np.sqrt(variances) * shocks, variances


def garch_returns(rows, **parameters):
    return garch_path(rows, **parameters)[0]


def weekdays(rows):
    """ISO dates, from Monday 3 January 2000."""
    return np.busday_offset("2000-01-03", np.arange(rows)).astype(str).tolist()


def sp500_returns():
    """Percent log returns of the S&P 500, 1999-2018, indexed by date."""
    from arch.data import sp500

    return 100 * np.log(sp500.load()["Adj Close"]).diff().dropna()


def public_data(name):
    """The path of a public data set, which is not part of the project; skips when absent."""
    folder = os.environ.get("VOLSCORE_TEST_DATA")
    if not folder:
        pytest.skip("set VOLSCORE_TEST_DATA to the folder of public data sets")
    return Path(folder) / name
