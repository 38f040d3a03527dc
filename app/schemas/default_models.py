"""The models that a backtest or a book runs when it names none."""

from collections.abc import Sequence
from typing import Any

_ROWS_IN_A_PERIOD = {"row": 1, "week": 4, "month": 18}
# Fewer rows than these give estimates that are not worth ranking.
_ROWS_TO_ESTIMATE = 100
# Banks simulate from a year of days. A tail read from a sample needs a few rows in it.
_YEAR, _ROWS_IN_TAIL = 250, 2.5


def default_models(
    window_size: int,
    period: str,
    has_returns: bool,
    tail_probabilities: Sequence[float],
    has_measure: bool = False,
) -> list[dict[str, Any]]:
    """The usual benchmarks and their usual challengers, as far as the window can support them.

    `has_measure` says that the proxy is a realised variance or a range.
    """
    rows = window_size * _ROWS_IN_A_PERIOD[period]
    field: list[dict[str, Any]] = []
    if has_returns and rows >= _ROWS_TO_ESTIMATE:
        field.append({"kind": "garch"})
        field.append({"kind": "gjr", "name": "gjr_t", "distribution": {"kind": "student_t"}})
    if has_returns and tail_probabilities and period == "row" and rows >= _YEAR:
        tail = min(tail_probabilities)
        if rows * tail >= _ROWS_IN_TAIL:
            empirical = {"kind": "empirical"}
            field.append({"kind": "gjr", "name": "gjr_filtered", "distribution": empirical})
            length = max(_YEAR, round(_ROWS_IN_TAIL / tail))
            field.append({"kind": "historical_simulation", "length": length})
    if has_measure and period == "row" and rows >= _ROWS_TO_ESTIMATE:
        field.append({"kind": "har"})
    if not field:
        field.append({"kind": "historical_average"})
    # The last is the benchmark.
    return [*field, {"kind": "riskmetrics"}]
