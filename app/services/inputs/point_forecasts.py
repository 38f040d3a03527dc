"""Forecasts made elsewhere: their units, their rows, and the usual mistakes with both."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.phrases import row_noun
from app.schemas.data import SuppliedForecast, Target
from app.series import mistakes
from app.series.look_ahead import Outcomes
from app.services.inputs.observations import Observations
from app.services.inputs.reading import read_series, refuse_rows

PERCENT_ADVICE = "Check for percent against decimal: `scale` rescales the data, not the forecasts."
_TRADING_DAYS = {"week": 5, "month": 21}


def align_supplied(
    forecasts: Sequence[SuppliedForecast],
    observations: Observations,
    target: Target,
    summed: int = 1,
) -> dict[str, Floats]:
    """Each forecast in the target's unit, on the row that it forecasts.

    `summed` is how many rows each actual covers, which an annualised forecast is brought to.
    """
    aligned = {}
    for position, forecast in enumerate(forecasts):
        pointer = f"/forecasts/{position}"
        values = read_series(forecast.values, f"{pointer}/values", observations.rows)
        if target != "variance" and (forecast.unit != "variance" or forecast.periods_per_year):
            option = "unit" if forecast.unit != "variance" else "periods_per_year"
            raise InvalidInputError(
                "option_has_no_effect",
                f"`{option}` applies to the variance target, not to {target}. Remove it, and "
                "send the forecast in the target's own unit.",
                f"{pointer}/{option}",
            )
        if forecast.unit == "volatility":
            advice = "A volatility cannot be negative. Use null for a missing value."
            refuse_rows(
                values < 0,
                values,
                f"{pointer}/values",
                "non_positive_forecast",
                advice,
                observations.dates,
            )
        variances = _as_variance(values, forecast.unit, forecast.periods_per_year, summed)
        aligned[forecast.name] = observations.lagged(variances, forecast.lag)
    return aligned


def check_supplied(
    observations: Observations,
    target: Target,
    aligned: dict[str, Floats],
    forecasts: Sequence[SuppliedForecast],
    horizon: int = 1,
    summed: int = 1,
) -> list[Notice]:
    """Warn of forecasts that seem to be in the wrong unit or on the wrong row."""
    rows = observations.counted
    actual = observations.outcomes(target, summed)[rows]
    returns = None if target == "return" else observations.returns
    happened = observations.actual(target)[rows]
    outcomes = Outcomes(
        happened,
        None if returns is None else returns[rows],
        observations.proxy[rows] if target == "log_variance" else _in_squares(happened, target),
    )
    days = days_covered(observations, summed)
    notices = []
    for forecast in forecasts:
        values = aligned[forecast.name][rows]
        if target == "variance":
            mismatch = _variance_mismatch(actual, values, forecast, summed, days)
        else:
            mismatch = _other_mismatch(actual, values, target, summed)
        if mismatch:
            notices.append(Notice("unit_mismatch", f"'{forecast.name}' {mismatch}"))
        if ahead := outcomes.rows_seen_ahead(values, _in_squares(values, target), horizon):
            notices.append(look_ahead(forecast.name, forecast.lag + ahead))
    return notices


def days_covered(observations: Observations, summed: int) -> int:
    """Trading days in an outcome of `summed` rows. Rows count as days unless dates say more."""
    dates = observations.dates and [observations.dates[row] for row in observations.counted[-20:]]
    return summed * _TRADING_DAYS.get(row_noun(dates), 1)


def _in_squares(values: Floats, target: Target) -> Floats | None:
    """Values of the target in the unit of a variance, if it measures one."""
    if target == "log_variance":
        return np.exp(np.minimum(values, 300))
    return {"variance": values, "absolute_return": values**2}.get(target)


def look_ahead(name: str, lag: int) -> Notice:
    return Notice(
        "look_ahead",
        f"'{name}' moves with outcomes that were not yet known when it should have been made, "
        "which flatters it. If it is labelled by the row on which it was made, set "
        f"`lag: {lag}`.",
    )


def _as_variance(values: Floats, unit: str, periods_per_year: float | None, summed: int) -> Floats:
    variances = values**2 if unit == "volatility" else values
    return variances if periods_per_year is None else variances * summed / periods_per_year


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
        variances = factor * _as_variance(sent, unit, count, summed)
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
