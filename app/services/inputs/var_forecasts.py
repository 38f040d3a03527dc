"""VaR and ES forecasts: how they are read from a request, and moved onto their rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError, Subject
from app.schemas.backtest import BacktestRequest
from app.schemas.var_evaluation import RiskForecast, Sign, VarEvaluationRequest
from app.services.inputs.observations import Actuals, Observations
from app.services.inputs.reading import refuse_rows


@dataclass(frozen=True)
class VarForecast:
    """One forecaster's VaR and ES as positive losses, with NaN where a value is missing."""

    name: str
    probability: float
    value_at_risk: Floats
    expected_shortfall: Floats | None = None
    pit: Floats | None = None
    first_due: int = 0
    """No row before this one is a missing day, as those that a `lag` leaves empty are not."""
    excused: Ints | None = None
    """Nor is any of these, which a model was never shown."""
    applied_lag: int = 0
    """How many rows a joined column was moved before it was read."""

    def mapped(self, function: Callable[[Floats], Floats]) -> Self:
        shortfall, pit = (
            None if values is None else function(values)
            for values in (self.expected_shortfall, self.pit)
        )
        value_at_risk = function(self.value_at_risk)
        return replace(self, value_at_risk=value_at_risk, expected_shortfall=shortfall, pit=pit)

    def at(self, rows: Mask | Ints | slice) -> Self:
        return self.mapped(lambda values: values[rows])

    @property
    def is_mostly_a_gain(self) -> bool:
        return bool(np.sum(self.value_at_risk < 0) > np.sum(self.value_at_risk >= 0))


@dataclass(frozen=True)
class SuppliedVar(VarForecast):
    """A caller's VaR forecast, with how it was sent and what it is tested against."""

    actuals: Actuals = field(kw_only=True)
    sign: Sign = "loss"
    lag: int = 0

    @property
    def subject(self) -> Subject:
        return Subject(self.name, self.actuals.horizon, self.probability)


def read_var(
    sent: RiskForecast, probability: float, sign: Sign, observations: Observations, pointer: str
) -> VarForecast:
    """The series on the rows where they were sent."""
    dates = observations.dates
    value_at_risk = observations.read(sent.value_at_risk, f"{pointer}/value_at_risk")
    forecast = VarForecast(
        sent.name, probability, as_loss(value_at_risk, sign), applied_lag=sent.applied_lag
    )
    if sent.expected_shortfall is not None:
        place = f"{pointer}/expected_shortfall"
        as_sent = observations.read(sent.expected_shortfall, place)
        shortfall, bound = as_loss(as_sent, sign), forecast.value_at_risk
        # Rows whose sign is flipped get a warning that says so.
        if not forecast.is_mostly_a_gain:
            advice = (
                "That is a smaller loss than the row's VaR, which no ES can be. Check that "
                "the two are not swapped, and that both follow `sign`."
            )
            milder = (shortfall < bound * (1 - 1e-9)) & (bound >= 0)
            refuse_rows(milder, as_sent, place, "shortfall_below_var", advice, dates)
        forecast = replace(forecast, expected_shortfall=shortfall)
    if sent.pit is None:
        return forecast
    pit = observations.read(sent.pit, f"{pointer}/pit")
    advice = "A pit is the forecast's chance of a return at most the one seen, from 0 to 1."
    refuse_rows((pit < 0) | (pit > 1), pit, f"{pointer}/pit", "invalid_pit", advice, dates)
    return replace(forecast, pit=pit)


def check_profits_sent(request: VarEvaluationRequest | BacktestRequest) -> None:
    if request.risk_theoretical_returns is not None and request.hypothetical_returns is None:
        detail = "P&L attribution compares it with `hypothetical_returns`. Send that too."
        raise InvalidInputError("missing_data", detail, "/risk_theoretical_returns")


def read_profits(
    request: VarEvaluationRequest | BacktestRequest, observations: Observations
) -> tuple[Floats | None, Floats | None]:
    """The hypothetical and the risk-theoretical P&L of each input row."""

    def read(name: str) -> Floats | None:
        if (series := getattr(request, name)) is None:
            return None
        return request.signed_scale * observations.read(series, f"/{name}")

    return read("hypothetical_returns"), read("risk_theoretical_returns")


def as_loss(values: Floats, sign: Sign) -> Floats:
    return values if sign == "loss" else -values


def align_var(
    forecast: VarForecast,
    actuals: Actuals,
    sign: Sign,
    lag: int,
    move: Callable[[Floats], Floats] | None = None,
) -> SuppliedVar:
    """The VaR and ES on the rows that they are for. The pit is there already.

    `move` replaces the usual lag where the actuals are of weeks or months.
    """
    observations = actuals.observations
    counting = observations.by_returns() if actuals.summed == 1 else observations
    moved = replace(forecast, pit=None).mapped(move or (lambda own: counting.lagged(own, lag)))
    # The first of a series of prices has no return, and is not missing one.
    returns = observations.actual("return")[observations.counted[:1]]
    lacks_return = observations.prices is not None and np.isnan(returns).all()
    due = observations.counted[max(lag + forecast.applied_lag, int(lacks_return)) :]
    return SuppliedVar(
        forecast.name,
        forecast.probability,
        moved.value_at_risk,
        moved.expected_shortfall,
        forecast.pit,
        first_due=int(due[0]) if len(due) else observations.rows,
        applied_lag=forecast.applied_lag,
        actuals=actuals,
        sign=sign,
        lag=lag,
    )
