"""Berkowitz's test of a whole forecast distribution."""

import math

import numpy as np
import scipy
from scipy import special

from app.arrays import Floats
from app.inference.moment_tests import HypothesisTest

_FEWEST_ROWS = 20


def normal_scores(pit: Floats) -> Floats:
    """Φ⁻¹(pit). An exact 0 or 1 moves in by half the least distance that any other is from an end.

    For a historical simulation, which gives them, that is half a rank.
    """
    distances = np.minimum(pit, 1 - pit)
    least = np.min(distances, where=distances > 0, initial=0.5)
    inside = np.where(distances > 0, distances, max(least / 2, np.finfo(float).tiny))
    return np.asarray(np.copysign(special.ndtri(inside), pit - 0.5))


def berkowitz(pit: Floats) -> HypothesisTest:
    """A Gaussian AR(1) of the normal scores, by exact likelihood, against independent N(0, 1)."""
    rows = len(pit)
    if rows < _FEWEST_ROWS:
        return HypothesisTest(reason=f"There are too few rows: this test needs {_FEWEST_ROWS}.")
    scores = normal_scores(pit)
    if np.ptp(scores) < 1e-9:
        return HypothesisTest(reason="The pit never varies.")
    centred = scores - scores.mean()
    squares, lagged = centred @ centred, centred[1:] @ centred[:-1]
    ends, end_squares = centred[0] + centred[-1], centred[0] ** 2 + centred[-1] ** 2

    def deviance(rho: float) -> float:
        """Minus twice the log-likelihood at the best mean and variance, without its constant."""
        residual = squares - 2 * rho * lagged + rho**2 * (squares - end_squares)
        residual -= (1 - rho) * (rho * ends) ** 2 / (rows * (1 - rho) + 2 * rho)
        return rows * (math.log(max(residual / rows, 1e-300)) + 1) - math.log1p(-(rho**2))

    best = scipy.optimize.minimize_scalar(deviance, bounds=(-1, 1), options={"xatol": 1e-8})
    statistic = max(float(scores @ scores - best.fun), 0.0)
    return HypothesisTest(statistic, float(special.chdtrc(3, statistic)))
