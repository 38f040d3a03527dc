"""The usual mistakes with a point forecast that was made elsewhere."""

import math
from collections.abc import Iterator

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.schemas.data import Target
from app.series import mistakes
from app.services.inputs.checks.rows import PERCENT_ADVICE, CheckedRows
from app.services.inputs.checks.units import likely_fix
from app.services.inputs.point_forecasts import PointForecast


def unit(forecast: PointForecast, rows: CheckedRows) -> Iterator[Notice]:
    actuals, subject = forecast.actuals, f"'{forecast.name}'"
    actual, values = rows.of(actuals.of(forecast.target)), rows.of(forecast.values)
    if forecast.target == "variance":
        mismatch = _variance_mismatch(actual, values, forecast)
    else:
        mismatch = _other_mismatch(actual, values, forecast.target, actuals.summed)
    if mismatch:
        yield Notice("unit_mismatch", f"{subject} {mismatch}")
    elif forecast.target == "variance":
        yield from rows.changed_unit(subject, values, actual)


def unit_jumps(forecast: PointForecast, rows: CheckedRows) -> Iterator[Notice]:
    if forecast.target == "variance":
        actual = rows.of(forecast.actuals.of("variance"))
        yield from rows.unit_jumps(f"'{forecast.name}'", rows.of(forecast.values), actual)


def look_ahead(forecast: PointForecast, rows: CheckedRows) -> Iterator[Notice]:
    values = rows.of(forecast.values)
    if ahead := rows.seen_ahead(values, forecast.target):
        yield rows.look_ahead(forecast.name, forecast.sent.applied_lag + forecast.sent.lag + ahead)


CHECKS = (unit, unit_jumps, look_ahead)


def _variance_mismatch(actual: Floats, values: Floats, forecast: PointForecast) -> str | None:
    days = forecast.actuals.days
    gap = mistakes.level_gap(actual, values) or mistakes.one_day_gap(actual, values, days)
    if gap is not None:
        fix = likely_fix(forecast, actual, values)
        return f"averages {gap:.3g} times the variance proxy. {fix}"
    if forecast.sent.unit == "variance" and mistakes.moves_like_volatility(actual, values):
        return (
            "swings about half as much as the variance does, while its square follows it. "
            'It looks like a volatility: set `unit: "volatility"`.'
        )
    return None


def _other_mismatch(actual: Floats, values: Floats, target: Target, summed: int) -> str | None:
    both = ~np.isnan(actual) & ~np.isnan(values)
    if both.sum() < 5:
        return None
    if target == "log_variance":
        # Log squared returns average 1.27 below the log variance, which is no mismatch.
        distance = float(np.mean(values[both] - actual[both])) / summed
        if abs(distance) > math.log(100):
            return f"averages {distance:+.3g} from the log of the proxy. {PERCENT_ADVICE}"
        return None
    share = mistakes.one_day_gap(actual, values, summed) if target == "absolute_return" else None
    if share is not None and share > 1 / (3 * summed):
        return f"averages {share:.3g} times the outcome: it covers one row and not {summed}."
    gap = mistakes.level_gap(actual**2, values**2)
    # A forecast of the return itself is rightly far smaller than the return.
    if gap is None or (target == "return" and gap < 1):
        return None
    return f"is {math.sqrt(gap):.3g} times the size of the returns. {PERCENT_ADVICE}"
