"""Diebold and Mariano's test of equal expected loss, and Holm's adjustment for many of them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from scipy import special

from app.arrays import Floats, Ints
from app.inference import long_run
from app.inference.scaling import magnitude

Estimator = Literal["newey_west", "rectangular", "cosine"]
VarianceRule = Literal["auto", Estimator]

# Relative to the plain variance, a long-run variance below this is rounding.
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class DieboldMariano:
    """The test and how it was made. It has no statistic where the sample cannot give one."""

    estimator: Estimator
    lags: int | None
    statistic: float | None = None
    p_value: float | None = None
    degrees_of_freedom: int | None = None
    reason: str | None = None
    standard_error: float = math.nan
    """The mean difference over the statistic."""


@dataclass(frozen=True)
class PairTests:
    """Matrices, of the row's forecast against the column's. NaN is a pair with no test."""

    gaps: Floats
    """The difference in mean loss."""
    statistics: Floats
    p_values: Floats
    degrees: Ints | Floats
    """Of the t distribution, or 0 for the normal."""
    allowances: Floats
    """What was taken off the statistic's size before finding its p-value."""
    errors: Floats
    """The standard error on which the lower bound of each gap rests."""
    margins: Floats
    """What that bound takes off the gap, besides a multiple of the standard error."""
    capped_gaps: Floats
    """The gap that was tested where `cap_leads` stepped in, and NaN elsewhere."""

    def lower_bounds(self, tail: float) -> Floats:
        """Each expected gap lies below its bound with probability `tail`.

        The test is inverted, so a bound is above zero just when the p-value is below twice `tail`.
        """
        degrees, places = np.unique(self.degrees, return_inverse=True)
        critical = -special.stdtrit(np.where(degrees > 0, degrees, np.inf), tail)
        return np.asarray(self.gaps - self.margins - critical[places] * self.errors)

    @classmethod
    def of(cls, losses: Floats, tests: Mapping[tuple[int, int], DieboldMariano]) -> Self:
        """Gather tests that were made one at a time."""
        means = losses.mean(axis=1)
        gaps = means[:, None] - means
        statistics, p_values, errors = np.full((3, *gaps.shape), np.nan)
        degrees = np.zeros(gaps.shape, np.int64)
        for (i, j), test in tests.items():
            gaps[i, j] = np.mean(losses[i] - losses[j])
            gaps[j, i] = -gaps[i, j]
            if test.statistic is not None:
                statistics[i, j], statistics[j, i] = test.statistic, -test.statistic
                p_values[i, j] = p_values[j, i] = test.p_value
                degrees[i, j] = degrees[j, i] = test.degrees_of_freedom or 0
                errors[i, j] = errors[j, i] = test.standard_error
        allowances, margins = np.zeros((2, *gaps.shape))
        uncapped = np.full_like(gaps, np.nan)
        return cls(gaps, statistics, p_values, degrees, allowances, errors, margins, uncapped)


def choose_estimator(rule: VarianceRule, horizon: int) -> Estimator:
    """The estimator that `lags` and `small_sample` would apply to."""
    if rule != "auto":
        return rule
    return "newey_west" if horizon == 1 else "cosine"


def choose_lags(estimator: Estimator, rows: int, horizon: int, lags: int | None) -> int | None:
    if estimator == "cosine":
        return None
    if lags is not None:
        return lags
    return horizon - 1 if estimator == "rectangular" else long_run.default_lags(rows, horizon)


def diebold_mariano(
    differences: Floats,
    horizon: int,
    estimator: Estimator,
    lags: int | None = None,
    small_sample: bool = True,
) -> DieboldMariano:
    """Test that loss differences have mean zero, against either sign.

    A rectangular variance that is not positive gives way to Newey-West.
    """
    rows = len(differences)
    used_lags = choose_lags(estimator, rows, horizon, lags)
    if rows <= horizon:
        return DieboldMariano(estimator, used_lags, reason=no_variance_reason(rows, horizon))

    size = magnitude(differences)
    scaled = differences / size
    mean = float(scaled.mean())
    centred = (scaled - mean)[None]
    if used_lags is None:
        degrees = long_run.cosine_terms(rows, horizon)
        variance = long_run.cosine(centred, degrees).item()
    else:
        degrees = rows - 1
        weigh = long_run.rectangular if estimator == "rectangular" else long_run.newey_west
        variance = weigh(centred, used_lags).item()

    if variance <= NEGLIGIBLE * float(np.mean(centred**2)):
        if estimator == "rectangular":
            return diebold_mariano(differences, horizon, "newey_west", lags, small_sample)
        return DieboldMariano(estimator, used_lags, reason=no_variance_reason(rows, horizon))

    error, is_normal = math.sqrt(variance / rows), estimator != "cosine" and not small_sample
    if estimator != "cosine" and small_sample:
        # Harvey, Leybourne and Newbold's factor, factorised.
        error *= rows / math.sqrt((rows - horizon) * (rows - horizon + 1))
    statistic = mean / error
    tail = special.ndtr(-abs(statistic)) if is_normal else special.stdtr(degrees, -abs(statistic))
    used_degrees = None if is_normal else degrees
    return DieboldMariano(
        estimator, used_lags, statistic, 2 * float(tail), used_degrees, standard_error=size * error
    )


def no_variance_reason(rows: int, horizon: int) -> str:
    if rows <= horizon:
        return "The test needs more rows than horizon."
    return "The long-run variance of the loss differences is estimated as zero."


def holm(p_values: Floats) -> Floats:
    """Step-down p-values that hold the chance of any false rejection at the level."""
    order = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)
