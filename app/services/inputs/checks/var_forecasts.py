"""The usual mistakes with a value at risk that was made elsewhere."""

import numpy as np
from scipy import special

from app.arrays import Floats, Mask
from app.errors import Notice
from app.inference.overlap import breach_count_chances
from app.phrases import named_rows
from app.series import mistakes
from app.series.faults import runs
from app.series.look_ahead import Outcomes, quantile_seen_ahead
from app.services.inputs.checks.market import others
from app.services.inputs.observations import Observations
from app.services.inputs.point_forecasts import PERCENT_ADVICE, days_covered, look_ahead

# A missing VaR is taken to be the last one for this many rows.
_LONGEST_CARRY = 5
_TOO_MANY_BY_CHANCE = 0.005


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
    latest: int | None = None,
) -> list[Notice]:
    """Warn of limits that seem to be placeholders, in the wrong unit or on the wrong row.

    `limit` is a positive loss for each row of the observations, already moved by `lag`. It is
    tested against `summed` rows, or with `overlapping` against rows that are sums already. Units
    and alignment are judged on the `latest` rows, or on all.
    """
    rows = observations.counted
    limit, returns = limit[rows], observations.actual("return")[rows]
    totals = observations.outcomes("return", summed)[rows]
    notices = _placeholders(name, limit, totals, observations, lag)
    if latest is not None:
        limit, returns, totals = limit[-latest:], returns[-latest:], totals[-latest:]
    limit = np.where(limit == 0, np.nan, limit)
    days = horizon if overlapping else days_covered(observations, summed)
    notices += _unit_notices(name, totals, limit, probability, days)
    if overlapping:
        return notices
    squares = returns**2
    ahead = Outcomes(squares, returns, squares).rows_seen_ahead(limit, limit**2, horizon)
    if ahead := ahead or quantile_seen_ahead(limit, returns, probability, horizon):
        notices.append(look_ahead(name, lag + ahead))
    return notices


def untested_breaches(
    name: str, limit: Floats, returns: Floats, tested: Mask, probability: float, horizon: int
) -> list[Notice]:
    """Warn if the rows that the tests left out would have told against this VaR."""
    rows = np.flatnonzero(~np.isnan(returns))
    if tested[rows].all():
        return []
    limit, places = limit[rows], np.arange(len(rows))
    latest = np.maximum.accumulate(np.where(np.isnan(limit), 0, places))
    left_out = ~tested[rows] & (places - latest <= _LONGEST_CARRY) & ~np.isnan(limit[latest])
    count = int(left_out.sum())
    breaches = int(np.sum(left_out & (-returns[rows] > limit[latest])))
    if breaches < 2:
        return []
    if breach_count_chances(count, probability, horizon)[breaches:].sum() > _TOO_MANY_BY_CHANCE:
        return []
    detail = (
        f"The VaR of '{name}', or its last where it is missing, is breached on {breaches} of "
        f"{count:,} rows that are not tested because a VaR or ES is null there. That flatters it. "
        "Fill in those rows, or test it without the series that lack them."
    )
    return [Notice("untested_breaches", detail)]


def _placeholders(
    name: str, limit: Floats, returns: Floats, observations: Observations, lag: int
) -> list[Notice]:
    """A limit of zero is right only for a position that cannot move."""
    starts, stops = runs(limit == 0)
    moved = np.append(0, np.cumsum(np.abs(returns) > 0))
    exposed = moved[stops] > moved[starts]
    if not exposed.any():
        return []
    firsts, lasts = (observations.counted[ends[exposed] - lag] for ends in (starts, stops - 1))
    dates = observations.dates
    detail = (
        f"The VaR of '{name}' is zero in {named_rows(firsts[0], lasts[0], dates)}."
        f"{others(firsts, dates)} Every loss there counts as a breach. If the zeros stand for no "
        "forecast, as while a window fills, make them null."
    )
    return [Notice("zero_limits", detail)]


def _unit_notices(
    name: str, returns: Floats, limit: Floats, probability: float, days: int
) -> list[Notice]:
    # Towards the median, the VaR says more of the mean and the law's shape than of its spread.
    if probability > 0.1:
        return []
    squares, variance = returns**2, (limit / special.ndtri(probability)) ** 2
    share = mistakes.one_day_gap(squares, variance, days)
    if share is not None and share > 1 / (3 * days):
        gap, fix = share, f"Most likely it covers one day and not {days}, and is √{days} too low."
    elif (level := mistakes.level_gap(squares, variance)) is not None:
        gap = level
        fix = f"It must be in the returns' unit, not in money or annualised. {PERCENT_ADVICE}"
    else:
        return []
    detail = f"The VaR of '{name}' is {np.sqrt(gap):.3g} times what returns of this size imply."
    return [Notice("unit_mismatch", f"{detail} {fix}")]
