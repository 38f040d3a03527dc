"""The arch library, loaded on first use.

We call its recursions and densities but never its `fit`, which swaps the process's warning
filters while it runs and so is unsafe among threads.
"""

import importlib
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any, cast

import numpy as np

from app.arrays import Floats


@cache
def arch_library() -> Any:
    """The module `arch.univariate`, less the warning filters that importing it installs."""
    filters = cast(list[Any], warnings.filters)
    before = list(filters)
    library = importlib.import_module("arch.univariate")
    filters[:] = [
        entry
        for entry in filters
        if entry in before or not entry[2].__module__.startswith("statsmodels")
    ]
    return library


@dataclass(frozen=True)
class ArchEngine:
    """arch's parts for one model. They hold scratch arrays, so each search has its own."""

    process: Any
    """The variance recursion, or None where arch has no such model."""
    law: Any

    def variances(self, values: Floats, residuals: Floats) -> Floats:
        """Conditional variances, started at the mean squared residual."""
        start = float(residuals @ residuals) / len(residuals)
        # arch clamps variances to these limits; ours are too wide to touch a fit that we accept.
        limits = np.empty((len(residuals), 2))
        limits[:, 0], limits[:, 1] = 1e-12 * start, 1e12 * start
        variances, backcast = np.empty(len(residuals)), self.process.backcast_transform(start)
        self.process.compute_variance(values, residuals, variances, backcast, limits)
        return variances

    def log_densities(self, shape: Floats, residuals: Floats, variances: Floats) -> Floats:
        return np.asarray(self.law.loglikelihood(shape, residuals, variances, individual=True))
