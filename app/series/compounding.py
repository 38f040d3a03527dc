"""Simple returns over several rows. `unit` is what a return of 100% is written as."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats

# Keeps a product of any number of rows finite.
_LARGEST_LOG = 200.0


def log_growth(returns: Floats, unit: float) -> Floats:
    """The log return of a simple one. A position can lose no more than its whole value."""
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(returns / unit, -1.0))


def simple_return(growth: Floats, unit: float) -> Floats:
    return unit * np.expm1(np.minimum(growth, _LARGEST_LOG))


def compound(total: Callable[[Floats], Floats], returns: Floats, unit: float) -> Floats:
    """Compound the simple returns that `total` would add up."""
    return simple_return(total(log_growth(returns, unit)), unit)
