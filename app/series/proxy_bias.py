"""Two ways in which a proxy measures something other than the variance of returns."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats, decayed_sum

_FEWEST_ROWS = 30
_LEVEL_TOLERANCE = 1.1
# A low proxy is by far the commoner fault, so it takes nearly all of a test at 1%.
_ERRORS_BELOW, _ERRORS_ABOVE = 2.33, 3.5
_LEVEL_OF_SIGNS, _MOST_OVER_REALIZED = 0.0075, 25.0
_LARGEST_MEAN_SHARE, _MEAN_ERRORS = 0.1, 3.2


def proxy_level(returns: Floats, proxy: Floats, is_realized: bool) -> float | None:
    """Σ proxy / Σ r², when that is both materially and significantly away from 1."""
    squares = returns**2
    if len(returns) < _FEWEST_ROWS or min(squares.mean(), proxy.mean()) < 1e-150:
        return None
    squares, proxy = squares / proxy.mean(), proxy / proxy.mean()
    ratio = float(1 / squares.mean())
    if max(ratio, 1 / ratio) <= _LEVEL_TOLERANCE:
        return None
    if is_realized and ratio < 1:
        # Whatever the volatility does, random signs make r² / RV average 1, with a variance of at
        # most a χ²(1)'s. That is sharper than any scale taken from other rows.
        own = np.minimum(squares / np.maximum(proxy, 1e-100), _MOST_OVER_REALIZED)[proxy > 0]
        return ratio if special.chdtrc(len(own), own.sum()) < _LEVEL_OF_SIGNS else None
    # In units of the recent level every row counts alike, and a crisis does not drown the rest.
    recent = decayed_sum(np.append(proxy[:5].mean(), 0.2 * proxy[:-1]), 0.8) + 0.01
    relative = [values / recent for values in (proxy, squares)]
    distance = np.log(relative[0].mean() / relative[1].mean())
    noise = np.std(relative[0] / relative[0].mean() - relative[1] / relative[1].mean())
    errors = _ERRORS_BELOW if ratio < 1 else _ERRORS_ABOVE
    significant = abs(distance) * np.sqrt(len(proxy)) > errors * noise
    agrees = (distance > 0) == (ratio > 1)
    return ratio if significant and agrees else None


@dataclass(frozen=True)
class PredictableMean:
    """An AR(1) mean that makes up a material share of the squared returns."""

    share: float
    is_constant: bool
    """Whether taking out the sample's mean would be enough."""
    shocks: Floats


def predictable_mean(returns: Floats, demeaned: bool) -> PredictableMean | None:
    """`demeaned` says that the proxy is already free of the constant."""
    if len(returns) < _FEWEST_ROWS or returns.std() < 1e-75:
        return None
    centred = (returns - returns.mean()) / returns.std()
    drift = 0.0 if demeaned else float(returns.mean() / returns.std())
    products = centred[1:] * centred[:-1]
    slope = float(products.mean())
    # Errors that allow for clustered variance, so that one crash and rebound is no pattern.
    if abs(products.sum()) < _MEAN_ERRORS * np.linalg.norm(products):
        slope = 0.0
    if abs(drift) * np.sqrt(len(returns)) < _MEAN_ERRORS:
        drift = 0.0
    share = (drift**2 + slope**2) / (1 + drift**2)
    if share < _LARGEST_MEAN_SHARE:
        return None
    shocks = returns.std() * (centred - slope * np.append(0.0, centred[:-1]))
    return PredictableMean(share, slope**2 < _LARGEST_MEAN_SHARE / 2, shocks)
