"""One forecaster's limits, and how they are read from a request."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.inference.overlap import apparent_overlap
from app.schemas.var_evaluation import RiskForecast, Sign
from app.services.inputs.observations import Observations
from app.services.inputs.reading import read_series, refuse_rows


@dataclass(frozen=True)
class Limits:
    """VaR and ES as positive losses, with NaN where a value is missing."""

    value_at_risk: Floats
    expected_shortfall: Floats | None = None
    pit: Floats | None = None
    first_due: int = 0
    """No row before this one is a missing day, as those that a `lag` leaves empty are not."""
    excused: Ints | None = None
    """Nor is any of these, which a model was never shown."""

    def mapped(self, function: Callable[[Floats], Floats]) -> "Limits":
        shortfall, pit = (
            None if values is None else function(values)
            for values in (self.expected_shortfall, self.pit)
        )
        return Limits(function(self.value_at_risk), shortfall, pit)

    def at(self, rows: Mask | Ints | slice) -> "Limits":
        return self.mapped(lambda values: values[rows])

    def moved(self, move: Callable[[Floats], Floats], first_due: int) -> "Limits":
        """The VaR and ES on the rows that they are for. The pit is there already."""
        shortfall = None if self.expected_shortfall is None else move(self.expected_shortfall)
        return Limits(move(self.value_at_risk), shortfall, self.pit, first_due)


def read_limits(
    forecast: RiskForecast, sign: Sign, observations: Observations, pointer: str
) -> Limits:
    """The series on the rows where they were sent."""
    rows, dates = observations.rows, observations.dates
    direction = 1.0 if sign == "loss" else -1.0
    limit = direction * read_series(forecast.value_at_risk, f"{pointer}/value_at_risk", rows)
    shortfall = pit = None
    if forecast.expected_shortfall is not None:
        place = f"{pointer}/expected_shortfall"
        sent = read_series(forecast.expected_shortfall, place, rows)
        shortfall = direction * sent
        if not _is_flipped(limit):
            advice = (
                "That is a smaller loss than the row's VaR, which no ES can be. Check that "
                "the two are not swapped, and that both follow `sign`."
            )
            milder = shortfall < limit - 1e-9 * np.abs(limit)
            refuse_rows(milder, sent, place, "shortfall_below_var", advice, dates)
    if forecast.pit is not None:
        pit = read_series(forecast.pit, f"{pointer}/pit", rows)
        advice = "A pit is the forecast's chance of a return at most the one seen, from 0 to 1."
        refuse_rows((pit < 0) | (pit > 1), pit, f"{pointer}/pit", "invalid_pit", advice, dates)
    return Limits(limit, shortfall, pit)


def reading_notices(
    name: str, limits: Limits, returns: Floats, sign: Sign, probability: float
) -> list[Notice]:
    """Warn of limits with the wrong sign, and of a pit that cannot be theirs."""
    if _is_flipped(limits.value_at_risk):
        other = "return" if sign == "loss" else "loss"
        detail = (
            f"Read with `sign` {sign}, the VaR of '{name}' is mostly a gain and not a loss, so its "
            f'sign is probably flipped. Set `sign: "{other}"`, or negate its VaR and ES.'
        )
        return [Notice("var_sign", detail)]
    if limits.pit is None:
        return []
    breached, held = -returns > limits.value_at_risk, -returns <= limits.value_at_risk
    # A discrete or rounded pit may fall a little to the wrong side of the probability.
    contrary = breached & (limits.pit > min(3 * probability + 0.01, probability + 0.1))
    contrary |= held & (limits.pit < max(probability / 3, probability - 0.1))
    if contrary.sum() <= max(1, np.sum(breached | contrary) / 4):
        return []
    detail = (
        f"The pit of '{name}' should be below {probability:g} just when its VaR is breached, but "
        f"{contrary.sum()} rows say otherwise. Check that it is of the return and not of the loss, "
        "and that it stands on the row of its return."
    )
    return [Notice("pit_mismatch", detail)]


def overlap_notices(observations: Observations, declared: int = 1) -> list[Notice]:
    """Warn of returns that seem to span more rows than the request says."""
    if observations.prices is not None:
        return []
    if (spanned := apparent_overlap(observations.actual("return"))) <= declared:
        return []
    detail = (
        f"Each row of `returns` seems to be a sum over {spanned} rows, which it shares with its "
        "neighbours, so models misread them and even a correct VaR would be rejected. Send one-row "
        "returns; or test the VaR in a VaR evaluation with `overlapping: true` and "
        f"`horizon: {spanned}`, and without `cumulative`."
    )
    return [Notice("overlapping_returns", detail)]


def _is_flipped(limit: Floats) -> bool:
    return bool(np.sum(limit < 0) > np.sum(limit >= 0))
