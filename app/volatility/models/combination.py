"""A weighted average of other models."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.volatility.conditional import ConditionalForecast, MeanEquation
from app.volatility.distributions import Normal, SetDistribution
from app.volatility.distributions.empirical import ResidualDistribution
from app.volatility.distributions.normal import NormalInnovation
from app.volatility.model import (
    Estimates,
    FitSummary,
    History,
    Input,
    Model,
    Origins,
    Parameter,
    Windows,
)
from app.volatility.models.single import SingleModel
from app.volatility.models.smoothers.base import Smoother, require_entries, set_innovation
from app.volatility.models.smoothers.periods import Periods
from app.volatility.recursions import FixedPath
from app.volatility.recursions.smoothing import AveragedRecursion
from app.volatility.recursions.variance_laws import Known

FEWEST_ERRORS = 10
MOST_ERRORS = 250


class Combination(Model):
    """A weighted average of other models' variances, and of their means where they have any.

    Returns follow its own `distribution` around that average, whatever the members' are.
    """

    formula = "h = Σ wᵢ·hᵢ, with wᵢ equal or proportional to 1 / MSEᵢ"
    source = "Bates and Granger (1969)"
    # That is for each member to say.
    needs_returns = False

    kind: Literal["combination"]
    members: list[SingleModel] = Field(min_length=2, max_length=20)
    """The models to average, which cannot be combinations. Each is fitted on the same window."""
    weights: Literal["equal", "inverse_loss"] = "equal"
    """How the members are weighted. Defaults to `equal`. `inverse_loss` weighs each by the inverse
    of its mean squared one-step error against the proxy, over the last 250 rows or periods of the
    window."""
    distribution: SetDistribution = Normal(kind="normal")
    """The distribution of the standardised shocks, with any shape parameters set. Defaults to
    normal."""

    def inputs(self) -> list[Input]:
        return [needed for member in self.members for needed in member.inputs()]

    def parameter_names(self) -> list[str]:
        """Each member's parameters in turn, then the weights."""
        labels = self._labels()
        own = [
            f"{label}.{name}"
            for label, member in zip(labels, self.members, strict=True)
            for name in member.parameter_names()
        ]
        return own + [f"{label}.weight" for label in labels]

    def burn_in(self) -> int:
        return max(member.burn_in() for member in self.members)

    def seconds_per_fit(self, rows: int) -> float:
        passes = (self.weights != "equal") + isinstance(self.distribution, ResidualDistribution)
        weighing = 5e-4 * passes
        return sum(member.seconds_per_fit(rows) + weighing for member in self.members)

    def check(self, history: History, shortest_window: int) -> None:
        for index, member in enumerate(self.members):
            try:
                member.check(history, shortest_window)
            except InvalidInputError as error:
                pointer = f"/members/{index}{error.pointer}"
                raise InvalidInputError(error.code, error.detail, pointer) from None
        if self.weights == "inverse_loss" or isinstance(self.distribution, ResidualDistribution):
            require_entries(self, history, shortest_window, self.burn_in() + FEWEST_ERRORS)

    def estimate(self, history: History, windows: Windows) -> Estimates:
        fits = [member.estimate(history, windows) for member in self.members]
        weights = np.full((len(windows), len(fits)), 1 / len(fits))
        if self.weights == "inverse_loss":
            periods = Periods.of(history)
            for index, bounds in enumerate(zip(windows.starts, windows.stops, strict=True)):
                values = [fit.values[index : index + 1] for fit in fits]
                errors = self._errors(history, periods, Windows.single(*bounds), values)
                weights[index] = _inverse_squares(np.hypot.reduce(errors, axis=1))
        return Estimates(
            np.hstack([*(fit.values for fit in fits), weights]),
            np.logical_and.reduce([fit.converged for fit in fits]),
            [notice for fit in fits for notice in fit.notices],
            stand_in=np.logical_and.reduce([fit.usable for fit in fits]),
        )

    def forecast(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        residuals = partial(self.standardised_residuals, history, windows, values)
        average = self._average(history, windows, values, origins, steps)
        return average.filtered(self.distribution, residuals, origins.window, steps)

    def standardised_residuals(
        self, history: History, windows: Windows, values: Floats
    ) -> list[Floats] | None:
        if history.returns is None:
            return None
        periods, found = Periods.of(history), []
        firsts = periods.rows(periods.count(windows.starts) + self.burn_in())
        for first, start, stop, own in zip(
            firsts, windows.starts, windows.stops, values, strict=True
        ):
            rows = np.arange(first, stop)
            origins = Origins(rows, np.zeros_like(rows))
            view = self._average(history, Windows.single(start, stop), own[None], origins, 1)
            residuals = history.returns[rows] - view.means(1)[:, 0]
            with np.errstate(divide="ignore", invalid="ignore"):
                found.append(residuals / np.sqrt(view.shock_variances(1)[:, 0]))
        return found

    def _average(
        self, history: History, windows: Windows, values: Floats, origins: Origins, steps: int
    ) -> ConditionalForecast:
        weights = values[origins.window, -len(self.members) :]
        variances = np.zeros((len(origins), steps))
        means, members, notices = [], [], []
        for (member, own), weight in zip(self._split(values), weights.T, strict=True):
            view = member.forecast(history, windows, own, origins, steps)
            # A member with no weight has no say, even when its variance is infinite.
            heard = weight[:, None] > 0
            variances += weight[:, None] * np.where(heard, view.shock_variances(steps), 0)
            if not isinstance(member, Smoother):
                means.append((weight, view.mean))
            members.append(view.dynamics)
            notices += view.notices
            if self.distribution.kind == "normal" and not _is_normal(view):
                notices.append(self._loses_tails())
        moves = np.isfinite(variances).all() and not all(m.deterministic for m in members)
        return ConditionalForecast(
            _average_mean(means, len(origins)),
            AveragedRecursion(variances, tuple(members), weights)
            if moves
            else FixedPath(variances),
            set_innovation(self.distribution, len(origins)),
            list(dict.fromkeys(notices)),
        )

    def summarise(self, history: History, window: Windows, values: Floats) -> FitSummary:
        parameters, weights, notices = [], [], []
        shares = values[-len(self.members) :]
        for label, (member, own), share in zip(
            self._labels(), self._split(values), shares, strict=True
        ):
            summary = member.summarise(history, window, own)
            parameters += [replace(p, name=f"{label}.{p.name}") for p in summary.parameters]
            weights.append(Parameter(f"{label}.weight", float(share)))
            notices += summary.notices
        return FitSummary(parameters + weights, notices=notices)

    def search_steps(self, history: History, window: Windows, values: Floats) -> Floats:
        steps = [member.search_steps(history, window, own) for member, own in self._split(values)]
        return np.concatenate([*steps, np.zeros(len(self.members))])

    def admits(self, values: Floats) -> bool:
        return all(member.admits(own) for member, own in self._split(values))

    def is_invertible(self, history: History, window: Windows, values: Floats) -> bool:
        return all(m.is_invertible(history, window, own) for m, own in self._split(values))

    def _labels(self) -> list[str]:
        titles = [member.title for member in self.members]
        if len(set(titles)) == len(titles):
            return titles
        return [f"{title}[{index}]" for index, title in enumerate(titles)]

    def _split(self, values: Floats) -> list[tuple[Model, Floats]]:
        """Each member, with its own columns of `values`."""
        ends = np.cumsum([len(member.parameter_names()) for member in self.members])
        columns = np.split(values, ends, axis=-1)[:-1]
        return [(member, own.copy()) for member, own in zip(self.members, columns, strict=True)]

    def _errors(
        self, history: History, periods: Periods, window: Windows, values: list[Floats]
    ) -> Floats:
        """Each member's one-step errors over the last periods of one window."""
        (start,), (stop,) = periods.count(window.starts), periods.count(window.stops)
        scored = np.arange(max(start + self.burn_in(), stop - MOST_ERRORS), stop)
        origins = Origins(periods.rows(scored), np.zeros_like(scored))
        sizes = periods.rows(scored + 1) - origins.seen
        steps = int(sizes.max())
        within = np.arange(steps) < sizes[:, None]
        paths = [
            member.forecast(history, window, own, origins, steps).shock_variances(steps)
            for member, own in zip(self.members, values, strict=True)
        ]
        errors: Floats = periods.series[scored] - np.sum(paths, axis=2, where=within)
        return errors

    def _loses_tails(self) -> Notice:
        return Notice(
            "combination_is_normal",
            f"Model '{self.title}' averages variances and takes returns to be normal, though a "
            "member does not. Its variance is unaffected, but for VaR, ES or an optimal forecast "
            "give the combination a `distribution` of its own, such as empirical.",
        )


def _is_normal(view: ConditionalForecast) -> bool:
    next_variance = view.dynamics.laws(view.innovation, 1)[0]
    return isinstance(view.shocks, NormalInnovation) and isinstance(next_variance, Known)


def _inverse_squares(sizes: Floats) -> Floats:
    """Weights in proportion to 1 / size². Those that tie for zero, or for infinity, share."""
    least = sizes.min()
    weights: Floats = np.divide(least, sizes, out=np.ones_like(sizes), where=sizes > least) ** 2
    return weights / np.sum(weights)


def _average_mean(means: list[tuple[Floats, MeanEquation]], origins: int) -> MeanEquation:
    """The weighted average of the mean equations, among the members that have one."""
    total, intercept, slope, last = np.zeros((4, origins))
    for weight, mean in means:
        total += weight
        intercept += weight * mean.intercept
        slope += weight * mean.slope
        # A constant mean need not record the last return.
        last = np.where(mean.slope != 0, mean.last, last)
    total[total == 0] = 1
    return MeanEquation(intercept / total, slope / total, last)
