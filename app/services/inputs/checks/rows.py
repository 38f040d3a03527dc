"""The rows on which forecasts are checked, and what point and VaR forecasts' checks share."""

from collections.abc import Iterator

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.schemas.data import Target
from app.series import mistakes
from app.series.look_ahead import Outcomes
from app.services.inputs.observations import Actuals, Observations

PERCENT_ADVICE = "Check for percent against decimal: `scale` rescales the data, not the forecasts."
CONTEXT_ROWS = 1000
"""New rows are judged against this many before them."""
_MOST_LISTED = 5


def likewise(rows: Ints, observations: Observations) -> str:
    """A sentence on the faults after the first, given the row of each."""
    if len(rows) < 2:
        return ""
    listed = ", ".join(map(observations.named, rows[1:][-_MOST_LISTED:]))
    more = len(rows) - 1 - _MOST_LISTED
    return f" Likewise {listed}{f' and {more:,} earlier' if more > 0 else ''}."


class CheckedRows:
    """The counted rows of one horizon's actuals: all, or those needed to judge the latest."""

    def __init__(self, actuals: Actuals, since: int) -> None:
        self.actuals, self.observations = actuals, actuals.observations
        counted = self.observations.counted
        start = since - CONTEXT_ROWS - mistakes.RECENT_ROWS * actuals.summed
        self.positions = counted[np.searchsorted(counted, start) :]
        self._outcomes: dict[Target, Outcomes] = {}

    def of(self, values: Floats) -> Floats:
        return values if len(values) == len(self.positions) else values[self.positions]

    def changed_unit(self, subject: str, variances: Floats, actual: Floats) -> Iterator[Notice]:
        """A forecast whose level was right, and has lately been wrong by a unit."""
        if found := mistakes.recent_level_gap(actual, variances, self.actuals.summed):
            ratio, rows = found[0], self.positions[found[1]]
            detail = (
                f"{subject} has lately implied {ratio:.3g} times the variance seen, so one of the "
                f"two has changed its unit. Correct the latest rows. {PERCENT_ADVICE}"
            )
            yield self.observations.placed(Notice("unit_mismatch", detail), rows)

    def unit_jumps(self, subject: str, variances: Floats, actual: Floats) -> Iterator[Notice]:
        """A forecast that leaps, from one row to the next, by a unit."""
        observations = self.observations
        rows = self.positions[mistakes.unit_jumps(actual, variances, self.actuals.summed)]
        if len(rows):
            rows = rows[~np.isin(observations.input_rows(rows), list(observations.verified_rows))]
        if len(rows):
            detail = (
                f"{subject} leaps by a factor that no market move explains, in "
                f"{observations.named(rows[0])}.{likewise(rows, observations)} If the unit is "
                "wrong there, correct it, since one wild value blunts the tests. If the value is "
                "right, list the row in `verified_rows`."
            )
            yield observations.placed(Notice("suspect_forecast", detail), rows)

    def seen_ahead(self, values: Floats, target: Target) -> int:
        """How many rows past its origin a forecast of the target seems to have seen."""
        if target not in self._outcomes:
            observations, happened = self.observations, self.of(self.observations.actual(target))
            returns = None if target == "return" else observations.returns
            self._outcomes[target] = Outcomes(
                happened,
                None if returns is None else self.of(returns),
                self.of(observations.proxy)
                if target == "log_variance"
                else _in_squares(happened, target),
            )
        variances = _in_squares(values, target)
        return self._outcomes[target].rows_seen_ahead(values, variances, self.actuals.horizon)

    @staticmethod
    def look_ahead(name: str, lag: int) -> Notice:
        return Notice(
            "look_ahead",
            f"'{name}' moves with outcomes that were not yet known when it should have been made, "
            "which flatters it. If it is labelled by the row on which it was made, set "
            f"`lag: {lag}`.",
        )


def _in_squares(values: Floats, target: Target) -> Floats | None:
    """Values of the target in the unit of a variance, if it measures one."""
    if target == "log_variance":
        return np.exp(np.minimum(values, 300))
    return {"variance": values, "absolute_return": values**2}.get(target)
