"""The usual mistakes with a value at risk that was made elsewhere."""

import numpy as np
from scipy import special

from app.arrays import Floats
from app.errors import Notice
from app.series import mistakes
from app.services.evaluation.supplied import PERCENT_ADVICE, look_ahead
from app.services.observations import Observations


def limit_notices(
    name: str,
    limit: Floats,
    observations: Observations,
    *,
    probability: float,
    lag: int,
    horizon: int = 1,
    summed: int = 1,
    overlapping: bool = False,
) -> list[Notice]:
    """Warn of limits that seem to be placeholders, in the wrong unit or on the wrong row.

    `limit` is a positive loss for each row of the observations, already moved by `lag`. It is
    tested against `summed` rows, or with `overlapping` against rows that are sums already.
    """
    rows = observations.counted
    limit, returns = limit[rows], observations.actual("return")[rows]
    notices = _unit_notices(name, observations.outcomes("return", summed)[rows], limit, probability)
    if not overlapping and (ahead := mistakes.rows_seen_ahead(returns**2, returns, limit, horizon)):
        notices.append(look_ahead(name, lag + ahead))
    return notices


def _unit_notices(name: str, returns: Floats, limit: Floats, probability: float) -> list[Notice]:
    # Towards the median, the VaR says more of the mean and the law's shape than of its spread.
    if probability > 0.1:
        return []
    gap = mistakes.level_gap(returns**2, (limit / special.ndtri(probability)) ** 2)
    if gap is None:
        return []
    detail = (
        f"The VaR of '{name}' is {np.sqrt(gap):.3g} times what returns of this size imply. "
        f"It must be in the returns' unit, not in money or annualised. {PERCENT_ADVICE}"
    )
    return [Notice("unit_mismatch", detail)]
