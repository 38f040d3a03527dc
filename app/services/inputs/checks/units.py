"""Which other reading of a variance forecast, or of the outcome, would make the two agree."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.series import RealizedVariance, SessionProxy, mistakes
from app.services.inputs.checks.rows import PERCENT_ADVICE
from app.services.inputs.observations import Observations
from app.services.inputs.point_forecasts import PointForecast, as_variance

_MOST_ROWS = 5000
# What a change must gain in QLIKE. Undoing an option that the caller set takes a little more.
_SETTING, _UNDOING, _NOT_DAILY = 0.03, 0.04, 0.3
# An honest forecast's level over the outcome's. An implied variance runs high in a calm year.
_LOWEST_LEVEL, _HIGHEST_LEVEL = 0.4, 3.0
# A smaller variance is hardly in percent: squaring a decimal one gives the same gap of 10,000.
_LEAST_IN_PERCENT = 1e-3
_SCALE_FIXES = {
    1e-4: "it is in percent and the data are decimals, so multiply `scale` by 100",
    1e4: "it is in decimals and the data are in percent, so divide `scale` by 100",
}


@dataclass(frozen=True)
class Reading:
    """One way to read a series, and the changes to the request that would read it so."""

    unit: str
    periods: float | None
    factor: float = 1.0
    changes: tuple[str, ...] = ()
    cost: float = 0.0

    def changed(self, advice: str, cost: float, **options: Any) -> "Reading":
        return replace(self, changes=(*self.changes, advice), cost=self.cost + cost, **options)

    def variances(self, sent: Floats, summed: int = 1) -> Floats:
        return self.factor * as_variance(sent, self.unit, self.periods, summed)

    def sent(self, variances: Floats, summed: int = 1) -> Floats:
        values = variances / self.factor * (self.periods / summed if self.periods else 1)
        return np.sqrt(values) if self.unit == "volatility" else values

    def alternatives(self, subject: str, other_unit: str, periods_option: str) -> list["Reading"]:
        """This reading first, and then each with another unit or annualisation."""
        is_set = self.unit == "volatility"
        unit = "variance" if is_set else "volatility"
        advice = f"{subject} is a {unit}, so {other_unit.format(unit)}"
        units = [self, self.changed(advice, _UNDOING if is_set else _SETTING, unit=unit)]
        readings = list(units)
        for own, count in product(units, (252, 52, 12, None)):
            advice = f"{subject} is annualised, so set `{periods_option}: {count}`"
            cost = (_UNDOING if self.periods else _SETTING) + _NOT_DAILY * (count in (52, 12))
            if count is None:
                advice = f"{subject} is not annualised, so remove `{periods_option}`"
            if count != self.periods:
                readings.append(own.changed(advice, cost, periods=count))
        return readings


def _outcome_readings(observations: Observations) -> list[Reading]:
    unit, scale = observations.realized_field.removeprefix("realized_"), observations.scale
    own = Reading(unit, observations.realized_periods_per_year, scale**2)
    return own.alternatives("the outcome", "send it as `realized_{}`", "realized_periods_per_year")


def _sampled(usable: Mask, *series: Floats) -> list[Floats]:
    rows = np.flatnonzero(usable)
    return [values[rows[:: max(1, len(rows) // _MOST_ROWS)]] for values in series]


def _fits(first: Floats, second: Floats) -> bool:
    return bool(second.mean() / 4 < first.mean() < 4 * second.mean())


def proxy_mismatch(observations: Observations, rows: Ints | slice) -> str | None:
    """How a session proxy's unit differs from the returns'. It is judged before any `rescale`."""
    proxy, returns = observations.proxy_definition, observations.returns
    if returns is None or not isinstance(proxy, SessionProxy):
        return None
    squares = returns[rows] ** 2
    measured = proxy.model_copy(update={"rescale": False}).measure(observations.series)[rows]
    is_realized = isinstance(proxy, RealizedVariance)
    if not (gap := mistakes.level_gap(squares, measured)):
        is_root = is_realized and observations.realized_field == "realized_variance"
        if is_root and mistakes.moves_like_volatility(squares, measured):
            return (
                "swings about half as much as the squared returns do. Most likely the outcome is "
                "a volatility, so send it as `realized_volatility`."
            )
        return None
    found = f"averages {gap:.3g} times the squared returns, so the two are in different units."
    if not is_realized:
        return f"{found} The range, like `prices`, gives decimals before `scale`."
    realized, readings = observations.series["realized_variance"][rows], []
    squares, realized = _sampled(~np.isnan(squares) & (realized > 0), squares, realized)
    as_read, *others = _outcome_readings(observations)
    sent = as_read.sent(realized)
    percent = "it is in percent and the returns are decimals, so send both in one unit"
    decimal = "it is in decimals and the returns are in percent, so send both in one unit"
    others += [
        own.changed(advice, _SETTING, factor=own.factor * factor)
        for own, (advice, factor) in product([as_read, *others], ((percent, 1e-4), (decimal, 1e4)))
    ]
    for own in others:
        if _fits(variances := own.variances(sent), squares):
            loss = mistakes.quasi_likelihood_loss(squares, variances)
            readings.append((loss + own.cost, own.changes))
    fix = f" Most likely {'; and '.join(min(readings)[1])}." if readings else ""
    return f"{found}{fix} A realised measure must be in the returns' unit, before `scale`."


def _scale_alone(actual: Floats, values: Floats, unit: str) -> str | None:
    """The fix, if `scale` is enough. Other readings of a biased or noisy forecast can fit better
    under QLIKE, but would alter a forecast that is right as it stands."""
    both = ~np.isnan(actual) & (values > 0)
    forecast, outcome = values[both].mean(), actual[both].mean()
    if max(forecast, outcome) < _LEAST_IN_PERCENT:
        return None
    for factor, advice in _SCALE_FIXES.items():
        if _LOWEST_LEVEL < factor * forecast / outcome < _HIGHEST_LEVEL and not (
            unit == "variance" and mistakes.moves_like_volatility(actual / factor, values)
        ):
            return (
                f"Most likely {advice}. In percent, a volatility has about the size of its "
                "variance, so check too that neither is sent as the other."
            )
    return None


def likely_fix(forecast: PointForecast, actual: Floats, values: Floats) -> str:
    """Try each way of reading both sides, and name the simplest that fits."""
    observations, summed = forecast.actuals.observations, forecast.actuals.summed
    is_realized = isinstance(observations.proxy_definition, RealizedVariance)
    if observations.series and proxy_mismatch(observations, slice(None)):
        return "The proxy does not agree with the returns either. Put that right first."
    if fix := _scale_alone(actual, values, forecast.sent.unit):
        return fix
    # Returns vouch for the unit of a realised measure. Without them, either side may be at fault.
    is_in_doubt = is_realized and observations.returns is None
    outcomes = _outcome_readings(observations) if is_in_doubt else [Reading("variance", None)]
    own = Reading(forecast.sent.unit, forecast.sent.periods_per_year)
    actual, values = _sampled(~np.isnan(actual) & (values > 0), actual, values)
    sent, sent_outcome = own.sent(values, summed), outcomes[0].sent(actual / summed)

    factors = dict(_SCALE_FIXES)
    for count, noun in ((forecast.actuals.days, "day"), (summed, "row")):
        if count > 1:
            factors[count] = (
                f"it covers one {noun} and not {count}, so multiply its variance by that"
            )
    readings = own.alternatives("it", 'set `unit: "{}"`', "periods_per_year")
    readings += [r.changed(factors[f], _SETTING, factor=f) for r, f in product(readings, factors)]

    fitting = []
    for reading, outcome in product(readings, outcomes):
        variances = reading.variances(sent, summed) / summed
        changes = outcome.changes + reading.changes
        if changes and _fits(variances, outcome.variances(sent_outcome)):
            # Every pair of readings is judged by how well it predicts the outcome as it was sent.
            loss = mistakes.quasi_likelihood_loss(sent_outcome, outcome.sent(variances))
            fitting.append((loss + reading.cost + outcome.cost, outcome.unit, changes))
    if not fitting:
        return f"Check its `unit` and `periods_per_year`. {PERCENT_ADVICE}"
    least, unit, changes = min(fitting)
    fix = f"Most likely {'; and '.join(changes)}."
    if any(other != unit and loss < least + _SETTING for loss, other, _ in fitting):
        fix += (
            " The numbers alone cannot show whether both are volatilities or both are variances, "
            "and the winner can depend on it, so check what the source of the outcome says."
        )
    return fix
