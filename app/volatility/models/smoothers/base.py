"""What every model of the variance proxy alone shares."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.volatility.conditional import ConditionalForecast, MeanEquation
from app.volatility.distributions import Distribution, Innovation, Normal, SetDistribution
from app.volatility.distributions.empirical import ResidualDistribution
from app.volatility.model import Estimates, History, Model, Origins, Windows
from app.volatility.models.smoothers.periods import Periods
from app.volatility.recursions import FixedPath
from app.volatility.recursions.smoothing import SmoothingRecursion

# Below this, the squares that least squares needs leave the range of a float.
SMALLEST_PROXY = 1e-100
_CHANGE_IN_NORMAL_SQUARES = 4 / np.pi


@dataclass(frozen=True)
class Projection:
    """Each origin's forecasts of the periods ahead. A single column stands for a flat path."""

    values: Floats
    notices: list[Notice] = field(default_factory=list)


class Smoother(Model):
    """A forecast of the proxy from its own past, with returns of mean zero around it.

    A subclass sees one series, whose entries are rows or, in a weekly or monthly study, sums by
    period. The windows and origins that it is handed count those entries.
    """

    needs_returns = False

    distribution: SetDistribution = Normal(kind="normal")
    """The distribution of the standardised shocks. Defaults to normal. This model does not fit a
    distribution's shape, so set each of its parameters, such as `degrees_of_freedom`."""

    @abstractmethod
    def project(
        self, periods: Periods, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Projection:
        """The next `steps` entries as seen from each origin."""

    @abstractmethod
    def response(
        self, periods: Periods, windows: Windows, values: Floats, steps: int
    ) -> tuple[Floats, Floats]:
        """Each window's weights on the latest entries, newest first, and on the last forecast."""

    def fit(self, periods: Periods, windows: Windows) -> Estimates:
        """Each window's parameters. By default there are none."""
        return Estimates.constant([], windows)

    def start_up(self) -> int:
        """How many entries come before the first that has a forecast."""
        return self.burn_in()

    def is_fitted(self) -> bool:
        """Whether a forecast depends on its window."""
        return False

    def fewest_entries(self) -> int:
        """The shortest window that the model can work with."""
        return self.burn_in()

    def parameter_names(self) -> list[str]:
        return []

    def seconds_per_fit(self, rows: int) -> float:
        return 1e-6

    def check(self, history: History, shortest_window: int) -> None:
        drawn = isinstance(self.distribution, ResidualDistribution)
        require_entries(self, history, shortest_window, self.fewest_entries() + drawn)
        check_returns_vary(self, history)
        if (largest := history.proxy.max()) < SMALLEST_PROXY:
            raise InvalidInputError(
                "proxy_too_small",
                f"The variance proxy never exceeds {largest:.3g}, which is as good as a constant "
                "zero. Check that you sent the right column, or use `scale` to bring it nearer 1.",
            )

    def estimate(self, history: History, windows: Windows) -> Estimates:
        periods = Periods.of(history)
        return self.fit(periods, periods.windows(windows))

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        periods = Periods.of(history)
        reach = periods.reach(origins.seen, steps)
        projection = self.project(
            periods, periods.windows(windows), values, periods.origins(origins), reach
        )
        by_period = np.broadcast_to(projection.values, (len(origins), reach))
        dynamics = FixedPath(periods.spread(by_period, origins.seen, steps))
        # Within a week or a month, nothing says how the variance moves from row to row.
        if steps > 1 and periods.edges is None:
            parts = *self.response(periods, windows, values, steps), *self._noise(history, windows)
            dynamics = SmoothingRecursion(dynamics.path, *(part[origins.window] for part in parts))
        residuals = partial(self.standardised_residuals, history, windows, values)
        return ConditionalForecast(
            MeanEquation.constant(np.zeros(len(origins))),
            dynamics,
            set_innovation(self.distribution, len(origins)),
            projection.notices,
        ).filtered(self.distribution, residuals, origins.window, steps)

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats] | None:
        if history.returns is None:
            return None
        periods = Periods.of(history)
        entries, fitted = periods.windows(windows), self.is_fitted()
        firsts = np.maximum(entries.starts + fitted * self.start_up(), self.start_up())
        starts = periods.rows(firsts)
        # Unless it is fitted, one pass serves every window.
        spans = (
            zip(starts, windows.stops, strict=True) if fitted else [(starts[0], windows.stops[-1])]
        )
        rows = [np.arange(*span) for span in spans]
        seen, sizes = np.concatenate(rows), list(map(len, rows))
        origins = periods.origins(Origins(seen, np.repeat(np.arange(len(rows)), sizes)))
        variances = periods.spread(
            self.project(periods, entries, values, origins, 1).values, seen, 1
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            shocks = history.returns[seen] / np.sqrt(variances[:, 0])
        if fitted:
            return np.split(shocks, np.cumsum(sizes)[:-1])
        return [shocks[own] for own in map(slice, starts - starts[0], windows.stops - starts[0])]

    def _noise(self, history: History, windows: Windows) -> tuple[Floats, Floats]:
        """How a simulated proxy follows from z²: as h·(steady + noisy·z²).

        The share of noise is the proxy's mean change from row to row over that of squared returns,
        each relative to its level: 1 for squared returns, and about 0.4 for realised variance.
        """

        def level_and_change(series: Floats) -> tuple[Floats, Floats]:
            level = window_means(series, windows.starts, windows.stops)
            changes = np.abs(np.diff(series, prepend=series[0]))
            firsts = np.minimum(windows.starts + 1, windows.stops - 1)
            return level, window_means(changes, firsts, windows.stops) / level

        with np.errstate(divide="ignore", invalid="ignore"):
            level, change = level_and_change(history.proxy)
            squares, noise = level, np.array(_CHANGE_IN_NORMAL_SQUARES)
            if history.returns is not None:
                squares, noise = level_and_change(history.returns**2)
            share, units = np.fmin(change / noise, 1), level / squares
        # Residuals carry any gap between the proxy's level and the returns'.
        is_carried = isinstance(self.distribution, ResidualDistribution) & np.isfinite(units)
        return 1 - share, share * np.where(is_carried, units, 1)


def set_innovation(distribution: Distribution, origins: int) -> Innovation:
    """A distribution whose shape the caller has set, at each origin."""
    return distribution.innovation(np.tile([*distribution.fixed().values()], (origins, 1)))


def window_means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    return over_windows(np.add, values, starts, stops) / (stops - starts)


def over_windows(operation: np.ufunc, values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Reduce each window afresh, so that no other row can touch its figure."""
    bounds = np.column_stack((starts, stops)).ravel()
    return np.asarray(operation.reduceat(np.append(values, 0.0), bounds)[::2])


def check_returns_vary(model: Model, history: History) -> None:
    returns = history.returns
    # A constant proxy alone is fair: returns that alternate in sign have one.
    if returns is not None and np.ptp(returns) == 0 and np.ptp(history.proxy) == 0:
        raise InvalidInputError(
            "constant_returns",
            f"Every return is {returns[0]:g}, so the series is constant and model "
            f"'{model.title}' has nothing to forecast. Check that you sent the right column.",
        )


def require_entries(model: Model, history: History, shortest_window: int, fewest: int) -> None:
    if shortest_window < fewest:
        unit = "rows" if history.period_edges is None else "periods"
        raise InvalidInputError(
            "too_few_rows",
            f"Model '{model.title}' needs at least {fewest} {unit} in a window, and has "
            f"{shortest_window}. Send more data, widen the window, or choose a model with a "
            "shorter memory.",
        )
