"""The `Model` interface, written once for every model that has a likelihood."""

from abc import abstractmethod
from functools import partial
from typing import ClassVar

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.volatility.estimation.fitting import fit
from app.volatility.estimation.library import ArchEngine
from app.volatility.estimation.recursions import Recursion
from app.volatility.estimation.report import report
from app.volatility.estimation.samples import Regressions
from app.volatility.estimation.specification import Specification
from app.volatility.estimation.summits import usable_layout
from app.volatility.model import Estimates, History, Origins, Summary, Windows
from app.volatility.outlook import MeanEquation, Outlook
from app.volatility.recursions import Dynamics
from app.volatility.tuned.problem import COLLAPSE
from app.volatility.tuned.rolling import SHORT_WINDOW

FEWEST_ROWS = 50
ROWS_PER_PARAMETER = 10
# A climb that may follow a ridge costs about this many ordinary ones.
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

    search_seconds_per_row: ClassVar[float] = 1e-5
    """The general search's rough cost for a model of four parameters."""

    @abstractmethod
    def dynamics_at(
        self,
        returns: Floats,
        windows: Windows,
        means: Regressions,
        values: Floats,
        origins: Origins,
    ) -> tuple[Dynamics, list[Notice]]:
        """The variance process as it stands at each origin."""

    @abstractmethod
    def dynamics_from(self, values: Floats, variance: float | None) -> Dynamics:
        """The process under one row of parameters, placed so that this variance comes next."""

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
        return fit(self, returns_of(history), windows).estimates()

    def outlook(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> Outlook:
        returns = np.array(returns_of(history), dtype=float)
        means = self.regressions(returns, windows, values)
        dynamics, notices = self.dynamics_at(returns, windows, means, values, origins)
        window = origins.window
        residuals = partial(self.standardised_residuals, history, windows, values)
        return Outlook(
            MeanEquation(means.intercept[window], means.slope[window], returns[origins.seen - 1]),
            dynamics,
            self.distribution.innovation(self.shape_part(values)[window]),
            notices,
        ).filtered(self.distribution, residuals, window, steps)

    def start_from(self, variance: float | None) -> Outlook:
        """The outlook of fully fixed parameters, with no data, whose next variance is given."""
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
        return Outlook(
            MeanEquation(intercept, slope, intercept / (1 - slope)),
            self.dynamics_from(values, variance),
            self.distribution.innovation(self.shape_part(values)),
        ).filtered(self.distribution, lambda: None, np.zeros(1, dtype=np.int64), 1)

    def summarise(self, history: History, window: Windows, values: Floats) -> Summary:
        invertible = self.is_invertible(history, window, values)
        return report(self, returns_of(history), window, values, invertible)

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        space = self.space()
        scale = self.regressions(returns_of(history), window, values[None]).scale
        point = self.rescale(values[None], 1 / scale)
        moved = self.rescale(point + np.diag(space.column("step")), np.repeat(scale, len(values)))
        return np.where(space.free, np.diag(moved) - values, 0)

    def admits(self, values: Floats) -> bool:
        space = self.space()
        return bool(np.isfinite(values).all()) and not any(space.objections(space.named(values)))

    def burn_in(self) -> int:
        return 1 + self.mean_lag

    def seconds_per_fit(self, rows: int) -> float:
        space = self.space()
        size = int(space.free.sum()) / 4
        starts, exhaustive = len(self.starting_points()), self.accepts_unstable_filter()
        if size and not usable_layout(self, space):
            searches = starts if exhaustive else 1
            return searches * size**2 * self.search_seconds_per_row * (rows + 2000)
        searches = starts if size and rows < SHORT_WINDOW else 1
        if size and exhaustive:
            searches = starts * EXHAUSTIVE_COST
        return searches * max(size**2, 0.2) * 1e-7 * (rows + 2000)


class RecursiveModel(LikelihoodModel):
    """A model whose variance is a known function of past returns."""

    @abstractmethod
    def recursion(self, values: Floats) -> Recursion:
        """The variance recursion under each row of parameters."""

    def log_likelihoods(
        self, point: Floats, returns: Floats, engine: ArchEngine | None = None
    ) -> Floats:
        residuals = self.residuals(point, returns)
        if engine and engine.process:
            variances = engine.variances(self.variance_part(point), residuals)
        else:
            variances = self.recursion(point[None]).variances(residuals)
        if not np.all((variances > 0) & (variances < np.inf)):
            return np.full(len(residuals), -np.inf)
        law = engine or self.distribution
        return law.log_densities(self.shape_part(point), residuals, variances)

    def is_sound(self, point: Floats, returns: Floats) -> bool:
        recursion, residuals = self.recursion(point[None]), self.residuals(point, returns)
        return not self.collapses(point, returns) and recursion.forgets(residuals)

    def is_invertible(self, history: History, window: Windows, values: Floats) -> bool:
        returns = returns_of(history)[window.starts[0] : window.stops[0]]
        with np.errstate(all="ignore"):
            return self.recursion(values[None]).forgets(self.residuals(values, returns))

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats]:
        found = []
        for start, stop, row in zip(windows.starts, windows.stops, values, strict=True):
            residuals = self.residuals(row, returns_of(history)[start:stop])
            with np.errstate(all="ignore"):
                found.append(residuals / np.sqrt(self.recursion(row[None]).variances(residuals)))
        return found

    def collapses(self, point: Floats, returns: Floats) -> bool:
        residuals = self.residuals(point, returns)
        variances = self.recursion(point[None]).variances(residuals)
        return not variances.min() > COLLAPSE * np.mean(residuals**2)

    def dynamics_at(
        self,
        returns: Floats,
        windows: Windows,
        means: Regressions,
        values: Floats,
        origins: Origins,
    ) -> tuple[Dynamics, list[Notice]]:
        recursion = self.recursion(values)
        return recursion.at_origins(returns, self.mean_lag, windows.starts, means, origins)

    def dynamics_from(self, values: Floats, variance: float | None) -> Dynamics:
        return self.recursion(values).starting_at(variance)
