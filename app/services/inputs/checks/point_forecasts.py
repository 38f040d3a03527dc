"""The usual mistakes with a point forecast that was made elsewhere."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.schemas.data import SuppliedForecast, Target
from app.series import mistakes
from app.services.inputs.checks.rows import PERCENT_ADVICE, CheckedRows
from app.services.inputs.point_forecasts import PointForecast, as_variance


def unit(forecast: PointForecast, rows: CheckedRows) -> Iterator[Notice]:
    actuals, subject = forecast.actuals, f"'{forecast.name}'"
    actual, values = rows.of(actuals.of(forecast.target)), rows.of(forecast.values)
    if forecast.target == "variance":
        mismatch = _variance_mismatch(actual, values, forecast.sent, actuals.summed, actuals.days)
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


def _variance_mismatch(
    actual: Floats, values: Floats, forecast: SuppliedForecast, summed: int, days: int
) -> str | None:
    gap = mistakes.level_gap(actual, values) or mistakes.one_day_gap(actual, values, days)
    if gap is not None:
        fix = _likely_fix(actual, values, forecast, summed, days)
        return f"averages {gap:.3g} times the variance proxy. {fix}"
    if forecast.unit == "variance" and mistakes.moves_like_volatility(actual, values):
        return (
            "swings about half as much as the variance does, while its square follows it. "
            'It looks like a volatility: set `unit: "volatility"`.'
        )
    return None


def _likely_fix(
    actual: Floats, values: Floats, forecast: SuppliedForecast, summed: int, days: int
) -> str:
    """Try each way of reading the numbers, and name the simplest that fits."""
    usable = np.flatnonzero(~np.isnan(actual) & (values > 0))
    usable = usable[:: max(1, len(usable) // 5000)]
    actual, sent = actual[usable], values[usable]
    if forecast.periods_per_year is not None:
        sent = sent * forecast.periods_per_year / summed
    if forecast.unit == "volatility":
        sent = np.sqrt(sent)

    units = {
        "variance": 'it is a variance, so set `unit: "variance"`',
        "volatility": 'it is a volatility, so set `unit: "volatility"`',
    }
    periods: dict[float | None, str] = {
        count: f"it is annualised, so set `periods_per_year: {count}`" for count in (252, 52, 12)
    }
    periods[None] = "it is not annualised, so remove `periods_per_year`"
    factors = {
        1.0: "",
        1e-4: "it is in percent and the data are decimals, so multiply `scale` by 100",
        1e4: "it is in decimals and the data are in percent, so divide `scale` by 100",
    }
    if summed > 1:
        factors[summed] = f"it covers one row and not {summed}, so multiply its variance by that"
    if days > summed:
        factors[days] = f"it covers one day and not {days}, so multiply its variance by that"
    units[forecast.unit] = periods[forecast.periods_per_year] = ""

    readings = []
    for unit, count, factor in product(units, periods, factors):
        variances = factor * as_variance(sent, unit, count, summed)
        changes = [fix for fix in (units[unit], periods[count], factors[factor]) if fix]
        # Fit decides, but a near tie goes to fewer changes and to daily rows.
        oddness = 0.03 * len(changes) + (0.3 if count in (52, 12) and periods[count] else 0)
        if changes and 1 / 4 < variances.mean() / actual.mean() < 4:
            readings.append((mistakes.quasi_likelihood_loss(actual, variances) + oddness, changes))
    if not readings:
        return f"Check its `unit` and `periods_per_year`. {PERCENT_ADVICE}"
    return f"Most likely {'; and '.join(min(readings)[1])}."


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
