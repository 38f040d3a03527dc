"""Point forecasts made elsewhere, brought to the target's unit and onto the rows they are for."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.arrays import Floats
from app.errors import InvalidInputError, Subject
from app.schemas.data import SuppliedForecast, Target
from app.services.inputs.observations import Actuals, Observations
from app.services.inputs.reading import refuse_rows


@dataclass(frozen=True)
class PointForecast:
    """A caller's forecast, with a value or NaN for each row of its actuals."""

    sent: SuppliedForecast
    values: Floats
    target: Target
    actuals: Actuals
    pointer: str
    """Its place in the request."""

    @property
    def name(self) -> str:
        return self.sent.name

    @property
    def subject(self) -> Subject:
        return Subject(self.name, self.actuals.horizon)


def align_forecasts(
    forecasts: Sequence[SuppliedForecast], target: Target, actuals: Actuals
) -> list[PointForecast]:
    aligned, observations = [], actuals.observations
    for position, sent in enumerate(forecasts):
        pointer = f"/forecasts/{position}"
        values = read_forecast(sent, target, observations, actuals.summed, pointer)
        values = observations.lagged(values, sent.lag)
        aligned.append(PointForecast(sent, values, target, actuals, pointer))
    return aligned


def read_forecast(
    forecast: SuppliedForecast,
    target: Target,
    observations: Observations,
    summed: int,
    pointer: str,
) -> Floats:
    """The values in the target's unit, on the rows where they were sent.

    `summed` is how many rows each actual covers, which an annualised forecast is brought to.
    """
    place, dates = f"{pointer}/values", observations.dates
    values = observations.read(forecast.values, place)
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
        refuse_rows(values < 0, values, place, "non_positive_forecast", advice, dates)
    if target == "return" and observations.outcome_sign == "loss":
        return -values
    return as_variance(values, forecast.unit, forecast.periods_per_year, summed)


def as_variance(values: Floats, unit: str, periods_per_year: float | None, summed: int) -> Floats:
    variances = values**2 if unit == "volatility" else values
    return variances if periods_per_year is None else variances * summed / periods_per_year
