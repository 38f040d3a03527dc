"""The usual mistakes with a VaR forecast that was made elsewhere."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from app.arrays import Floats
from app.errors import Notice
from app.phrases import counted
from app.series import mistakes
from app.series.faults import runs
from app.series.look_ahead import Outcomes, quantile_seen_ahead
from app.services.inputs.checks.rows import PERCENT_ADVICE, CheckedRows, likewise
from app.services.inputs.var_forecasts import SuppliedVar

# Towards the median, a VaR says more of the mean and the law's shape than of its spread, and can
# rightly be a gain.
_LARGEST_TAIL = 0.1
# The smallest slip of a unit, such as 10 or √252, lies well above this factor.
_MOST_CAUTIOUS = 5.0


def sign(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    values, observations = forecast.value_at_risk, rows.observations
    if not len(gains := np.flatnonzero(values < 0)):
        return
    if forecast.is_mostly_a_gain:
        other = "return" if forecast.sign == "loss" else "loss"
        detail = (
            f"Read with `sign` {forecast.sign}, the VaR of '{forecast.name}' is mostly a gain and "
            f'not a loss, so its sign is probably flipped. Set `sign: "{other}"`, or negate its '
            "VaR and ES."
        )
        yield Notice("var_sign", detail)
    elif forecast.probability <= _LARGEST_TAIL:
        detail = (
            f"The VaR of '{forecast.name}' is a gain and not a loss on "
            f"{counted(len(gains), 'row')}, the first {observations.named(gains[0])}, so its sign "
            "is probably flipped there. Correct those rows."
        )
        lately = np.sign(values[~np.isnan(values)][-mistakes.RECENT_ROWS :]).sum() < 0
        yield observations.placed(
            Notice("var_sign" if lately else "suspect_forecast", detail), gains
        )


def pit(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    if forecast.pit is None or forecast.is_mostly_a_gain:
        return
    losses, probability = -forecast.actuals.of("return"), forecast.probability
    breached, held = losses > forecast.value_at_risk, losses <= forecast.value_at_risk
    # A discrete or rounded pit may fall a little to the wrong side of the probability.
    contrary = breached & (forecast.pit > min(3 * probability + 0.01, probability + 0.1))
    contrary |= held & (forecast.pit < max(probability / 3, probability - 0.1))
    if contrary.sum() > max(1, np.sum(breached | contrary) / 4):
        detail = (
            f"The pit of '{forecast.name}' should be below {probability:g} just when its VaR is "
            f"breached, but {contrary.sum()} rows say otherwise. Check that it is of the return "
            "and not of the loss, and that it stands on the row of its return."
        )
        yield rows.observations.placed(Notice("pit_mismatch", detail), np.flatnonzero(contrary))


def zeros(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    """A VaR of zero is right only for a position that cannot move."""
    observations, is_zero = rows.observations, rows.of(forecast.value_at_risk) == 0
    if not is_zero.any():
        return
    starts, stops = runs(is_zero)
    moved = np.append(0, np.cumsum(np.abs(rows.of(forecast.actuals.of("return"))) > 0))
    exposed = moved[stops] > moved[starts]
    # The warning names the rows on which the zeros were sent.
    places = np.searchsorted(observations.counted, rows.positions[0]) - forecast.lag
    sent = [
        observations.counted[np.maximum(places + np.arange(start, stop), 0)]
        for start, stop in zip(starts[exposed], stops[exposed], strict=True)
    ]
    verified = list(observations.verified_rows)
    sent = [run[~np.isin(observations.input_rows(run), verified)] for run in sent]
    if sent := [run for run in sent if len(run)]:
        first_run = observations.named(sent[0][0], sent[0][-1])
        detail = (
            f"The VaR of '{forecast.name}' is zero in {first_run}."
            f"{likewise(np.array([run[0] for run in sent]), observations)} Every loss there counts "
            "as a breach. If the zeros stand for no forecast, as while a window fills, make them "
            "null. If they are right, list their rows in `verified_rows`."
        )
        yield observations.placed(Notice("zero_limits", detail), np.concatenate(sent))


def unit(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    if forecast.probability > _LARGEST_TAIL:
        return
    subject, days = f"The VaR of '{forecast.name}'", forecast.actuals.days
    squares = rows.of(forecast.actuals.of("return")) ** 2
    variances = (_without_zeros(forecast, rows) / special.ndtri(forecast.probability)) ** 2
    yield from rows.unit_jumps(subject, variances, squares)
    share = mistakes.one_day_gap(squares, variances, days)
    if share is not None and share > 1 / (3 * days):
        gap, fix = share, f"Most likely it covers one day and not {days}, and is √{days} too low."
    elif (level := mistakes.level_gap(squares, variances)) is not None and not (
        1 < level < _most_cautious(forecast.probability) ** 2
    ):
        gap = level
        fix = f"It must be in the returns' unit, not in money or annualised. {PERCENT_ADVICE}"
    else:
        yield from rows.changed_unit(subject, variances, squares)
        return
    detail = f"{subject} is {np.sqrt(gap):.3g} times what returns of this size imply. {fix}"
    yield Notice("unit_mismatch", detail)


def look_ahead(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    if forecast.actuals.overlapping:
        return
    values, horizon = _without_zeros(forecast, rows), forecast.actuals.horizon
    returns = rows.of(rows.observations.actual("return"))
    ahead = Outcomes(returns**2, returns, returns**2).rows_seen_ahead(values, values**2, horizon)
    if ahead := ahead or quantile_seen_ahead(values, returns, forecast.probability, horizon):
        yield rows.look_ahead(forecast.name, forecast.applied_lag + forecast.lag + ahead)


def shortfall_equals_var(forecast: SuppliedVar, rows: CheckedRows) -> Iterator[Notice]:
    if forecast.expected_shortfall is None:
        return
    values = forecast.value_at_risk
    if len(equal := np.flatnonzero((forecast.expected_shortfall <= values) & (values > 0))):
        detail = (
            f"The ES of '{forecast.name}' equals its VaR on {counted(len(equal), 'row')}, the "
            f"first {rows.observations.named(equal[0])}. Such an ES allows no loss beyond the VaR, "
            "so most likely the VaR was copied into it. Send the real ES, or leave the ES out."
        )
        yield rows.observations.placed(Notice("shortfall_equals_var", detail), equal)


CHECKS = (sign, pit, zeros, unit, look_ahead, shortfall_equals_var)


def _most_cautious(probability: float) -> float:
    """The largest multiple of the normal VaR that the backtests, and not a warning, should judge.

    Far in the tail, a correct VaR of heavy-tailed returns, here t(3), is several times the normal.
    """
    heavy = special.stdtrit(3, probability) / np.sqrt(3) / special.ndtri(probability)
    return _MOST_CAUTIOUS * max(1.0, float(np.sqrt(heavy)))


def _without_zeros(forecast: SuppliedVar, rows: CheckedRows) -> Floats:
    values = rows.of(forecast.value_at_risk)
    return np.where(values == 0, np.nan, values)
