"""Predictive distributions by simulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError
from app.predictors.shocks import log_absolute_moment
from app.predictors.span import Span
from app.predictors.targets import Target
from app.volatility.conditional import Draw
from app.volatility.distributions import Innovation
from app.volatility.distributions.quadrature import log_mean_exp

_SECTIONS = 20
_FEWEST_BEYOND_QUANTILE = 10
_FEWEST_EFFECTIVE = 100


class TooFewPathsError(InvalidInputError):
    """A quantile lies further out than the paths can place."""


@dataclass(frozen=True)
class LogVariances:
    """Where each outcome is ln h + ln z², the paths' ln h.

    Tiny values of z² rule an exponential moment and are rarely drawn, so z is integrated exactly.
    """

    logs: Floats
    innovation: Innovation


@dataclass(frozen=True)
class Outcomes:
    """Equally likely outcomes, (n, paths)."""

    outcomes: Floats
    is_section: bool = False
    log_variances: LogVariances | None = None
    omitted: int = 0
    """Higher outcomes that were left out, since only the lower tail will be asked about."""

    @property
    def paths(self) -> int:
        return int(self.outcomes.shape[1]) + self.omitted

    def lowest(self, probability: float) -> Floats:
        """For a batch of one, the outcomes on which VaR and ES up to this probability depend."""
        (outcomes,), count = self.outcomes, int(self.paths * probability) + 2
        # A bound from a few paths nearly always holds them all, and spares ordering the rest.
        few, rank = outcomes[: self.paths // 16], count // 10 + 8
        near = outcomes.compress(outcomes <= np.partition(few, rank)[rank])
        return np.partition(near if len(near) >= count else outcomes, count - 1)[
            None, :count
        ].copy()

    def standard_error(self, statistic: Callable[["Outcomes"], Floats]) -> float:
        """The simulation error of any statistic, from its spread over sections of the paths."""
        whole = self.outcomes.size // _SECTIONS * _SECTIONS

        def cut(values: Floats) -> Floats:
            return values[0, :whole].reshape(_SECTIONS, -1)

        known = self.log_variances
        sections = Outcomes(
            cut(self.outcomes), True, known and replace(known, logs=cut(known.logs))
        )
        return float(np.std(statistic(sections), ddof=1) / np.sqrt(_SECTIONS))

    def mean(self) -> Floats:
        return np.asarray(self.outcomes.mean(axis=1))

    def quantile(self, probability: float) -> Floats:
        paths, tail = self.paths, min(probability, 1 - probability)
        if round(paths * tail, 6) < _FEWEST_BEYOND_QUANTILE and not self.is_section:
            raise TooFewPathsError(
                "too_few_paths",
                f"{paths:,} simulated paths cannot place the {probability:.6g} quantile. Ask for "
                f"at least {_FEWEST_BEYOND_QUANTILE / max(tail, 1e-300):,.0f}, or a milder tail.",
            )
        # Between order statistics, so that a quantile and its mirror image are treated alike.
        position = min(max(paths * probability - 0.5, 0), paths - 1)
        below = min(int(position), paths - 2)
        ordered = np.partition(self.outcomes, below, axis=1)
        low, high = ordered[:, below], ordered[:, below + 1 :].min(axis=1)
        return np.asarray(low + (position - below) * (high - low))

    def cdf(self, value: Floats) -> Floats:
        return np.asarray((self.outcomes <= value[:, None]).mean(axis=1))

    def excess(self, value: Floats) -> Floats:
        return self.expect(lambda outcome: np.maximum(outcome - value[:, None], 0))

    def shortfall(self, value: Floats) -> Floats:
        return np.asarray(np.maximum(value[:, None] - self.outcomes, 0).sum(axis=1) / self.paths)

    def cumulant(self, exponent: float) -> Floats:
        averaged = log_mean_exp(exponent * self._tilted, np.array(-np.log(self.outcomes.shape[1])))
        if self.log_variances is None:
            return averaged
        return averaged + log_absolute_moment(self.log_variances.innovation, 2 * exponent)

    def rests_on_few_paths(self, exponent: float) -> bool:
        """Whether a handful of paths make up the average of exp(exponent · Y)."""
        exponents = exponent * self._tilted
        with np.errstate(invalid="ignore"):
            weights = np.exp(exponents - exponents.max())
        return bool(weights.sum() ** 2 < _FEWEST_EFFECTIVE * (weights**2).sum())

    @property
    def _tilted(self) -> Floats:
        return self.outcomes if self.log_variances is None else self.log_variances.logs

    def expect(self, function: Callable[[Floats], Floats], kinks: Sequence[Floats] = ()) -> Floats:
        return np.asarray(function(self.outcomes).mean(axis=1))


class SimulatedPaths:
    """One origin's paths, drawn a step at a time so that memory does not grow with the horizon."""

    def __init__(
        self, target: Target, means: Floats, draws: Iterator[Draw], compounding_unit: float | None
    ) -> None:
        self._target, self._means, self._draws, self._unit = target, means, draws, compounding_unit
        self.volatility = np.empty(0)
        self._edges: Sequence[int] = (0,)
        self._total: Floats | float = 0.0

    def can_reach(self, span: Span) -> bool:
        return self._extends_to(span) or span.first >= self._edges[-1]

    def _extends_to(self, span: Span) -> bool:
        return tuple(span.edges[: len(self._edges)]) == tuple(self._edges)

    def _step(self) -> Floats:
        deviation, self.volatility = next(self._draws)
        return deviation

    def _join(self, earlier: Floats | float, later: Floats) -> Floats:
        if not self._unit:
            return earlier + later
        # A position can lose no more than its whole value.
        earlier, later = np.maximum(earlier, -self._unit), np.maximum(later, -self._unit)
        return np.asarray(earlier + later + earlier * later / self._unit)

    def outcomes(self, span: Span) -> Floats:
        # An exploding path is a true, if rare, outcome; what it spoils is refused further up.
        with np.errstate(over="ignore", invalid="ignore"):
            if not self._extends_to(span):
                for _ in range(self._edges[-1], span.first):
                    self._step()
                self._edges, self._total = span.edges[:1], 0.0
            join = self._join if self._target.additive else np.add
            for first, stop in span.segments()[len(self._edges) - 1 :]:
                rows = (self._target.of_row(mean, self._step()) for mean in self._means[first:stop])
                self._total = join(self._total, self._target.of_total(reduce(self._join, rows)))
        self._edges = span.edges
        return np.asarray(self._total)[None]
