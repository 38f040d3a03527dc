"""Standard errors of maximum-likelihood estimates, from differences of the likelihood."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from app.arrays import Floats, Mask

# Relative to the curvature along each axis, a direction flatter than this is not identified.
FLATNESS = 1e-6


def standard_errors(
    terms: Callable[[Floats], Floats],
    convert: Callable[[Floats], Floats],
    point: Floats,
    nudges: Floats,
    moving: Mask,
) -> tuple[Floats, Floats]:
    """The errors of `convert(point)`: from the Hessian, and Bollerslev and Wooldridge's.

    `terms` gives each row's log-likelihood. Errors are NaN where a parameter does not move or
    the likelihood does not curve down along it.
    """
    classic, robust = np.full((2, len(point)), np.nan)
    if not moving.any():
        return classic, robust
    # All derivatives are per nudge, a unit that cancels in the end.
    moves = np.diag(nudges)[moving]
    with np.errstate(all="ignore"):
        scores, information = _derivatives(terms, point, moves)
    kept = _identified(information)
    inverse = np.linalg.inv(information[np.ix_(kept, kept)])
    slopes = np.array([(convert(point + move) - convert(point - move)) / 2 for move in moves])
    slopes = slopes[kept]
    reported = np.flatnonzero(moving)[kept]
    # In units of each parameter's own slope, squares neither overflow nor vanish.
    units = np.abs(np.diag(slopes[:, reported]))
    slopes = slopes[:, reported] / units
    classic[reported] = units * np.sqrt(np.diag(slopes.T @ inverse @ slopes))
    robust[reported] = units * np.linalg.norm(scores[kept].T @ inverse @ slopes, axis=0)
    return classic, robust


def _derivatives(
    terms: Callable[[Floats], Floats], point: Floats, moves: Floats
) -> tuple[Floats, Floats]:
    """Each row's scores, and minus the Hessian."""
    centre = terms(point)
    ahead = np.array([terms(point + move) for move in moves])
    behind = np.array([terms(point - move) for move in moves])
    hessian = np.diag((ahead - 2 * centre + behind).sum(axis=1))
    for i, j in combinations(range(len(moves)), 2):
        move = moves[i] + moves[j]
        both = (terms(point + move) - 2 * centre + terms(point - move)).sum()
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return (ahead - behind) / 2, -hessian


def _identified(information: Floats) -> Mask:
    """The parameters that take no part in a flat or upward-curving direction."""
    kept = np.diag(information) > 0
    kept[kept] = np.isfinite(information[np.ix_(kept, kept)]).all(axis=1)
    while kept.any():
        block = information[np.ix_(kept, kept)]
        spread = np.sqrt(np.diag(block))
        curvatures, directions = np.linalg.eigh(block / np.outer(spread, spread))
        if curvatures[0] > FLATNESS:
            break
        loadings = np.abs(directions[:, 0])
        kept[kept] = loadings < loadings.max() / 10
    return kept
