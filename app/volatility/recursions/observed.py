"""What the recursions on observed rows share: their state at an origin, and their simulation."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError, Notice
from app.kernels.jit import lean_kernel
from app.kernels.simd import WIDTH, load, sqrt, store
from app.volatility.distributions import Innovation
from app.volatility.recursions.base import Dynamics, steps_to_forget
from app.volatility.recursions.filter import (
    Filter,
    FilterForm,
    advance,
    block_length,
    copy_rows,
    new_filter,
)
from app.volatility.recursions.linear import carried

# Paths are simulated some steps at a time, as many as make about this many draws.
_DRAWS_AT_ONCE, _STEPS_AT_ONCE = 100_000, 64


@dataclass(frozen=True)
class Recursion(Dynamics):
    """A variance that is a known function of the past. The fields are those of a `Filter`."""

    step: ClassVar[Callable[[Filter, int, int, bool], None]]

    size: Floats
    sign: Floats
    feedback: Floats
    constants: Floats
    forcing: Floats

    @abstractmethod
    def starting_at(self, variance: float | None) -> Self:
        """For a batch of one, the process after a steady past that gives this variance next.

        None gives a blank past.
        """

    def __len__(self) -> int:
        return len(self.forcing)

    @property
    def intercept(self) -> Floats:
        return self.forcing[:, -1]

    def lags(self) -> int:
        return int(self.forcing.shape[1] - 1)

    def forced(self, steps: int) -> Floats:
        """The forcing of each step, (n, steps)."""
        return self.forcing[:, np.minimum(np.arange(steps), self.lags())]

    def after(self, news: Floats | float, signed: Floats | float, level: float) -> Self:
        """The process after this past, newest first."""
        pasts = (self.size, news), (self.sign, signed), (self.feedback, level)
        effects = (carried(w, np.broadcast_to(past, w.shape), self.lags() + 1) for w, past in pasts)
        return replace(self, forcing=sum(effects, self.intercept[:, None]))

    def memory(self, innovation: Innovation, tolerance: float) -> int:
        return int(self.size.shape[1] + steps_to_forget(self.feedback[0], tolerance))

    def path_filter(self, steps: int) -> Filter:
        """A filter that simulates so many steps, and has no lags that would reach further."""
        p, q = (min(part.shape[1], steps) for part in (self.size, self.feedback))
        return new_filter(FilterForm(None, type(self).step, p, q, bool(self.sign.any())))

    def load_weights(self, f: Filter, origin: int) -> None:
        p, q = f.shock_lags, f.level_lags
        f.size[:p], f.sign[:p] = self.size[origin, :p, None], self.sign[origin, :p, None]
        f.feedback[:q] = self.feedback[origin, :q, None]
        f.constants[:] = self.constants[origin, :, None]

    def warnings(self, latest: Floats) -> list[Notice]:
        """Reasons to distrust forecasts from these origins, given the latest z of each."""
        return []

    def noise(self, generator: np.random.Generator, paths: int) -> Floats | None:
        """One step's draws of any randomness besides z."""
        return None

    def shocks_ahead(
        self, innovation: Innovation, steps: int, generator: np.random.Generator, paths: int
    ) -> Iterator[tuple[Floats, Floats]]:
        simulation = _Simulation(self, steps, paths)
        at_once = min(max(_DRAWS_AT_ONCE // paths, 1), _STEPS_AT_ONCE)
        for first in range(0, steps, at_once):
            shocks, noises = [], []
            for _ in range(min(at_once, steps - first)):
                shocks.append(innovation.draw(generator, paths))
                if (noise := self.noise(generator, paths)) is not None:
                    noises.append(noise)
            yield from zip(simulation.volatilities(shocks, noises), shocks, strict=True)

    def variances_after(self, shocks: Floats) -> Floats:
        """For a batch of one, the second step's variance after each z at the first."""
        return np.asarray(self.volatilities(np.array([shocks, shocks]))[1] ** 2)

    def volatilities(self, shocks: Floats) -> Floats:
        """For a batch of one, the σ that goes with each of these z, (steps, paths)."""
        return _Simulation(self, *shocks.shape).volatilities(shocks, [])


def steady_value(variance: float, excess: float, weight: float) -> float:
    """The x ≥ 0 for which weight·x = excess, on the way to a past that gives `variance`."""
    if weight == 0 and abs(excess) <= 1e-12 * variance:
        return 0
    if weight == 0 or excess / weight < 0:
        raise InvalidInputError(
            "unreachable_variance",
            f"With these parameters no past returns give a variance of {variance:g}. "
            "Start nearer to the model's long-run variance, in the same units.",
        )
    return excess / weight


def alternating(lags: int) -> Floats:
    return np.asarray((-1.0) ** np.arange(lags))


class _Simulation:
    """Paths from one origin. Lags that reach back past the origin are in its forcing already."""

    def __init__(self, recursion: Recursion, steps: int, paths: int) -> None:
        self._filter = f = recursion.path_filter(steps)
        recursion.load_weights(f, 0)
        self._paths, self._groups = paths, -(-paths // WIDTH)
        forcing = np.repeat(recursion.forced(len(f.forcing))[0], WIDTH)
        self._states = np.tile(forcing, self._groups).reshape(-1, WIDTH)

    def volatilities(self, shocks: Floats | list[Floats], noises: list[Floats]) -> Floats:
        """Each step's σ, given each step's z."""
        values, noise = self._stacked(shocks), self._stacked(noises)
        _simulate(self._filter, self._states, values, noise, len(shocks))
        return values.reshape(len(shocks), -1)[:, : self._paths]

    def _stacked(self, rows: Floats | list[Floats]) -> Floats:
        stack = np.empty((len(rows), self._groups * WIDTH))
        stack[:, self._paths :] = 0
        if isinstance(rows, np.ndarray):
            stack[:, : self._paths] = rows
        else:
            for row, values in zip(stack, rows, strict=True):
                row[: self._paths] = values
        return stack.reshape(-1, WIDTH)


@lean_kernel
def _simulate(f: Filter, states: Floats, values: Floats, noise: Floats, steps: int) -> None:
    """Move every group of paths on by `steps`, and overwrite each z in `values` with its σ."""
    length = len(f.forcing)
    groups = len(states) // length
    for group in range(groups):
        copy_rows(states, group * length, length, f.forcing)
        for first in range(0, steps, block_length(f)):
            count = min(block_length(f), steps - first)
            for t in range(count):
                store(f.residuals, t, load(values, (first + t) * groups + group))
                if len(noise):
                    store(f.own_terms, t, load(noise, (first + t) * groups + group))
            advance(f, 0, count, True, length)
            for t in range(count):
                store(values, (first + t) * groups + group, sqrt(load(f.variances, t)))
        copy_rows(f.forcing, 0, length, states[group * length :])
