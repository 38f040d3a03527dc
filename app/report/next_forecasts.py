"""The table of forecasts from the end of the data, for a backtest, a book and a monitor."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from app.phrases import percent, var_title
from app.report.document import Cell, Table, amount
from app.schemas.backtest import NextForecast

_IMPLAUSIBLE = "implausible"


def next_cell(forecast: NextForecast, value: float | None, error: float | None = None) -> Cell:
    """One figure of a forecast, marked if the forecast is implausible."""
    cell = amount(value, forecast.reason, error)
    if forecast.implausible is None or value is None:
        return cell
    return replace(cell, tone="bad", detail=_IMPLAUSIBLE, reason=forecast.implausible)


def risk_cells(forecast: NextForecast, probability: float) -> list[Cell]:
    """The VaR and the ES at one tail probability."""
    risk = next(each for each in forecast.risk if each.probability == probability)
    return [
        next_cell(forecast, risk.value_at_risk, risk.value_at_risk_standard_error),
        next_cell(forecast, risk.expected_shortfall, risk.expected_shortfall_standard_error),
    ]


def next_table(
    title: str,
    columns: Sequence[str],
    probabilities: Iterable[float],
    rows: Sequence[Sequence[Cell]],
    note: str,
) -> Table | None:
    """A row has a cell for each of `columns`, and then the `risk_cells` of each probability."""
    risks = [head for p in probabilities for head in (var_title(p), f"{percent(1 - p)} ES")]
    # A table never leads with a forecast that should not be acted on.
    rows = sorted(rows, key=lambda row: any(cell.detail == _IMPLAUSIBLE for cell in row))
    if any(cell.detail.startswith("±") for row in rows for cell in row):
        note += " A figure after ± is the simulation's standard error."
    return Table(title, [*columns, *risks], rows, note) if rows else None
