"""Tests that something cannot be foreseen from what was known beforehand."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.arrays import Floats
from app.inference import long_run
from app.inference.scaling import is_constant, magnitude

_FEWEST_ROWS = 10


@dataclass(frozen=True)
class HypothesisTest:
    """A statistic and its p-value, or the reason that there are none."""

    statistic: float | None = None
    p_value: float | None = None
    reason: str | None = None


def quadratic_form(vector: Floats, covariance: Floats) -> float | None:
    """v' C⁻¹ v, or None when C is singular but for rounding."""
    spreads = np.sqrt(np.diag(covariance))
    if not spreads.all():
        return None
    correlation = covariance / np.outer(spreads, spreads)
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        return None
    return float(vector / spreads @ np.linalg.solve(correlation, vector / spreads))


def orthogonality_test(surprises: Floats, instrument: Floats, horizon: int) -> HypothesisTest:
    """Test that the surprises have mean zero and are uncorrelated with the instrument.

    One-step surprises are then serially uncorrelated, so their plain second moments serve, and the
    statistic is χ². Overlapping ones take the cosine estimator, and it is Hotelling's T².
    """
    rows = len(surprises)
    terms = long_run.cosine_terms(rows, horizon)
    if rows < _FEWEST_ROWS or (horizon > 1 and terms < 2):
        return HypothesisTest(reason="There are too few rows for this horizon.")
    scaled = surprises / magnitude(surprises)
    moments = scaled[None]
    if not is_constant(instrument):
        moments = np.stack([scaled, scaled * instrument / magnitude(instrument)])
    count = len(moments)

    covariance = moments @ moments.T / rows if horizon == 1 else long_run.cosine(moments, terms)
    form = quadratic_form(moments.mean(axis=1), covariance)
    if form is None:
        return HypothesisTest(reason="Too few rows vary to estimate a covariance.")
    statistic = rows * form
    if horizon == 1:
        return HypothesisTest(statistic, float(special.chdtrc(count, statistic)))
    degrees = terms - count + 1
    p_value = special.fdtrc(count, degrees, statistic * degrees / (count * terms))
    return HypothesisTest(statistic, float(p_value))


def giacomini_white(differences: Floats, horizon: int) -> HypothesisTest:
    """Equal conditional predictive ability, given the last loss difference known at the origin."""
    return orthogonality_test(differences[horizon:], differences[:-horizon], horizon)
