"""What every model is given, and what it gives back.

A model does two things: it estimates parameters on windows of rows, and it says what it expects
after each origin. Both work on many windows at once, so one forecast and a backtest of thousands
run the same code. Every number that crosses this boundary is in the caller's units.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field

from app.arrays import Floats, Ints, Mask
from app.definition import Definition, Name
from app.errors import InvalidInputError, Notice
from app.volatility.conditional import ConditionalForecast


@dataclass(frozen=True)
class History:
    """Observed rows, oldest first, with no gaps."""

    returns: Floats | None
    """Absent when the caller sent realised variance alone."""
    proxy: Floats
    """Each row's variance proxy."""
    period_edges: Ints | None = None
    """In weekly and monthly studies, period k is rows `period_edges[k]:period_edges[k + 1]`.

    The edges start at 0 and run past the last row, as far as any forecast reaches. Windows and
    origins then fall on edges.
    """
    measure: Floats | None = None
    """Realised variance if it was sent, else a proxy made from the range. Never rescaled."""
    realized_quarticity: Floats | None = None
    regressors: Mapping[str, Floats] = field(default_factory=dict)
    """Already lagged: entry t explains row t, and a last, extra entry explains the next row.

    An origin that has seen rows `:t` may read entries `:t + 1`. Where nothing came before the
    first row, entry 0 repeats entry 1.
    """
    compounding_unit: float | None = None
    """What a return of 100% is written as, if returns over several rows compound."""


@dataclass(frozen=True)
class Input:
    """A series that a model reads besides returns.

    The service refuses one that is absent, constant or of the wrong sign, or lacks a row's value.
    """

    source: Literal["proxy", "measure", "realized_quarticity", "regressor"]
    sign: Literal["any", "non_negative", "positive"] = "non_negative"
    name: str = ""
    """The regressor's."""


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        raise ValueError("a regressor is named twice; list each once")
    return names


RegressorNames = Annotated[list[Name], Field(max_length=10), AfterValidator(_distinct)]


@dataclass(frozen=True)
class Windows:
    """Estimation samples, in time order: window k is rows `starts[k]:stops[k]`."""

    starts: Ints
    stops: Ints

    @classmethod
    def single(cls, start: int, stop: int) -> Self:
        return cls(np.array([start], dtype=np.int64), np.array([stop], dtype=np.int64))

    def __len__(self) -> int:
        return len(self.starts)


@dataclass(frozen=True)
class Origins:
    """Forecast origins, in time order.

    Origin i has seen rows `:seen[i]` and uses the parameters of window `window[i]`. It may lie
    after that window's end (between refits) or inside the window (in-sample), but at least
    `Model.burn_in()` rows or periods after its start.
    """

    seen: Ints
    window: Ints

    def __len__(self) -> int:
        return len(self.seen)


@dataclass(frozen=True)
class Estimates:
    """One row of parameters for each window, in the order of `Model.parameter_names()`."""

    values: Floats
    """Always usable. Where a fit failed, the row holds a neutral fallback from that window."""
    converged: Mask
    notices: list[Notice] = field(default_factory=list)
    """Worded without counts or rows, so that equal notices from several chunks merge."""
    stand_in: Mask | None = None
    """Failed fits whose own row is used, and not the last good parameters."""

    @classmethod
    def constant(cls, values: list[float], windows: Windows) -> Self:
        """The same parameters for every window."""
        return cls(np.tile(values, (len(windows), 1)), np.ones(len(windows), dtype=np.bool_))

    @property
    def usable(self) -> Mask:
        return self.converged if self.stand_in is None else self.converged | self.stand_in


@dataclass(frozen=True)
class Parameter:
    """One estimate. Its errors are None where it is fixed, on a bound or not identified."""

    name: str
    value: float
    standard_error: float | None = None
    robust_standard_error: float | None = None


@dataclass(frozen=True)
class FitSummary:
    """What is reported of one fit."""

    parameters: list[Parameter]
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    notices: list[Notice] = field(default_factory=list)
    joint_log_likelihood: float | None = None
    """Of the returns and a realised measure, where the fit maximises that."""


class Model(Definition):
    """A rule that turns past rows into a view of future ones."""

    needs_returns: ClassVar[bool] = True
    """False for a model that runs on the variance proxy alone."""

    name: Name | None = None
    """The name by which results refer to this model. Defaults to its kind."""

    @property
    def title(self) -> str:
        return self.name or self.kind

    @abstractmethod
    def parameter_names(self) -> list[str]:
        """The columns of `Estimates.values`."""

    @abstractmethod
    def check(self, history: History, shortest_window: int) -> None:
        """Refuse data that cannot support the model. Windows count periods where there are any."""

    @abstractmethod
    def estimate(self, history: History, windows: Windows) -> Estimates:
        """Fit each window, reading no row at or after its stop. Never raises for a bad window."""

    @abstractmethod
    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        """The next `steps` rows as seen from each origin, given each window's parameters."""

    @abstractmethod
    def seconds_per_fit(self, rows: int) -> float:
        """A rough cost of one refit, which sizes chunks and bounds a request's work."""

    def inputs(self) -> list[Input]:
        """What it reads besides returns. A smoother that takes any proxy need not list that."""
        return []

    def burn_in(self) -> int:
        """How many rows or periods of a window come before its first in-sample forecast."""
        return 1

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        """Report one window's parameter vector."""
        names = self.parameter_names()
        return FitSummary([Parameter(n, float(v)) for n, v in zip(names, values, strict=True)])

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats] | None:
        """Each window's z = e/√h under its row of parameters, or None if the model has no z."""
        return None

    def news_impact(
        self, history: History, window: Windows, values: Floats, residuals: Floats
    ) -> Floats | None:
        """The next variance after each of these residuals, on a row of the window's variance.

        None if the variance is no function of the last residual (Engle and Ng 1993).
        """
        return None

    def start_from(self, variance: float | None) -> ConditionalForecast:
        """The forecast of fully fixed parameters, with no data, whose next variance is given.

        None gives a blank past, for when only the stationary distribution is wanted.
        """
        raise InvalidInputError(
            "model_needs_data",
            f"{self.kind} has no law of motion to run without data. Send `returns`, or choose a "
            "likelihood model such as garch and fix its `parameters`.",
        )

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        """A natural step for each parameter when it is re-estimated under a loss.

        A step scales with the data as its parameter does. Zero holds the parameter still.
        """
        return np.zeros_like(values)

    def admits(self, values: Floats) -> bool:
        """Whether one parameter vector lies within the model's bounds."""
        return True

    def inequalities(self, values: Floats) -> tuple[Floats, Floats]:
        """The rows A and limits b of any A·x ≤ b that help a search from here to stay admitted."""
        return np.empty((0, len(values))), np.empty(0)

    def is_invertible(self, history: History, window: Windows, values: Floats) -> bool:
        """Whether, under one parameter vector, an error at the window's start fades by its end."""
        return True
