"""Whether a model's forecast lies far from every recent level of its own series.

A fit can converge and still forecast nonsense. Every route that issues a forecast asks here.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.errors import Notice
from app.phrases import counted
from app.schemas.common import RunWarning
from app.volatility.conditional import ConditionalForecast
from app.volatility.distributions.base import TAIL
from app.volatility.model import History, Model

IMPLAUSIBLE = "implausible_forecast"
# A level is the mean over this many of the latest rows. A week may be wild, but its calm is luck.
_WEEK, _MONTH, _LONGER = 5, 22, (66, 250, 1000)
# These were tuned on half the series of `benchmarks/book_flags.py`, which reports on the others.
_TIMES_ABOVE, _TIMES_BELOW = 3.0, 4.0
_MOST_SHORTFALL_OVER_VAR = 5.0
_HEAVY_TAIL, _OUTLIER = 3.0, 25.0


class TailForecast(NamedTuple):
    """A VaR and its ES from each origin, of a return that spans this many rows."""

    value_at_risk: Floats
    shortfall: Floats
    rows: int


@dataclass(frozen=True)
class Plausibility:
    """One model's forecasts from a batch of origins, each beside the levels that it had seen."""

    model: Model
    history: History
    seen: Ints
    conditional: ConditionalForecast
    """Its origin i has seen rows `:seen[i]` of the history."""
    named: Callable[[int], str]
    """How a message names a row of the history: by its place in the input, and its date."""

    @cached_property
    def levels(self) -> tuple[Floats, Floats]:
        """Each origin's lowest and highest. They are NaN before a month, or if nothing moved."""
        starts = np.maximum(self.seen - np.array([_WEEK, _MONTH, *_LONGER])[:, None], 0)
        first = int(starts.min())
        sums = np.append(0, self._squares[first : self.seen.max()].cumsum())
        means = (sums[self.seen - first] - sums[starts - first]) / np.maximum(self.seen - starts, 1)
        means[:, (self.seen < _MONTH) | (means[-1] <= 0)] = np.nan
        return means[1:].min(axis=0), means.max(axis=0)

    def flagged(self, tails: Iterable[TailForecast] = ()) -> Mask:
        """For each origin, whether its variance for the next row, or any ES, is implausible."""
        far = self._far(self.conditional.variances(1))[:, 0]
        return np.asarray(np.any([far, *map(self._wild, tails)], axis=0))

    def warning(
        self, parameters: Mapping[str, float], variances: Floats, tails: Iterable[TailForecast] = ()
    ) -> Notice | None:
        """On the forecast from the last origin, whose `variances` are of each row ahead."""
        finite = np.where(np.isfinite(variances), variances, np.nan)
        if (far := self._far(finite[None], slice(-1, None))[0]).any():
            variance, (lowest, highest) = variances[far.argmax()], (x[-1] for x in self.levels)
            finding = (
                f"its variance of {variance:.3g} for {counted(int(far.argmax()) + 1, 'row')} ahead "
                f"is far {'above' if variance > highest else 'below'} every recent level of the "
                f"series ({lowest:.3g} to {highest:.3g}). "
            ) + self._cause(parameters, variance > highest, later=not far[0])
        elif wild := next((tail for tail in tails if self._wild(tail)[-1]), None):
            finding = (
                f"its ES of {wild.shortfall[-1]:.3g} is many times its VaR of "
                f"{wild.value_at_risk[-1]:.3g}. The likely cause is a tail fitted to a few extreme "
                "rows, so heavy that it barely has a mean. Use more rows, or another distribution."
            )
        else:
            return None
        return Notice(
            IMPLAUSIBLE, f"Do not act on the latest forecast of '{self.model.title}': {finding}"
        )

    @cached_property
    def _squares(self) -> Floats:
        """The series whose mean the model forecasts."""
        returns = self.history.returns
        return (
            returns**2 if self.model.needs_returns and returns is not None else self.history.proxy
        )

    def _far(self, variances: Floats, origins: slice = slice(None)) -> Mask:
        # The levels are mean squares, so they hold the expected return too.
        squares = variances + self.conditional.means(1)[origins] ** 2
        lowest, highest = (level[origins, None] for level in self.levels)
        return np.asarray((squares > _TIMES_ABOVE * highest) | (squares < lowest / _TIMES_BELOW))

    def _wild(self, tail: TailForecast) -> Mask:
        # A VaR near zero, as at a large probability, is no yardstick.
        yardstick = np.maximum(tail.value_at_risk, np.sqrt(tail.rows * self.levels[1]))
        return np.asarray(tail.shortfall > _MOST_SHORTFALL_OVER_VAR * yardstick)

    def _cause(self, parameters: Mapping[str, float], too_high: bool, later: bool) -> str:
        kind = getattr(getattr(self.model, "distribution", None), "kind", "")
        degrees = parameters.get(TAIL, np.inf) if kind.endswith("_t") else np.inf
        if degrees < _HEAVY_TAIL and too_high:
            return (
                f"The likely cause is ν = {degrees:.2f} (`{TAIL}`): so near 2, the variance comes "
                "from tails that the data do not show. Fix ν at 4 or more, or fit to more rows."
            )
        if later:
            return (
                "The likely cause is a persistence so near 1, or beyond it, that the data do not "
                "fix a long-run level. Use a shorter horizon, more rows or another model."
            )
        squares = self._squares[: self.seen[-1]][-max(_LONGER) :]
        latest = squares[-_MONTH:]
        if latest.max() > _OUTLIER * squares.mean():
            row = self.named(int(self.seen[-1] - len(latest) + latest.argmax()))
            return (
                f"The likely cause is the extreme value in {row}, which distorts the fit or the "
                "forecast. Check that row, and use another model while it is recent."
            )
        if not parameters:
            return "The model has no fitted level to return to. Use one with a longer memory."
        return (
            "The likely cause is parameters that do not suit the latest rows: fixed in another "
            "unit, or fitted to too few rows or across a break. Refit, or use a simpler model."
        )


def implausibility(warnings: Iterable[Notice | RunWarning]) -> str | None:
    """From one model's warnings, why its latest forecast is implausible, if it is."""
    return next((each.detail for each in warnings if each.code == IMPLAUSIBLE), None)
