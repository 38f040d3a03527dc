"""The table of forecasts from the end of the data, for a backtest, a book and a monitor."""

from collections.abc import Iterable, Sequence

from app.phrases import percent, var_title
from app.report.document import Cell, Table, amount
from app.schemas.backtest import NextForecast


def risk_cells(forecast: NextForecast, probability: float) -> list[Cell]:
    """The VaR and the ES at one tail probability."""
    risk = next(each for each in forecast.risk if each.probability == probability)
    return [amount(each, forecast.reason) for each in (risk.value_at_risk, risk.expected_shortfall)]


def next_table(
    title: str,
    columns: Sequence[str],
    probabilities: Iterable[float],
    rows: Sequence[Sequence[Cell]],
    note: str,
) -> Table | None:
    """A row has a cell for each of `columns`, and then the `risk_cells` of each probability."""
    risks = [head for p in probabilities for head in (var_title(p), f"{percent(1 - p)} ES")]
    return Table(title, [*columns, *risks], rows, note) if rows else None
