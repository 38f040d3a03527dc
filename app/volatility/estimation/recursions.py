"""The three shapes of variance recursion, from coefficients to a state at each origin.

Every array has one row for each window, and lags run newest first.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.volatility import recursions as dynamics
from app.volatility.estimation import filters
from app.volatility.estimation.filters import MEAN_ABSOLUTE_NORMAL, Terms
from app.volatility.estimation.samples import Regressions
from app.volatility.model import Origins
from app.volatility.parameters import MARGIN
from app.volatility.recursions import Dynamics

NUDGE = 1e-7
RESTARTED = Notice(
    "filter_exploded",
    "The log variance ran out of range under its parameters, and its filter was restarted at that "
    "row, so forecasts near it are unreliable. Look for outliers, refit more often, or use gjr.",
)
NEGATIVE_ALPHA = Notice(
    "negative_alpha",
    "In a window `alpha` is negative, so large shocks lower the variance on average. On later "
    "rows such a filter can sink far below the true variance. Refit at every row, lengthen the "
    "window, or use gjr.",
)
PLUNGE = 0.25
PLUNGED = Notice(
    "shock_lowered_variance",
    "A large return cut the next variance by more than three quarters, since in this fit shocks of "
    "its sign lower the variance. Forecasts just after it are likely to be far too low. Use gjr.",
)


def _unreachable(variance: float) -> InvalidInputError:
    return InvalidInputError(
        "unreachable_variance",
        f"With these parameters no past returns give a variance of {variance:g}. "
        "Start nearer to the model's long-run variance, in the same units.",
    )


def _packed(
    form: int,
    intercept: Floats,
    first: Floats,
    second: Floats,
    feedback: Floats,
    resting: Floats,
    setting: Floats,
) -> Terms:
    # Fresh copies all have one array type, so the filters are compiled once.
    a, b, c, d = (lags[:, ::-1].copy() for lags in (first, second, feedback, resting))
    return Terms(form, intercept.copy(), a, b, c, d, setting.copy())


def _take(values: Floats, window: Ints) -> Floats:
    """One row for each origin; a single window's long lag weights are shared, not copied."""
    if len(values) == 1:
        return np.broadcast_to(values, (len(window), *values.shape[1:]))
    return values[window]


def _faded(nudged: Floats, variances: Floats) -> bool:
    return bool(abs(np.log(nudged[-1] / variances[-1])) < NUDGE)


def _alternating(lags: int) -> Floats:
    return np.asarray((-1.0) ** np.arange(lags))


def _common_level(variance: float, excess: float, weight: float, lowest: float) -> float:
    """The x of at least `lowest` for which weight·x = excess."""
    if weight == 0 and abs(excess) <= 1e-12 * variance:
        return 0
    if weight == 0 or excess / weight < lowest:
        raise _unreachable(variance)
    return excess / weight


class Recursion(ABC):
    """A variance recursion with its coefficients for each window."""

    @abstractmethod
    def terms(self) -> Terms:
        """The coefficients as the compiled filters take them."""

    @abstractmethod
    def variance(self, levels: Floats) -> Floats:
        """The first window's levels as variances."""

    @abstractmethod
    def in_state(self, window: Ints, shocks: Floats, levels: Floats) -> Dynamics:
        """The process as it stands at each origin."""

    @abstractmethod
    def steady_past(self, variance: float) -> tuple[Floats, Floats]:
        """Shocks and levels, alike at every lag, after which the first window has `variance`."""

    def variances(self, residuals: Floats, start_error: float = 0) -> Floats:
        """The first window's conditional variances; NaN if the filter explodes.

        `start_error` is a relative error to put into the starting variance.
        """
        terms, rows = self.terms(), len(residuals)
        lead = max(terms.first.shape[1], terms.feedback.shape[1])
        shocks, levels = np.empty((2, lead + rows + 1))
        start = float(residuals @ residuals) / rows * (1 + start_error)
        if filters.advance(terms, 0, residuals.copy(), start, shocks, levels, -1, rows):
            return np.full(rows, np.nan)
        return self.variance(levels[lead:-1])

    def forgets(self, residuals: Floats) -> bool:
        """Whether the filter is invertible on this sample: an early error fades, not grows."""
        nudged = residuals.copy()
        nudged[0] += NUDGE * np.sqrt(np.mean(residuals**2))
        return _faded(self.variances(nudged), self.variances(residuals))

    def at_origins(
        self, returns: Floats, lag: int, starts: Ints, means: Regressions, origins: Origins
    ) -> tuple[Dynamics, list[Notice]]:
        """Filter each window from its first row up to its origins."""
        terms = self.terms()
        shocks = np.empty((len(origins), terms.first.shape[1]))
        levels = np.empty((len(origins), terms.feedback.shape[1]))
        exploded = filters.record_states(
            terms,
            returns,
            lag,
            starts + lag,
            means.intercept,
            means.slope,
            means.scale**2,
            np.array(origins.seen, dtype=np.int64),
            np.array(origins.window, dtype=np.int64),
            shocks,
            levels,
        )
        notices = ([RESTARTED] if exploded else []) + self.doubts(origins.window, shocks)
        return self.in_state(origins.window, shocks, levels), notices

    def doubts(self, window: Ints, shocks: Floats) -> list[Notice]:
        """Reasons to distrust forecasts from origins with these windows and latest shocks."""
        return []

    def starting_at(self, variance: float | None) -> Dynamics:
        terms = self.terms()
        blank = np.zeros(terms.first.shape[1]), np.zeros(terms.feedback.shape[1])
        shocks, levels = blank if variance is None else self.steady_past(variance)
        return self.in_state(np.zeros(1, dtype=np.int64), shocks[None], levels[None])


@dataclass(frozen=True)
class PowerRecursion(Recursion):
    """s[t] = intercept + Σ (positive or negative)·|e[t-i]|^power + Σ feedback·s[t-j]."""

    intercept: Floats
    positive: Floats
    negative: Floats
    feedback: Floats
    power: Floats
    unsigned: Floats
    """The weights of shocks before the first row, whose signs are unknown."""

    @classmethod
    def of_squares(
        cls, intercept: Floats, positive: Floats, negative: Floats, feedback: Floats
    ) -> PowerRecursion:
        power = np.full(len(intercept), 2.0)
        return cls(intercept, positive, negative, feedback, power, (positive + negative) / 2)

    def terms(self) -> Terms:
        lags = self.positive, self.negative, self.feedback, self.unsigned
        return _packed(filters.POWER, self.intercept, *lags, self.power)

    def forgets(self, residuals: Floats) -> bool:
        """Always: its variance does not feed back through the shocks."""
        return True

    def variance(self, levels: Floats) -> Floats:
        return levels ** float(2 / self.power[0])

    def in_state(self, window: Ints, shocks: Floats, levels: Floats) -> Dynamics:
        arrays = self.intercept, self.positive, self.negative, self.feedback, self.power
        intercept, positive, negative, feedback, power = (_take(a, window) for a in arrays)
        return dynamics.PowerRecursion(
            intercept, positive, negative, feedback, power, shocks, levels
        )

    def steady_past(self, variance: float) -> tuple[Floats, Floats]:
        power, signs = self.power[0], -_alternating(self.positive.shape[1])
        weight = np.where(signs > 0, self.positive[0], self.negative[0]).sum()
        excess = variance ** (power / 2) - self.intercept[0]
        level = _common_level(variance, excess, weight + self.feedback[0].sum(), 0)
        return signs * level ** (1 / power), np.full(self.feedback.shape[1], float(level))


@dataclass(frozen=True)
class LogRecursion(Recursion):
    """ln h[t] = intercept + Σ size·(|z[t-i]| - √(2/π)) + Σ sign·z[t-i] + Σ feedback·ln h[t-j]."""

    intercept: Floats
    size: Floats
    sign: Floats
    feedback: Floats
    typical_shock: Floats
    """The size of the shocks before the first row. Their signs alternate, and so cancel."""
    fixed_level: bool
    """A fixed intercept may put the variance far from the window's without having exploded."""
    long_memory: bool = False
    """Whether shocks before the first row are still among the lags at an origin."""

    def terms(self) -> Terms:
        resting = self.typical_shock[:, None] * _alternating(self.size.shape[1])
        reach = np.full(len(self.intercept), filters.REACH * (4 if self.fixed_level else 1))
        lags = self.size, self.sign, self.feedback, resting
        form = filters.LONG_LOG if self.long_memory else filters.LOG
        return _packed(form, self.intercept, *lags, reach)

    def forgets(self, residuals: Floats) -> bool:
        """With a short memory the error goes into the starting variance, as in the compiled test.

        One in the first shock would arrive shrunk by alpha ± gamma, and could then grow unseen.
        """
        if self.long_memory:
            return super().forgets(residuals)
        return _faded(self.variances(residuals, NUDGE), self.variances(residuals))

    def doubts(self, window: Ints, shocks: Floats) -> list[Notice]:
        newest = shocks[:, 0]
        effect = self.size[window, 0] * np.abs(newest) + self.sign[window, 0] * newest
        notices = [NEGATIVE_ALPHA] if np.any(self.size.sum(axis=1)[window] < -MARGIN) else []
        return [*notices, PLUNGED] if np.any(effect < np.log(PLUNGE)) else notices

    def variance(self, levels: Floats) -> Floats:
        return np.exp(levels)

    def in_state(self, window: Ints, shocks: Floats, levels: Floats) -> Dynamics:
        arrays = self.intercept, self.size, self.sign, self.feedback
        intercept, size, sign, feedback = (_take(a, window) for a in arrays)
        return dynamics.LogRecursion(intercept, size, sign, feedback, shocks, levels)

    def steady_past(self, variance: float) -> tuple[Floats, Floats]:
        size, sign, feedback = self.size[0], self.sign[0], self.feedback[0]
        excess = np.log(variance) - self.intercept[0]
        if feedback.sum() > 0:
            shocks = self.typical_shock[0] * _alternating(len(size))
            excess -= size @ (np.abs(shocks) - MEAN_ABSOLUTE_NORMAL) + sign @ shocks
            return shocks, np.full(len(feedback), excess / feedback.sum())
        # With no feedback, the shocks alone must account for the level.
        excess += size.sum() * MEAN_ABSOLUTE_NORMAL
        side = np.copysign(1, excess * sign.sum())
        shock = _common_level(variance, excess, size.sum() + side * sign.sum(), 0)
        return np.full(len(size), side * shock), np.zeros(len(feedback))


@dataclass(frozen=True)
class ShockRecursion(Recursion):
    """h[t] = intercept + Σ news·z[t-i]² + Σ feedback·h[t-j]."""

    intercept: Floats
    news: Floats
    feedback: Floats

    def terms(self) -> Terms:
        unused = np.zeros_like(self.news)
        lags = self.news, unused, self.feedback, unused
        return _packed(filters.SHOCK, self.intercept, *lags, unused[:, 0])

    def variance(self, levels: Floats) -> Floats:
        return levels

    def in_state(self, window: Ints, shocks: Floats, levels: Floats) -> Dynamics:
        intercept, news, feedback = (
            _take(a, window) for a in (self.intercept, self.news, self.feedback)
        )
        return dynamics.ShockRecursion(intercept, news, feedback, shocks, levels)

    def steady_past(self, variance: float) -> tuple[Floats, Floats]:
        news, feedback = self.news[0], self.feedback[0]
        weight = news.sum() + feedback.sum() * variance
        share = _common_level(variance, variance - self.intercept[0], weight, 0)
        return np.full(len(news), np.sqrt(share)), np.full(len(feedback), share * variance)
