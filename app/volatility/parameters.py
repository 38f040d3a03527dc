"""Where a model's parameters may lie, and which of them the caller has fixed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
import scipy

from app.arrays import Floats, Mask

# A fit stops this far inside the stationarity limit, so that rounding cannot carry it across.
MARGIN = 1e-6
ROUNDING = 1e-12


@dataclass(frozen=True)
class Coefficient:
    """One parameter. Bounds, start and step are those for returns of unit variance."""

    name: str
    lower: float = -inf
    upper: float = inf
    start: float = 0
    """Its value in the model of constant variance."""
    step: float = 0.05
    """A change that is noticeable but not drastic."""
    units: int = 0
    """The power of the returns' scale that it carries."""
    rescales_alone: bool = True
    """False if how it changes with the returns' scale depends on other parameters."""
    reciprocal: bool = False
    """Whether to search over its reciprocal, in which the likelihood is more nearly quadratic."""

    def objection(self, value: float) -> str | None:
        """The rule that a value in the caller's units breaks, if any."""
        if not self.units:
            inside = self.lower <= value <= self.upper
            return None if inside else f"between {self.lower:g} and {self.upper:g}"
        # In unknown units only the sign of a bound means anything.
        if self.lower > 0 and not value > 0:
            return "above 0"
        return "at least 0" if self.lower == 0 and not value >= 0 else None


@dataclass(frozen=True)
class Constraint:
    """A weighted sum of unit-free parameters that may not exceed a limit."""

    weights: Mapping[str, float]
    limit: float
    statement: str
    margin: float = 0
    """How far inside the limit a fit stays."""

    def room(self, values: Mapping[str, float]) -> float:
        """How far the sum is below its limit."""
        return self.limit - sum(weight * values[name] for name, weight in self.weights.items())


def variance_intercept() -> Coefficient:
    return Coefficient("omega", 1e-8, 10, start=1, step=0.01, units=2)


def lag_names(stem: str, lags: int) -> list[str]:
    return [f"{stem}{lag}" for lag in range(1, lags + 1)]


def lag_coefficients(
    stem: str, lags: int, lower: float = -inf, upper: float = inf, units: int = 0
) -> list[Coefficient]:
    return [
        Coefficient(name, lower, upper, step=0.02, units=units) for name in lag_names(stem, lags)
    ]


def intercept_at(persistence: float) -> float:
    """The intercept for a long-run variance of 1, kept clear of its bound."""
    return max(1 - float(persistence), 1e-3)


def no_negative_sum(names: Sequence[str]) -> Constraint:
    return Constraint(dict.fromkeys(names, -1), 0, f"{' + '.join(names)} ≥ 0")


def stationarity(weights: Mapping[str, float]) -> Constraint:
    """Persistence, as this weighted sum, is at most 1."""
    terms = (name if weight == 1 else f"{name}/{1 / weight:g}" for name, weight in weights.items())
    return Constraint(weights, 1, f"{' + '.join(terms)} ≤ 1", MARGIN)


@dataclass(frozen=True)
class ParameterSpace:
    """A polytope of parameter vectors."""

    coefficients: Sequence[Coefficient]
    constraints: Sequence[Constraint]
    fixed: Mapping[str, float]
    """In the caller's units."""

    @cached_property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    @cached_property
    def free(self) -> Mask:
        return np.array([name not in self.fixed for name in self.names])

    def column(self, attribute: str) -> Floats:
        """One attribute of every coefficient."""
        return np.array([getattr(each, attribute) for each in self.coefficients], dtype=float)

    def vector(self, values: Mapping[str, float]) -> Floats:
        """Named values in order, each missing one at its start."""
        return np.array([values.get(c.name, c.start) for c in self.coefficients], dtype=float)

    def named(self, vector: Floats) -> dict[str, float]:
        return dict(zip(self.names, vector.tolist(), strict=True))

    def objections(self, values: Mapping[str, float]) -> Iterator[str]:
        """What is wrong with some or all parameters, given in the caller's units."""
        for coefficient in self.coefficients:
            value = values.get(coefficient.name)
            if value is not None and (rule := coefficient.objection(value)):
                yield f"{coefficient.name} is {value:g} but must be {rule}"
        for constraint in self.constraints:
            if constraint.weights.keys() <= values.keys() and constraint.room(values) < -ROUNDING:
                yield f"the parameters must satisfy {constraint.statement}"

    @cached_property
    def open_constraints(self) -> list[Constraint]:
        """The constraints that involve a free parameter."""
        return [each for each in self.constraints if each.weights.keys() - self.fixed.keys()]

    @cached_property
    def inequalities(self) -> tuple[Floats, Floats]:
        """The rows A and limits b of A x ≤ b: all that binds a fit, bounds included."""
        rows = [[c.weights.get(name, 0.0) for name in self.names] for c in self.open_constraints]
        limits = [c.limit - c.margin for c in self.open_constraints]
        for coefficient in self.coefficients:
            for sign, bound in ((-1.0, coefficient.lower), (1.0, coefficient.upper)):
                if coefficient.name not in self.fixed and abs(bound) < inf:
                    rows.append([sign * (name == coefficient.name) for name in self.names])
                    limits.append(sign * bound)
        return np.array(rows, dtype=float).reshape(-1, len(self.names)), np.array(limits)

    @cached_property
    def anchor(self) -> Floats | None:
        """A feasible point that honours the fixed values, or None if they leave no room."""
        rows, limits = self.inequalities
        point = self.vector(self.fixed)
        if np.all(rows @ point <= limits):
            return point
        moving = self.free & (self.column("units") == 0)
        solution = scipy.optimize.linprog(
            np.zeros(moving.sum()),
            rows[:, moving],
            limits - rows[:, ~moving] @ point[~moving],
            bounds=(None, None),
        )
        if not solution.success:
            return None
        point[moving] = solution.x
        return point

    def pull_inside(self, point: Floats) -> Floats:
        """The point itself if feasible, else the last feasible one on the way from the anchor."""
        assert self.anchor is not None
        rows, limits = self.inequalities
        direction = np.where(self.free, point - self.anchor, 0)
        rates = rows @ direction
        room = np.maximum(limits - rows @ self.anchor, 0)
        # A point on a face that the anchor shares is inside, whichever way rounding falls.
        blocked = rates > room + ROUNDING
        share = np.min(room[blocked] / rates[blocked], initial=1)
        return np.asarray(self.anchor + share * direction)

    def within(self, constraint: Constraint) -> "ParameterSpace":
        return replace(self, constraints=[*self.constraints, constraint])

    def on_bound(self, point: Floats) -> Mask:
        """Which parameters of a standardised fit are held by a bound or a constraint."""
        rows, limits = self.inequalities
        binding = limits - rows @ point < 1e-7 * np.maximum(1, np.abs(limits))
        return np.asarray(np.any(rows[binding] != 0, axis=0))
