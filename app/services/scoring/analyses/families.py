"""The one-parameter families of losses that a sensitivity analysis moves along."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import ValidationError

from app.arrays import Floats
from app.inference.scaling import magnitude
from app.losses import Linex, Linlin, Loss, Mse, Robust
from app.schemas.analyses import LossFamily


@dataclass(frozen=True)
class Family:
    """`default_grid` takes the actual and the forecasts."""

    parameter: Literal["b", "a", "under"]
    robust: bool
    loss: Callable[[float], Loss]
    default_grid: Callable[[Floats, Floats], list[float]]

    def objection(self, value: float) -> str | None:
        """Why the family has no loss at this value."""
        try:
            self.loss(value)
        except ValidationError as error:
            first = error.errors()[0]
            return f"{first['loc'][0]}: {first['msg'].lower()}"
        return None


def _linex(a: float) -> Loss:
    return Linex(kind="linex", a=a) if a else Mse(kind="mse")


def _linex_grid(actual: Floats, forecasts: Floats) -> list[float]:
    """From near symmetry out to where the largest error alone decides, at an exponent of 20."""
    largest = max(magnitude(actual - forecast) for forecast in forecasts)
    reach = 20 / max(largest, 1e-300)
    sizes = [float(f"{size:.2g}") for size in np.geomspace(reach / 100, reach, 10)]
    return [-size for size in reversed(sizes)] + sizes


FAMILIES: dict[LossFamily, Family] = {
    "robust": Family(
        "b", True, lambda b: Robust(kind="robust", b=b), lambda *_: [b / 2 for b in range(-10, 5)]
    ),
    "linex": Family("a", False, _linex, _linex_grid),
    "linlin": Family(
        "under",
        False,
        lambda under: Linlin(kind="linlin", under=under, over=1 - under),
        lambda *_: [step / 20 for step in range(1, 20)],
    ),
}
