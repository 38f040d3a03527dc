"""Signs that a series is not what it is said to be.

The thresholds leave honest forecasts of real series alone: benchmarks/data_warnings.py counts.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.arrays import Floats, Ints, decayed_sum

RECENT_ROWS = 20
"""The memory of the checks for a unit that has just changed."""
# As ratios of variances. Percent against decimal is 10,000, and annual against daily is 252.
_CHANGED_IN_A_MONTH, _CHANGED_IN_A_YEAR, _UNIT_JUMP = 1000.0, 100.0, 100.0
# The last squared return, as a forecast, typically changes by 1.8 in its logarithm.
_STEADY_LOG_CHANGE = 0.4
_FARTHEST_OFF, _NEAR_CONSTANT = 50.0, 1.1


def looks_like_prices(returns: Floats) -> bool:
    """Whether "returns" are nearly all positive and move little beside their level."""
    values = returns[~np.isnan(returns)]
    if len(values) < 10 or np.mean(values > 0) < 0.98:
        return False
    return bool(np.median(np.abs(np.diff(values))) < 0.25 * np.median(values))


def level_gap(proxy: Floats, variance: Floats) -> float | None:
    """The forecast's level over the proxy's, when no honest forecast would be so far off.

    A calm or wild spell can leave an honest forecast far off for a while, so the limit is wider
    for short samples, and the typical stretch of rows must pass it as well as the whole.
    """
    both = ~np.isnan(proxy) & (variance > 0)
    proxy, variance = proxy[both], variance[both]
    if len(proxy) < 5 or proxy.mean() < 1e-150:
        return None
    limit = min(max(6.0, 250 / math.sqrt(len(proxy))), _FARTHEST_OFF)
    # A constant that was set in a crisis, or before one, stays far off for years.
    if variance.max() < _NEAR_CONSTANT * variance.min():
        limit = _FARTHEST_OFF
    # An annual volatility in percent is only some 15 times the daily variance, but is its root.
    elif len(proxy) >= 200 and variance.max() < 1e3:
        as_annual_volatility = np.mean(variance**2) / 252 / proxy.mean()
        limit = min(limit, 10.0) if 1 / 2 < as_annual_volatility < 4 else limit
    typical = float(np.median(_ratios_by_stretch(proxy, variance)))
    whole = float(variance.mean() / proxy.mean())
    return whole if min(whole, typical) > limit or max(whole, typical) < 1 / limit else None


def recent_level_gap(proxy: Floats, variance: Floats, summed: int) -> tuple[float, Ints] | None:
    """The forecast's level over the proxy's on the latest rows, and those rows, if a unit apart."""
    rows = np.flatnonzero((variance > 0) & ~np.isnan(proxy))
    month = RECENT_ROWS * summed
    for count, bound in ((month, _CHANGED_IN_A_MONTH), (max(250, month), _CHANGED_IN_A_YEAR)):
        latest = rows[-count:]
        if len(rows) <= count or (realised := float(proxy[latest].mean())) < 1e-150:
            continue
        expected = float(variance[latest].mean())
        # A crash, or a bad tick and its return, raises the mean of the proxy in any unit.
        usual = np.sort(proxy[latest])[: -2 * summed].mean() if realised > bound * expected else 0.0
        if expected > bound * realised or usual > bound / 2 * expected:
            return expected / realised, latest
    return None


def unit_jumps(proxy: Floats, variance: Floats, summed: int) -> Ints:
    """The rows on which a steady forecast leaps by a factor that no move of the market explains."""
    rows = np.flatnonzero((variance > 0) & ~np.isnan(proxy))
    values = variance[rows]
    after, before = values[RECENT_ROWS:], values[RECENT_ROWS - 1 : -1]
    jumps = RECENT_ROWS + np.flatnonzero(
        (after > _UNIT_JUMP * before) | (before > _UNIT_JUMP * after)
    )
    if not len(jumps):
        return jumps
    past = jumps[:, None] - np.arange(1, RECENT_ROWS + 1)
    own, seen = values[past], proxy[rows[past]]
    # An erratic forecast, or one that answers a crash, has not changed its unit.
    steady = own.max(axis=1) < _UNIT_JUMP * own.min(axis=1)
    steady &= np.median(np.abs(np.diff(np.log(own))), axis=1) < _STEADY_LOG_CHANGE
    falls = values[jumps] < np.median(own, axis=1) / _UNIT_JUMP
    # A short moving average falls as far in a week that is next to still.
    weeks = sliding_window_view(seen, max(1, 5 // summed), axis=1).mean(axis=2)
    falls &= values[jumps] < weeks.min(axis=1) / 2
    return np.asarray(rows[jumps[steady & (falls | (values[jumps] > 3 * seen.max(axis=1)))]])


def _ratios_by_stretch(proxy: Floats, variance: Floats) -> Floats:
    starts = np.arange(0, max(1, len(proxy) - 19), 20)
    realised = np.add.reduceat(proxy, starts)
    moved = realised > 1e-150
    return np.add.reduceat(variance, starts)[moved] / realised[moved]


def one_day_gap(proxy: Floats, variance: Floats, days: float) -> float | None:
    """The forecast's level over the proxy's, when that is one day's share of `days`.

    A crisis can leave an honest forecast as low on average, but not in nearly every stretch.
    """
    both = ~np.isnan(proxy) & (variance > 0)
    proxy, variance = proxy[both], variance[both]
    if days < 3 or len(proxy) < 40 or proxy.mean() < 1e-150:
        return None
    whole = float(variance.mean() / proxy.mean())
    typical, high = np.quantile(_ratios_by_stretch(proxy, variance), [0.5, 0.8])
    limit = min(0.45, 1.3 / math.sqrt(days))
    return whole if max(whole, typical) < limit and high < 0.7 else None


def quasi_likelihood_loss(proxy: Floats, variance: Floats) -> float:
    """Mean QLIKE, by which rival readings of one series are compared."""
    with np.errstate(all="ignore"):
        loss = float(np.mean(np.log(variance) + proxy / variance))
    return loss if math.isfinite(loss) else math.inf


def moves_like_volatility(proxy: Floats, variance: Floats) -> bool:
    """Whether the forecast is plainly the root of a variance forecast.

    Near 1, as for daily returns in percent, a volatility has the level of a variance, and only its
    narrower swings give it away. A cautious variance forecast has those too, so this is strict.
    """
    both = ~np.isnan(proxy) & (variance > 0)
    proxy, variance = proxy[both], variance[both]
    if len(proxy) < 100 or not 1e-3 < variance.min() <= variance.max() < 1e3:
        return False
    return _is_root_of_riskmetrics(proxy, variance) or _square_fits_better(proxy, variance)


def _is_root_of_riskmetrics(proxy: Floats, variance: Floats) -> bool:
    warm = 50
    smoothed = decayed_sum(0.06 * proxy, 0.94)[warm - 1 : -1]
    if smoothed.min() <= 0:
        return False
    reference, logs = np.log(smoothed), np.log(variance[warm:])
    return bool(np.linalg.norm(2 * logs - reference) < 0.1 * np.linalg.norm(logs - reference))


def _square_fits_better(proxy: Floats, variance: Floats) -> bool:
    if len(proxy) < 1000 or not 0.9 < np.mean(proxy / variance**2) < 1.4:
        return False
    # Each is first brought to its best level, so that a mere bias counts for nothing.
    plain, squared = (shape * np.mean(proxy / shape) for shape in (variance, variance**2))
    gains = np.log(plain / squared) + proxy / plain - proxy / squared
    # Means of batches absorb serial correlation.
    batches = gains[: len(gains) // 25 * 25].reshape(-1, 25).mean(axis=1)
    return bool(batches.mean() > max(0.04, 4 * batches.std(ddof=1) / math.sqrt(len(batches))))
