"""The rows on which every forecast is scored, and their losses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
from scipy.special import boxcox

from app.arrays import Floats, Ints, Mask
from app.errors import InvalidInputError
from app.inference.persistence import persistence
from app.inference.rare_breaches import BreachCounts
from app.losses import Linlin, Loss, Robust
from app.phrases import named_row
from app.schemas.common import NamedSeries, RunSeries
from app.services.inputs.checks import Inputs
from app.services.inputs.point_forecasts import PointForecast
from app.services.scoring.pairs import Losses
from app.volatility.models.supplied import follows_proxy

# Between these, sums and differences of losses neither overflow nor lose their digits.
_LARGEST_LOSS, _SMALLEST_LOSS = 1e290, 1e-290
_LEVEL_STEP = 0.01


def complete_rows(series: dict[str, Floats], first: int = 0) -> Mask:
    """The rows from `first` on that no series lacks. The keys name the series in a refusal."""
    kept = np.arange(len(next(iter(series.values())))) >= first
    offered = int(kept.sum())
    for values in series.values():
        kept &= ~np.isnan(values)
    if kept.sum() < 2:
        gaps = {name: int(np.isnan(values[first:]).sum()) for name, values in series.items()}
        worst = max(gaps, key=gaps.__getitem__)
        cause = f" Most are missing from {worst} ({gaps[worst]})." if gaps[worst] else ""
        raise InvalidInputError(
            "too_few_rows",
            f"Of {offered} rows, {kept.sum()} can be scored, and at least 2 are needed.{cause} "
            "Send more rows, and check for nulls and for a long `lag` or `horizon`.",
        )
    return kept


def is_steep(loss: Loss) -> bool:
    """Whether doubling the actual and the forecast more than doubles the cost of an error."""
    actual = np.array([1.0, 2.0])
    with np.errstate(all="ignore"):
        single, double = loss(actual, 2 * actual) - loss(actual, actual)
        # An overflow gives NaN, and is steep.
        return not double / single <= 2 + 1e-9


def dates_where(dates: list[str] | None, kept: Mask) -> list[str] | None:
    return None if dates is None else list(compress(dates, kept.tolist()))


@dataclass(frozen=True)
class ScoredSample:
    """Actuals and forecasts, row by row. `forecasts` has one row for each name.

    Losses need the rows with nothing missing, which `where` picks.
    """

    names: list[str]
    actual: Floats
    forecasts: Floats
    rows: Ints
    """Where each stands in the input."""
    dates: list[str] | None = None
    supplied: Sequence[PointForecast] = ()
    """These let a refusal point into the request."""
    level_errors: Floats | None = None
    """The noise in the level, if the actual is a rescaled proxy."""
    corrected: Self | None = None
    """The same rows without the fault of the proxy, if it has one."""

    @classmethod
    def of(
        cls,
        inputs: Inputs,
        forecasts: Mapping[str, Floats],
        actual_of: Callable[[Floats], Floats],
        rows: Ints,
        dates: list[str] | None,
    ) -> Self:
        """`actual_of` turns a proxy into the actual of each of these rows."""
        actual, stacked = actual_of(inputs.observations.proxy), np.stack(list(forecasts.values()))
        errors = inputs.level_errors(actual_of)
        sample = cls(list(forecasts), actual, stacked, rows, dates, inputs.forecasts, errors)
        if inputs.proxy_fault is None:
            return sample
        mended = actual_of(inputs.proxy_fault.corrected)
        mended = np.where(np.isnan(mended), actual, mended)
        # Models of the proxy would be fitted to the corrected one, and so move to its level.
        of_proxy = np.isin(sample.names, [m.title for m in inputs.models if follows_proxy(m)])
        factors = np.where(of_proxy, inputs.proxy_fault.level, 1.0)[:, None]
        moved = stacked * factors if inputs.target == "variance" else stacked + np.log(factors)
        return replace(sample, corrected=replace(sample, actual=mended, forecasts=moved))

    @cached_property
    def persistence(self) -> Floats:
        return persistence(self.forecasts)

    def where(self, kept: Mask) -> Self:
        if kept.all():
            return self
        return replace(
            self,
            actual=self.actual[kept],
            forecasts=self.forecasts.compress(kept, axis=1),
            rows=self.rows[kept],
            dates=dates_where(self.dates, kept),
            level_errors=None if self.level_errors is None else self.level_errors[kept],
            corrected=self.corrected and self.corrected.where(kept),
        )

    def suited_to(self, loss: Loss) -> Self:
        """The rows that the loss can score."""
        if not loss.needs_positive_actual:
            return self
        positive = self.actual > 0
        if positive.sum() < 2:
            raise InvalidInputError(
                "too_few_rows",
                f"{loss.title} needs at least 2 rows whose proxy is above zero, and there are "
                f"{positive.sum()}. Choose another loss, such as qlike.",
                "/losses",
            )
        return self.where(positive)

    def losses(self, loss: Loss, pointer: str) -> Losses:
        """Each forecast's loss on each row. `pointer` is where the loss was asked for."""
        losses = replace(self._plain_losses(loss, pointer), breaches=self._breaches(loss))
        # A proxy that is next to zero throughout could not be brought to any level.
        errors = self.level_errors
        if errors is None or self.actual.mean() <= 1e-20 * np.abs(errors).max():
            return losses
        # By the delta method: a row moves the level, and the level moves each mean loss.
        higher = replace(self, actual=(1 + _LEVEL_STEP) * self.actual)._plain_losses(loss, pointer)
        slopes = (higher.own - losses.own).mean(axis=1) / _LEVEL_STEP
        errors = errors / self.actual.mean() * np.sqrt(len(errors))
        noise = np.outer(slopes - np.median(slopes), errors - errors.mean())
        return replace(losses, level_noise=noise)

    def breached(self, loss: Linlin) -> Mask:
        """For each forecast and row, whether the outcome fell on the loss's costly side."""
        return np.asarray(np.sign(loss.under - loss.over) * (self.actual - self.forecasts) > 0)

    def _breaches(self, loss: Loss) -> BreachCounts | None:
        if not isinstance(loss, Linlin) or loss.under == loss.over:
            return None
        counts = self.breached(loss).sum(axis=1)
        return BreachCounts(counts, len(self.actual), loss.breach_probability)

    def _plain_losses(self, loss: Loss, pointer: str) -> Losses:
        own = np.empty_like(self.forecasts)
        with np.errstate(all="ignore"):
            for position, forecast in enumerate(self.forecasts):
                if loss.needs_positive_forecast:
                    self._check_positive(self.names[position], forecast, loss)
                own[position] = loss(self.actual, forecast)
            self._check_overflow(own, loss, pointer)
            self._check_underflow(own, loss, pointer)
            if not (isinstance(loss, Robust) and loss.b < -2):
                return Losses(own, persistence=self.persistence, steep=is_steep(loss))
            losses = self._without_proxy_term(loss, own)
            self._check_overflow(losses.own, loss, pointer)
            return losses

    def series(self, horizon: int) -> RunSeries:
        return RunSeries(
            horizon=horizon,
            rows=self.rows.tolist(),
            dates=self.dates,
            actual=self.actual.tolist(),
            forecasts=[
                NamedSeries(name=name, values=values.tolist())
                for name, values in zip(self.names, self.forecasts, strict=True)
            ],
        )

    def _without_proxy_term(self, loss: Robust, losses: Floats) -> Losses:
        """Split off the lowest forecast's loss on rows where every forecast is too high.

        Below b = -2 a tiny proxy adds a vast term to every loss, which would round their
        differences away. Bregman's three-point identity gives them without it.
        """
        lowest = self.forecasts.min(axis=0)
        below = self.actual < lowest
        actual, lowest, forecasts = self.actual[below], lowest[below], self.forecasts[:, below]
        slopes = lowest ** (loss.b + 2) * boxcox(forecasts / lowest, loss.b + 1)
        losses[:, below] = loss(lowest, forecasts) + (1 - actual / lowest) * slopes
        shared = float(loss(actual, lowest).sum()) / len(self.actual)
        return Losses(losses, shared, self.persistence)

    def _named(self, entry: int) -> str:
        row = int(self.rows[entry])
        return named_row(row, {row: self.dates[entry]} if self.dates else None)

    def _check_overflow(self, losses: Floats, loss: Loss, pointer: str) -> None:
        for name, values in zip(self.names, losses, strict=True):
            if not (within := np.abs(values) <= _LARGEST_LOSS).all():
                raise InvalidInputError(
                    "loss_overflow",
                    f"{loss.title} overflows for '{name}' in {self._named(int(within.argmin()))}. "
                    + loss.overflow_advice(self.actual, self.forecasts),
                    pointer,
                )

    def _check_underflow(self, losses: Floats, loss: Loss, pointer: str) -> None:
        for name, values, forecast in zip(self.names, losses, self.forecasts, strict=True):
            vanished = np.abs(values).max() < _SMALLEST_LOSS
            # QLIKE is not zero at the truth, and can be zero elsewhere.
            if vanished and loss.kind != "qlike" and not np.allclose(forecast, self.actual, atol=0):
                raise InvalidInputError(
                    "loss_underflow",
                    f"{loss.title} is too small to represent on every row of '{name}'. Rescale "
                    "the data and the forecasts towards 1, or choose a milder parameter.",
                    pointer,
                )

    def _check_positive(self, name: str, forecast: Floats, loss: Loss) -> None:
        if forecast.min() > 0:
            return
        first = int(np.argmax(forecast <= 0))
        row, pointer = int(self.rows[first]), "/losses"
        for supplied in self.supplied:
            if supplied.name == name:
                row -= supplied.sent.lag
                pointer = f"{supplied.pointer}/values/{row}"
        # The date is the target's, which a lag puts on a later row than the forecast.
        target = f" (the forecast for {self.dates[first]})" if self.dates else ""
        raise InvalidInputError(
            "non_positive_forecast",
            f"'{name}' is {forecast[first]:g} in row {row}{target}, but {loss.title} needs a "
            "positive variance. Correct that forecast or make it null, or choose a loss such as "
            "mse.",
            pointer,
        )
