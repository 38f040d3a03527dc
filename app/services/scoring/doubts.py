"""What a blocking warning puts in doubt: one forecast, some rows, or everything."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.arrays import Ints, Mask
from app.errors import Notice
from app.schemas.backtest import BacktestRequest
from app.schemas.evaluation import ScoringOptions
from app.schemas.var_evaluation import VarEvaluationRequest
from app.services.scoring.decision import Evidence, blocking_codes
from app.services.scoring.standings import ample_rows

# A forecast that was made elsewhere is taken to look back a year, as Basel's VaR does.
_SUPPLIED_MEMORY = 250


class Recheck(NamedTuple):
    """The tests made again, on the rows that no suspect row can have touched."""

    evidence: Sequence[Evidence]
    rejected: Mapping[str, str] | None = None


def suspect_forecasts(warnings: Iterable[Notice]) -> list[str]:
    return sorted({each.subject.name for each in warnings if each.subject and _blocks(each)})


def of_data(warnings: Iterable[Notice]) -> list[Notice]:
    """The blocking warnings that are about no one forecast."""
    return [each for each in warnings if not each.subject and _blocks(each)]


def untouched_rows(
    options: ScoringOptions | VarEvaluationRequest,
    warnings: Sequence[Notice],
    rows: Ints,
    scored: Mask,
    present: Mask,
    horizon: int,
) -> Mask | None:
    """Which scored entries lie clear of the suspect rows, and of the forecasts made from those.

    `rows` are the entries' input positions, and `present` marks the entries with an outcome. None
    says that there is nothing to recheck: no rows are suspect, or too few would be left.
    """
    doubts = of_data(warnings)
    if not doubts or not all(each.rows for each in doubts):
        return None
    steps = np.cumsum(present)
    places = np.searchsorted(rows, np.unique(np.concatenate([each.rows for each in doubts])))
    suspects = steps[np.minimum(places, len(rows) - 1)]
    # The outcome of a longer horizon can span a suspect row from either side.
    before = np.searchsorted(suspects, steps + horizon, "right")
    clear = before == np.searchsorted(suspects, steps - horizon - _memory(options))
    enough = max(ample_rows(horizon), scored.sum() / 2)
    return np.asarray(scored & clear) if np.sum(scored & clear) >= enough else None


def _blocks(warning: Notice) -> bool:
    return bool(blocking_codes([warning]))


def _memory(options: ScoringOptions | VarEvaluationRequest) -> float:
    """For how many rows a bad one goes on affecting the forecasts."""
    if not isinstance(options, BacktestRequest) or not options.models:
        return _SUPPLIED_MEMORY
    if options.window.kind == "expanding":
        return math.inf
    return max(_SUPPLIED_MEMORY, options.window.size + options.refit_every)
