"""Simple returns over several rows. `unit` is what a return of 100% is written as."""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats

# Keeps a product of any number of rows finite.
_LARGEST_LOG = 200.0


def compound(total: Callable[[Floats], Floats], returns: Floats, unit: float) -> Floats:
    """Compound the simple returns that `total` would add up."""
    # A position can lose no more than its whole value.
    with np.errstate(divide="ignore"):
        log_returns = np.log1p(np.maximum(returns / unit, -1.0))
    return unit * np.expm1(np.minimum(total(log_returns), _LARGEST_LOG))
