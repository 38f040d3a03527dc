"""What a predictor is asked in a backtest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.arrays import Floats, Ints
from app.errors import Notice
from app.predictors.prediction import Prediction
from app.predictors.sampling import Sampling
from app.predictors.simulated import TooFewPathsError
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.batch import take
from app.volatility.conditional import ConditionalForecast
from app.volatility.model import History, Model, Origins, Windows

Rule = Callable[[Prediction, Span], Floats]


@dataclass(frozen=True)
class Refits:
    """Windows, the parameters estimated on each, and the origins that use them."""

    windows: Windows
    values: Floats
    origins: Origins


@dataclass(frozen=True)
class ForecastSetup:
    """One model forecasting one target, `horizon` periods ahead. A period may be a single row."""

    model: Model
    history: History
    edges: Ints
    """Period k is rows `edges[k]:edges[k + 1]`, also past the end of the data."""
    target: Target
    horizon: int
    cumulative: bool
    actual: Floats
    """What each period's forecast is scored against."""
    seed: int
    paths: int
    gaussian: bool = False
    """Take rows after the first to be normal, with their expected variance."""
    dry_run: bool = False
    """Only find out whether the forecasts exist: a search stops where it starts."""
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def _periods_are_rows(self) -> bool:
        return bool((np.diff(self.edges) == 1).all())

    def _spans(self, seen: Ints) -> Ints:
        """The edges of the periods forecast, in rows from each origin, or once for them all."""
        ahead = np.arange(0 if self.cumulative else self.horizon - 1, self.horizon + 1)
        if self._periods_are_rows:
            return ahead[None]
        return np.asarray(
            self.edges[np.searchsorted(self.edges, seen)[:, None] + ahead] - seen[:, None]
        )

    def forecast(self, refits: Refits) -> ConditionalForecast:
        steps = self.steps(refits.origins.seen)
        return self.model.forecast(
            self.history, refits.windows, refits.values, refits.origins, steps
        )

    def steps(self, seen: Ints) -> int:
        return int(self._spans(seen)[:, -1].max())

    def apply(
        self, rule: Rule, conditional: ConditionalForecast, seen: Ints, *, simulate: bool = True
    ) -> Floats:
        """A rule's values, origins last. Origins whose periods have equal lengths go together."""
        spans = self._spans(seen)
        sampling = (
            Sampling(self.seed, self.paths, seen, self.notices, pooled=True) if simulate else None
        )
        if (spans == spans[0]).all():
            span = Span(tuple(spans[0].tolist()))
            unit = self.history.compounding_unit
            prediction = Prediction(conditional, self.target, span.stop, sampling, unit)
            if not self.gaussian or span.stop == 1:
                try:
                    return rule(prediction, span)
                except TooFewPathsError as error:
                    prediction.fall_back(error)
            return rule(prediction.gaussian, span)
        shapes, shape_of = np.unique(spans, axis=0, return_inverse=True)
        groups = [np.flatnonzero(shape_of == shape) for shape in range(len(shapes))]
        values = [
            self.apply(rule, take(conditional, group), seen[group], simulate=simulate)
            for group in groups
        ]
        return np.concatenate(values, axis=-1)[..., np.argsort(np.concatenate(groups))]

    def in_sample(self, start: int, stop: int) -> tuple[Ints, Floats]:
        """The origins inside a window whose outcome also lies inside it, and those outcomes."""
        first, last = np.searchsorted(self.edges, [start, stop])
        periods = np.arange(first + self.model.burn_in(), last - self.horizon + 1)
        outcomes = self.actual[periods + self.horizon - 1]
        known = np.isfinite(outcomes)
        return self.edges[periods[known]], outcomes[known]
