"""Whether the rows that a backtest left out would have told against a VaR forecast."""

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice, Subject
from app.inference.overlap import breach_count_chances
from app.services.inputs.var_forecasts import VarForecast

# A missing VaR is taken to be the last one for this many rows.
_LONGEST_CARRY = 5
_TOO_MANY_BY_CHANCE = 0.005


def untested_breaches(
    forecast: VarForecast, returns: Floats, tested: Mask, horizon: int
) -> tuple[Notice, Ints] | None:
    """The warning, and the places of those breaches."""
    rows = np.flatnonzero(~np.isnan(returns))
    if tested[rows].all():
        return None
    values, places = forecast.value_at_risk[rows], np.arange(len(rows))
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, places))
    left_out = ~tested[rows] & (places - latest <= _LONGEST_CARRY) & ~np.isnan(values[latest])
    count, breaches = int(left_out.sum()), rows[left_out & (-returns[rows] > values[latest])]
    if len(breaches) < 2:
        return None
    chances = breach_count_chances(count, forecast.probability, horizon)
    if chances[len(breaches) :].sum() > _TOO_MANY_BY_CHANCE:
        return None
    detail = (
        f"The VaR of '{forecast.name}', or its last where it is missing, is breached on "
        f"{len(breaches)} of {count:,} rows that are not tested because a VaR or ES is null there. "
        "That flatters it. Fill in those rows, or test it without the series that lack them."
    )
    subject = Subject(forecast.name, horizon, forecast.probability)
    return Notice("untested_breaches", detail, subject=subject), breaches
