"""The Basel Committee's figures: the traffic light of 1996, and chapter MAR32 of the FRTB."""

import numpy as np

from app.arrays import Floats, Mask, average_ranks
from app.inference.overlap import breach_count_chances, zone_starts
from app.schemas.var_evaluation import Attribution, BaselZone, Frtb, TrafficLight
from app.services.inputs.var_forecasts import VarForecast

_DAYS, _PROBABILITY = 250, 0.01
_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)
_DESK_LIMITS = {0.01: 12, 0.025: 30}


def traffic_light(
    returns: Floats,
    value_at_risk: Floats,
    probability: float,
    horizon: int = 1,
    overlapping: bool = False,
) -> TrafficLight:
    """The zone of the latest 250 rows, none of which is missing."""
    breached = (-returns > value_at_risk)[-_DAYS:]
    rows, count = len(breached), int(breached.sum())
    chances = breach_count_chances(rows, probability, horizon if overlapping else 1)
    yellow, red = zone_starts(chances)
    return TrafficLight(
        zone="green" if count < yellow else "yellow" if count < red else "red",
        observations=rows,
        statistic=count,
        p_value=min(1.0, float(chances[count:].sum())),
        cumulative_probability=min(1.0, float(chances[: count + 1].sum())),
        regulatory=(rows, _standard(probability), horizon) == (_DAYS, _PROBABILITY, 1),
    )


def is_basel_level(probability: float) -> bool:
    return _standard(probability) in _DESK_LIMITS


def frtb(returns: Floats, hypothetical: Floats | None, forecast: VarForecast) -> Frtb | None:
    """The backtest of a one-day VaR, on rows with NaN for missing. None at other probabilities."""
    if not is_basel_level(forecast.probability):
        return None
    probability = _standard(forecast.probability)
    profits = np.stack([returns] if hypothetical is None else [returns, hypothetical])
    days = np.flatnonzero(~np.isnan(profits).all(axis=0) | ~np.isnan(forecast.value_at_risk))
    if forecast.excused is not None:
        days = np.setdiff1d(days, forecast.excused, assume_unique=True)
    days = days[days >= forecast.first_due][-_DAYS:]
    profits, value_at_risk = profits[:, days], forecast.value_at_risk[days]
    missing = np.isnan(profits + value_at_risk).sum(axis=1)
    counts = [int(count) for count in missing + (-profits > value_at_risk).sum(axis=1)]
    worse = counts.index(max(counts))
    exceptions, complete = counts[worse], len(days) == _DAYS
    zoned = complete and probability == _PROBABILITY
    reason = None if zoned else "Basel sets zones and multipliers for the 99% VaR only."
    return Frtb(
        observations=len(days),
        exceptions=exceptions,
        actual_exceptions=counts[0],
        hypothetical_exceptions=None if hypothetical is None else counts[1],
        missing_days=int(missing[worse]),
        zone=_zone(green=exceptions < 5, red=exceptions >= 10) if zoned else None,
        multiplier=_MULTIPLIERS[min(exceptions, 10)] if zoned else None,
        desk_passes=exceptions <= _DESK_LIMITS[probability] if complete else None,
        reason=reason if complete else _too_few(len(days)),
    )


def attribution(hypothetical: Floats, theoretical: Floats) -> Attribution:
    """The P&L attribution test, on the latest 250 days that have both."""
    both: Mask = ~np.isnan(hypothetical + theoretical)
    profits = np.stack([hypothetical, theoretical])[:, both][:, -_DAYS:]
    days = profits.shape[1]
    spearman = distance = zone = None
    reason = None if days == _DAYS else _too_few(days)
    if days:
        first, second = (np.searchsorted(np.sort(own), profits.ravel(), "right") for own in profits)
        # A count of days, since in floats 30/250 can come out above 0.12.
        gap = int(np.abs(first - second).max())
        distance = gap / days
        if np.ptp(profits, axis=1).all():
            spearman = float(np.corrcoef([average_ranks(each) for each in profits])[0, 1])
        else:
            reason = "A P&L that never varies has no rank correlation."
        if spearman is not None and reason is None:
            rounded = round(spearman, 12)
            zone = _zone(green=rounded > 0.8 and gap <= 22, red=rounded < 0.7 or gap > 30)
    return Attribution(
        observations=days, spearman=spearman, kolmogorov_smirnov=distance, zone=zone, reason=reason
    )


def _zone(green: bool, red: bool) -> BaselZone:
    return "green" if green else "red" if red else "amber"


def _standard(probability: float) -> float:
    """Without the rounding error of 1 - 0.99."""
    return round(probability, 12)


def _too_few(days: int) -> str:
    return f"Basel's thresholds are for {_DAYS} days, and there are {days}."
