"""How every model's correlation moves, and what it is estimated from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats
from app.covariance.dcc_likelihood import Minimum
from app.covariance.shrinkage import rescaled

LONGEST_HOLIDAY = 20
"""An asset that lacks more rows than this in a row has not begun, or has ended."""
_MOST_PARTNERS, _MOST_ROWS_REGRESSED = 10, 1000


@dataclass(frozen=True)
class Residuals:
    """What one refit knows of its assets. Each array has a column for each of them."""

    names: list[str]
    returns: Floats
    """From the first row of the data, with NaN where an asset did not trade."""
    standardised: Floats
    """Each z from the first row of the window, with no gaps."""
    later: int
    """How many rows of both came after the window. They move the correlation, and fit nothing."""

    @property
    def window(self) -> Floats:
        return self.standardised[: len(self.standardised) - self.later]


def filled(values: Floats, later: int) -> Floats:
    """The values with zero on a holiday, and a likely past for each asset that began late.

    That past is the asset's regression on those that began earlier (Stambaugh 1997), plus its own
    residuals reused in order. The `later` last rows have no say in it.
    """
    missing = np.isnan(values)
    if not missing.any():
        return values
    rows = np.asarray(~missing.all(axis=1))
    rows[len(rows) - later :] = True
    values, missing = np.where(missing, 0.0, values)[rows], missing[rows]
    begins = missing.argmin(axis=0)
    is_late = begins > LONGEST_HOLIDAY
    order = np.argsort(begins, kind="stable")
    regressors = np.column_stack([values[:, ~is_late].mean(axis=1), values[:, order]])
    for place in np.flatnonzero(is_late[order]) + 1:
        asset = order[place - 1]
        traded = np.flatnonzero(~missing[: len(values) - later, asset])[:_MOST_ROWS_REGRESSED]
        own, known, begin = values[traded, asset], regressors[traded, :place], begins[asset]
        chosen = _partners(own, known)
        slopes = np.linalg.lstsq(known[:, chosen], own)[0]
        residuals = np.resize(own - known[:, chosen] @ slopes, begin)
        regressors[:begin, place] = regressors[:begin, chosen] @ slopes + residuals
        values[:begin, asset] = regressors[:begin, place]
    return values


def _partners(own: Floats, regressors: Floats) -> list[int]:
    """The first regressor, and by forward selection those that explain more than luck would.

    The mean of all assets alone would lose the link between a hedge's legs, or between near copies.
    """
    rows, count = regressors.shape
    chosen, basis = [0], np.zeros((rows, 0))
    sizes = np.einsum("ij,ij->j", regressors, regressors)
    floors = 1e-9 * sizes + np.finfo(float).tiny
    while len(chosen) <= _MOST_PARTNERS:
        latest = regressors[:, chosen[-1]]
        direction = latest - basis @ (latest @ basis)
        direction /= np.linalg.norm(direction) or 1.0
        basis, own = np.column_stack([basis, direction]), own - direction * (direction @ own)
        sizes = sizes - (direction @ regressors) ** 2
        gains = np.where(sizes > floors, (own @ regressors) ** 2 / np.maximum(sizes, floors), 0)
        # The extended BIC, which allows for the number of candidates.
        if rows * gains.max() <= np.log(rows * count**2) * (own @ own):
            break
        chosen.append(int(gains.argmax()))
    return chosen


@dataclass(frozen=True)
class Correlation:
    """Q ← (1 - a - b)·C + a·uu' + b·Q on each row u of `shocks`, from Q = C. R is Q rescaled."""

    target: Floats
    shocks: Floats
    a: float = 0.0
    b: float = 0.0
    minima: list[Minimum] = field(default_factory=list)
    """Where the search of the next window may begin."""

    def latest(self, count: int) -> Iterator[Floats]:
        """R at each of the last `count` origins. The last has seen every shock."""
        a, b, seen = self.a, self.b, len(self.shocks) - count + 1
        if not a:
            yield from [self.target] * count
            return
        weighted = self.shocks[:seen] * np.sqrt(a * b ** np.arange(seen)[::-1, None])
        state = (1 - a * (1 - b**seen) / (1 - b)) * self.target + weighted.T @ weighted
        intercept = (1 - a - b) * self.target
        yield rescaled(state)
        for shock in self.shocks[seen:]:
            state *= b
            state += intercept
            state += a * shock * shock[:, None]
            yield rescaled(state)

    def covariance(self, correlation: Floats, volatilities: Floats) -> Floats:
        """The sum of DRD over the steps, as R fades from `correlation` to the target.

        `volatilities` has a row for each step.
        """
        if len(volatilities) == 1:
            return np.asarray(correlation * volatilities * volatilities.T)
        kept = volatilities.T * (self.a + self.b) ** np.arange(len(volatilities))
        fading = (correlation - self.target) * (kept @ volatilities)
        return np.asarray(self.target * (volatilities.T @ volatilities) + fading)
