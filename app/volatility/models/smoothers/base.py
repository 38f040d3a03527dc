"""What every model of the variance proxy alone shares."""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.model import Estimates, History, Model, Origins, Windows
from app.volatility.models.smoothers.periods import Periods
from app.volatility.outlook import MeanEquation, Outlook
from app.volatility.recursions import FixedPath

# Below this, the squares that least squares needs leave the range of a float.
SMALLEST_PROXY = 1e-100


@dataclass(frozen=True)
class Projection:
    """Each origin's forecasts of the periods ahead. A single column stands for a flat path."""

    values: Floats
    notices: list[Notice] = field(default_factory=list)


class Smoother(Model):
    """A forecast of the proxy from its own past, with normal returns of mean zero around it.

    A subclass sees one series, whose entries are rows or, in a weekly or monthly study, sums by
    period. The windows and origins that it is handed count those entries.
    """

    needs_returns = False

    @abstractmethod
    def project(
        self, series: Floats, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        """The next `steps` entries as seen from each origin."""

    def fit(self, series: Floats, windows: Windows) -> Estimates:
        """Each window's parameters. By default there are none."""
        return held([], windows)

    def fewest_entries(self) -> int:
        """The shortest window that the model can work with."""
        return self.burn_in()

    def parameter_names(self) -> list[str]:
        return []

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-6

    def check(self, history: History, shortest_window: int) -> None:
        require_entries(self, history, shortest_window, self.fewest_entries())
        returns = history.returns
        # A constant proxy alone is fair: returns that alternate in sign have one.
        if returns is not None and np.ptp(returns) == 0 and np.ptp(history.proxy) == 0:
            raise InvalidInputError(
                "constant_returns",
                f"Every return is {returns[0]:g}, so the series is constant and model "
                f"'{self.title}' has nothing to forecast. Check that you sent the right column.",
            )
        if (largest := history.proxy.max()) < SMALLEST_PROXY:
            raise InvalidInputError(
                "proxy_too_small",
                f"The variance proxy never exceeds {largest:.3g}, which is as good as a constant "
                "zero. Check that you sent the right column, or use `scale` to bring it nearer 1.",
            )

    def estimate(self, history: History, windows: Windows) -> Estimates:
        periods = Periods.of(history)
        return self.fit(periods.series, periods.windows(windows))

    def outlook(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Outlook:
        periods = Periods.of(history)
        reach = periods.reach(origins.seen, steps)
        projection = self.project(
            periods.series, periods.windows(windows), values, periods.origins(origins), reach
        )
        by_period = np.broadcast_to(projection.values, (len(origins), reach))
        return Outlook(
            MeanEquation.constant(np.zeros(len(origins))),
            FixedPath(periods.spread(by_period, origins.seen, steps)),
            NormalInnovation(),
            notices=projection.notices,
        )


def held(values: list[float], windows: Windows) -> Estimates:
    """The same parameters for every window."""
    return Estimates(np.tile(values, (len(windows), 1)), np.ones(len(windows), dtype=np.bool_))


def require_entries(model: Model, history: History, shortest_window: int, fewest: int) -> None:
    if shortest_window < fewest:
        unit = "rows" if history.period_edges is None else "periods"
        raise InvalidInputError(
            "too_few_rows",
            f"Model '{model.title}' needs at least {fewest} {unit} in a window, and has "
            f"{shortest_window}. Send more data, widen the window, or choose a model with a "
            "shorter memory.",
        )
