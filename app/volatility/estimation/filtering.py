"""Each window's filter, run from its first row up to its origins."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.kernels.jit import inlined, lean_kernel
from app.kernels.simd import full, load, store
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.specification import Specification
from app.volatility.model import Origins, Windows
from app.volatility.recursions.filter import (
    CONSTANTS,
    Filter,
    advance,
    block_length,
    set_residuals,
    start,
    with_regressors,
)

RESTARTED = Notice(
    "filter_exploded",
    "The log variance ran out of range under its parameters, and its filter was restarted at that "
    "row, so forecasts near it are unreliable. Look for outliers, refit more often, or use gjr.",
)


class Filtered(NamedTuple):
    """What the filters hold, named as in `Filter`: first for each window, then for each origin."""

    size: Floats
    sign: Floats
    feedback: Floats
    constants: Floats
    shocks: Floats
    """Each row's z, if that was asked for."""
    forcing: Floats
    """With every regressor held at the value that explains the next row."""
    latest: Floats
    """The z of the last row seen."""


def run_filters(
    model: Specification,
    sample: ModelData,
    windows: Windows,
    values: Floats,
    origins: Origins,
    variances: Floats,
    keep_shocks: bool = False,
) -> tuple[Filtered, list[Notice]]:
    """`variances` are those before each window. Origins that share a window share one pass."""
    f, count = model.new_filter(sample), len(windows)
    rows = int(np.max(windows.stops - windows.starts)) * keep_shocks
    filtered = Filtered(
        size=np.zeros((count, f.shock_lags)),
        sign=np.zeros((count, f.shock_lags)),
        feedback=np.zeros((count, f.level_lags)),
        constants=np.zeros((count, CONSTANTS)),
        shocks=np.zeros((count, rows)),
        forcing=np.empty((len(origins), len(f.forcing))),
        latest=np.zeros(len(origins)),
    )
    edges = np.array([windows.starts + model.mean_lag, windows.stops], dtype=np.int64)
    places = np.array([origins.seen, origins.window], dtype=np.int64)
    restarted = _run(f, model.in_filter_order(values), np.array(variances), edges, places, filtered)
    return filtered, [RESTARTED] if restarted else []


@lean_kernel
def _run(
    f: Filter, parameters: Floats, variances: Floats, edges: Ints, origins: Ints, out: Filtered
) -> bool:
    current, row, latest, restarted = -1, 0, 0.0, False
    for origin in range(origins.shape[1]):
        seen, k = origins[0, origin], origins[1, origin]
        if k != current or seen < row:
            current, row, latest = k, edges[0, k], 0.0
            f.window[0], f.window[1] = row, edges[1, k]
            for a in range(len(f.parameters)):
                store(f.parameters, a, full(parameters[k, a]))
            start(f, full(variances[k]))
            _keep(f.size, out.size[k])
            _keep(f.sign, out.sign[k])
            _keep(f.feedback, out.feedback[k])
            _keep(f.constants, out.constants[k])
        while row < seen:
            count = min(block_length(f), seen - row)
            set_residuals(f, row, count)
            advance(f, row, count, False, len(f.forcing))
            sound = _rows_in_reach(f, row, count, variances[k]) if f.reach < np.inf else count + 1
            count = min(count, sound)
            for t in range(count if out.shocks.shape[1] else 0):
                out.shocks[k, row + t - edges[0, k]] = f.residuals[t, 0] / f.variances[t, 0] ** 0.5
            e = f.residuals[count - 1, 0]
            row, latest = row + count, e / np.sqrt(f.variances[count - 1, 0])
            if sound == count:
                start(f, full(max(variances[k], e * e)))
                latest, restarted = 0.0, True
        store(f.densities, 0, with_regressors(f, seen, full(0)))
        for lag in range(len(f.forcing)):
            out.forcing[origin, lag] = f.forcing[lag, 0] + f.densities[0, 0]
        out.latest[origin] = latest
    return restarted


@inlined
def _keep(vectors: Floats, kept: Floats) -> None:
    for row in range(len(kept)):
        kept[row] = vectors[row, 0]


@inlined
def _rows_in_reach(f: Filter, first: int, count: int, centre: float) -> int:
    """How many of a block's rows, and the row after, precede an explosion of the log variance."""
    most = np.exp(f.reach)
    for t in range(1, count):
        if not centre / most <= f.variances[t, 0] <= centre * most:
            return t
    store(f.densities, 0, with_regressors(f, first + count, load(f.forcing, 0)))
    return count + int(abs(f.densities[0, 0] - np.log(centre)) <= f.reach)
