"""HAR with a daily slope that shrinks as the day's measurement error grows."""

from typing import Literal

import numpy as np

from app.arrays import Floats
from app.errors import Notice
from app.volatility.model import Estimates, Input, Windows
from app.volatility.models.smoothers.autoregression import Autoregression
from app.volatility.models.smoothers.base import over_windows, window_means
from app.volatility.models.smoothers.periods import Periods


class Harq(Autoregression):
    """HAR that trusts a day's realised variance less when its quarticity q is high."""

    formula = "h[t+1] = HAR's formula + beta1q·(√q[t] - mean √q)·y[t]"
    source = "Bollerslev, Patton and Quaedvlieg (2016)"
    spans = (1, 5, 22)

    kind: Literal["harq"]

    def inputs(self) -> list[Input]:
        return [Input("realized_quarticity")]

    def extra_names(self) -> list[str]:
        return ["beta1q"]

    def extras(self, periods: Periods) -> list[Floats]:
        return [_root_quarticity(periods) * periods.series]

    def slopes(self, periods: Periods, windows: Windows, values: Floats) -> Floats:
        return _shifted(periods, windows, values, -1)

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        slopes, _, identified = self.least_squares(periods, windows)
        return Estimates(_shifted(periods, windows, slopes, 1), identified)

    def plausible(self, series: Floats, windows: Windows, step: int) -> Floats:
        outcomes = [end + step for end in self.pairs(windows, step)]
        extremes = (over_windows(side, series, *outcomes) for side in (np.minimum, np.maximum))
        return np.array([*extremes, window_means(series, *outcomes)])

    def replacement_notice(self) -> Notice:
        return Notice(
            "forecast_out_of_range",
            f"Model '{self.title}' forecast a variance outside the range of its window, as it can "
            "after an extreme quarticity, and the window's mean was used instead. Just after a "
            "spike that is likely to be too low.",
        )


def _root_quarticity(periods: Periods) -> Floats:
    assert periods.history.realized_quarticity is not None
    return np.sqrt(periods.totals(periods.history.realized_quarticity))


def _shifted(periods: Periods, windows: Windows, values: Floats, sign: int) -> Floats:
    """Move the daily slope between its values at no quarticity and at the window's mean √q."""
    centres = window_means(_root_quarticity(periods), windows.starts, windows.stops)
    return np.asarray(values + np.outer(sign * centres * values[:, -1], np.eye(5)[1]))
