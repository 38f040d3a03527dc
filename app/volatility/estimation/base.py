"""The `Model` interface, written once for every model that has a likelihood."""

from abc import abstractmethod
from functools import partial
from typing import ClassVar, Self

import numpy as np

from app.arrays import Floats, Ints
from app.errors import InvalidInputError, Notice
from app.volatility.conditional import ConditionalForecast, MeanEquation
from app.volatility.estimation.filtering import Filtered, run_filters
from app.volatility.estimation.fitting import fit
from app.volatility.estimation.likelihood import NOT_INVERTIBLE
from app.volatility.estimation.model_data import ModelData
from app.volatility.estimation.report import report
from app.volatility.estimation.rolling import SHORT_WINDOW
from app.volatility.estimation.specification import Specification
from app.volatility.model import Estimates, FitSummary, History, Origins, Windows
from app.volatility.recursions import Dynamics
from app.volatility.recursions.observed import Recursion

FEWEST_ROWS = 50
ROWS_PER_PARAMETER = 10
# A search that may follow a ridge costs about this many ordinary ones.
EXHAUSTIVE_COST = 10
# Beyond these sizes the fourth powers that forecasts need leave the range of a float.
SMALLEST_RETURN, LARGEST_RETURN = 1e-50, 1e50


def returns_of(history: History) -> Floats:
    if history.returns is None:
        raise InvalidInputError(
            "missing_returns",
            "This model is fitted to returns. Send `returns` or `prices`, or choose a model that "
            "runs on realised variance alone, such as `har`.",
        )
    return history.returns


class LikelihoodModel(Specification):
    """A model fitted by maximum likelihood."""

    seconds_per_row: ClassVar[float] = 1e-8
    """The rough cost of one row in one pass of the filter."""

    @abstractmethod
    def dynamics_at(
        self, filtered: Filtered, values: Floats, window: Ints
    ) -> tuple[Dynamics, list[Notice]]:
        """The variance process as it stands at each origin, given the window of each."""

    @abstractmethod
    def dynamics_from(self, values: Floats, variance: float | None) -> Dynamics:
        """The process under one row of parameters, placed so that this variance comes next."""

    def sample(self, history: History) -> ModelData:
        """The series that the likelihood reads."""
        return ModelData.of(returns_of(history))

    def check(self, history: History, shortest_window: int) -> None:
        returns, rows = returns_of(history), shortest_window
        if history.period_edges is not None:
            edges = history.period_edges[history.period_edges <= len(returns)]
            rows = int(np.min(edges[rows:] - edges[:-rows], initial=len(returns)))
        fitted = int(self.space().free.sum())
        needed = max(FEWEST_ROWS, ROWS_PER_PARAMETER * fitted) if fitted else 0
        needed = max(needed, self.burn_in())
        if rows < needed:
            raise InvalidInputError(
                "too_few_rows",
                f"Model {self.title!r} needs at least {needed} returns in a window, and has "
                f"{rows}. Send more rows, lengthen the window, or choose a simpler model.",
            )
        largest = float(np.max(np.abs(returns)))
        if largest > LARGEST_RETURN or 0 < largest < SMALLEST_RETURN:
            raise InvalidInputError(
                "returns_out_of_range",
                f"The largest return is {largest:.3g} in size, which is too extreme to compute "
                "with. Check the data, or use `scale` to bring it nearer to 1.",
            )
        if fitted and np.ptp(returns) <= 1e-10 * largest:
            raise InvalidInputError(
                "constant_returns",
                f"Every return is {returns[0]:g}, so the series is constant and model "
                f"{self.title!r} has no variance to fit. Check that you sent the right column.",
            )

    def estimate(self, history: History, windows: Windows) -> Estimates:
        return fit(self, self.sample(history), windows).estimates()

    def at_origins(
        self, history: History, windows: Windows, values: Floats, origins: Origins
    ) -> tuple[MeanEquation, Dynamics, list[Notice]]:
        sample, window = self.sample(history), origins.window
        means = self.regressions(sample.returns, windows, values)
        filtered, notices = run_filters(self, sample, windows, values, origins, means.scale**2)
        dynamics, warnings = self.dynamics_at(filtered, values, window)
        last = sample.returns[origins.seen - 1]
        mean = MeanEquation(means.intercept[window], means.slope[window], last)
        return mean, dynamics, notices + warnings

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        mean, dynamics, notices = self.at_origins(history, windows, values, origins)
        innovation = self.distribution.innovation(self.shape_part(values)[origins.window])
        residuals = partial(self.standardised_residuals, history, windows, values)
        conditional = ConditionalForecast(mean, dynamics, innovation, notices)
        return conditional.filtered(self.distribution, residuals, origins.window, steps)

    def start_from(self, variance: float | None) -> ConditionalForecast:
        """The forecast of fully fixed parameters, with no data, whose next variance is given."""
        space = self.space()
        if missing := [name for name in space.names if name not in space.fixed]:
            raise InvalidInputError(
                "missing_parameters",
                f"With no data to fit, every parameter must be fixed. Add {', '.join(missing)} "
                "to `parameters`.",
                "/parameters",
            )
        values = space.vector(space.fixed)[None]
        intercept, slope = (np.array([space.fixed.get(name, 0.0)]) for name in ("mu", "ar1"))
        return ConditionalForecast(
            MeanEquation(intercept, slope, intercept / (1 - slope)),
            self.dynamics_from(values, variance),
            self.distribution.innovation(self.shape_part(values)),
        ).filtered(self.distribution, lambda: None, np.zeros(1, dtype=np.int64), 1)

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        invertible = self.is_invertible(history, window, values)
        return report(self, self.sample(history), window, values, invertible)

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        space = self.space()
        sample = self.sample(history)
        scale = self.regressions(sample.returns, window, values[None]).scale
        scales = np.column_stack([scale, sample.input_scales(window)])
        point = self.rescale(values[None], 1 / scales)
        moved = self.rescale(point + np.diag(space.column("step")), scales[[0] * len(values)])
        return np.where(space.free, np.diag(moved) - values, 0)

    def admits(self, values: Floats) -> bool:
        space = self.space()
        return bool(np.isfinite(values).all()) and not any(space.objections(space.named(values)))

    def inequalities(self, values: Floats) -> tuple[Floats, Floats]:
        space = self.space()
        rows, limits = space.inequalities
        # In the caller's units, all that is known of such a bound is its sign, so a parameter that
        # must be positive may fall to a millionth.
        has_units = rows[:, space.column("units") != 0].any(axis=1)
        kept = ~has_units | (limits <= 0)
        return rows[kept], np.where(has_units, 1e-6 * (limits < 0) * (rows @ values), limits)[kept]

    def burn_in(self) -> int:
        return 1 + self.mean_lag

    def seconds_per_fit(self, rows: int) -> float:
        size, starts = int(self.space().free.sum()), len(self.starting_points()) + 1
        # A search from a cold start takes some twelve Hessians, each with its line search.
        search = 12 * (1 + (size + 1) * (size + 2) / 16)
        share = 0.3 if self.form().level_lags > 1 else 0.1
        searches = starts * (1 if rows < SHORT_WINDOW else share)
        if self.accepts_unstable_filter():
            searches = starts * EXHAUSTIVE_COST
        passes = 5 + size + searches * search if size else 1
        return passes * self.seconds_per_row * (rows + 200)


class RecursiveModel(LikelihoodModel):
    """A model whose variance is a known function of past returns."""

    recursion: ClassVar[type[Recursion]]

    def selected(self, values: Floats) -> tuple[Self, Floats]:
        """The model and its parameters, without any lags that order selection dropped."""
        return self, values

    def is_invertible(self, history: History, window: Windows, values: Floats) -> bool:
        if self.form().tested_error < 0:
            return True
        return not self.filter_faults(values, self.sample(history).within(window)) & NOT_INVERTIBLE

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats]:
        sample, ends = self.sample(history), Origins(windows.stops, np.arange(len(windows)))
        variances = self.regressions(sample.returns, windows, values).scale ** 2
        filtered, _ = run_filters(self, sample, windows, values, ends, variances, keep_shocks=True)
        lengths = windows.stops - windows.starts - self.mean_lag
        return [shocks[:length] for shocks, length in zip(filtered.shocks, lengths, strict=True)]

    def news_impact(
        self, history: History, window: Windows, values: Floats, residuals: Floats
    ) -> Floats | None:
        sample, end = self.sample(history), Origins(window.stops, np.zeros(1, dtype=np.int64))
        scale = self.regressions(sample.returns, window, values[None]).scale
        filtered, _ = run_filters(self, sample, window, values[None], end, scale**2)
        recursion, _ = self.dynamics_at(filtered, values[None], end.window)
        try:
            return recursion.starting_at(scale[0] ** 2).variances_after(residuals / scale[0])
        except InvalidInputError:
            return None

    def dynamics_at(
        self, filtered: Filtered, values: Floats, window: Ints
    ) -> tuple[Recursion, list[Notice]]:
        of_windows = filtered.size, filtered.sign, filtered.feedback, filtered.constants
        size, sign, feedback, constants = (_at_origins(part, window) for part in of_windows)
        recursion = self.recursion(size, sign, feedback, constants, filtered.forcing)
        return recursion, recursion.warnings(filtered.latest)

    def dynamics_from(self, values: Floats, variance: float | None) -> Dynamics:
        return self.recursion_of(values).starting_at(variance)

    def recursion_of(self, values: Floats) -> Recursion:
        """The recursion under one row of parameters, before it has seen a return."""
        window = Windows.single(0, 0)
        origin = Origins(window.stops + self.mean_lag, window.starts)
        blank = ModelData(np.zeros(1), np.zeros((len(self.inputs()), 2)))
        filtered, _ = run_filters(self, blank, window, values, origin, np.ones(1))
        return self.dynamics_at(filtered, values, origin.window)[0]


def _at_origins(values: Floats, window: Ints) -> Floats:
    """One row for each origin; a single window's long lag weights are shared, not copied."""
    if len(values) == 1:
        return np.broadcast_to(values, (len(window), *values.shape[1:]))
    return values.take(window, axis=0)
