"""Double-exponential quadrature over the real line, for a batch of integrals at once.

Its nodes crowd towards each cut, so a kink or an integrable singularity placed on one costs no
accuracy, and they reach far enough for the tails of a t distribution.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logsumexp

from app.arrays import Floats

_STEP = 1 / 16
_GRID = _STEP * np.arange(-83, 84)
_STRETCHED = np.pi * np.sinh(_GRID)
_LOG_JACOBIAN = np.log(_STEP * np.pi * np.cosh(_GRID))

_FROM_NEARER_END = expit(-np.abs(_STRETCHED))
_BETWEEN_LOG_WEIGHTS = _LOG_JACOBIAN + np.log(_FROM_NEARER_END) + np.log1p(-_FROM_NEARER_END)
_OUTWARD = np.exp(_STRETCHED / 2)
_OUTWARD_LOG_WEIGHTS = _LOG_JACOBIAN + _STRETCHED / 2 - np.log(2)


def line_rule(cuts: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Nodes and log weights, each (n, m), for the line divided at cuts of shape (n,)."""
    ends = np.sort(np.stack(np.broadcast_arrays(*cuts), axis=1), axis=1)[:, :, None]
    left, right = ends[:, :-1], ends[:, 1:]
    offsets = (right - left) * _FROM_NEARER_END
    between = np.where(_GRID < 0, left + offsets, right - offsets)
    with np.errstate(divide="ignore"):
        between_weights = np.log(right - left) + _BETWEEN_LOG_WEIGHTS
    outward_weights = np.broadcast_to(_OUTWARD_LOG_WEIGHTS, (len(ends), 1, len(_GRID)))
    nodes = np.concatenate([ends[:, :1] - _OUTWARD, between, ends[:, -1:] + _OUTWARD], axis=1)
    weights = np.concatenate([outward_weights, between_weights, outward_weights], axis=1)
    return nodes.reshape(len(ends), -1), weights.reshape(len(ends), -1)


def weighted_mean(values: Floats, log_weights: Floats) -> Floats:
    """The mean along the last axis. A node without weight counts for nothing, even if infinite."""
    weights = np.exp(log_weights)
    usable = (weights > 0) & (np.isfinite(values) | (weights > 1e-15))
    return np.asarray((np.where(usable, values, 0.0) * weights).sum(axis=-1))


def log_mean_exp(exponents: Floats, log_weights: Floats) -> Floats:
    """ln Σ w·exp(x) along the last axis, accurate for both huge and tiny exponents."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        terms = np.where(np.isneginf(log_weights), -np.inf, exponents + log_weights)
        large = logsumexp(terms, axis=-1)
        weights = np.exp(log_weights)
        growth = np.where(exponents < 1, weights * np.expm1(exponents), np.exp(terms) - weights)
        return np.asarray(np.where(np.abs(large) < 0.5, np.log1p(growth.sum(axis=-1)), large))
