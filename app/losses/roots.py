"""Roots of a batch of first-order conditions.

scipy's elementwise solver uses the same method, but its bookkeeping costs three times the
rest of the work, and estimation under a loss solves a batch for every trial.
"""

from collections.abc import Callable

import numpy as np

from app.arrays import Floats

Condition = Callable[[Floats], Floats]

_TOLERANCE = 1e-13
_MOST_STEPS = 200


def increasing_root(condition: Condition, start: Floats, step: Floats) -> Floats:
    """Where each increasing function crosses zero, searching out from `start` by `step`.

    Chandrupatla's (1997) method: inverse quadratic interpolation where it is safe, and bisection
    where it is not, as on the steps of a sample's distribution function. Each member stops on its
    own, so its root does not depend on the rest of the batch.
    """
    (a, fa), (b, fb) = (_bracket_end(condition, start, side * step) for side in (-1.0, 1.0))
    root, settled, share = start, ~(step > 0), np.full_like(start, 0.5)
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(_MOST_STEPS):
            x = a + share * (b - a)
            fx = condition(x)
            same_side = (fx > 0) == (fa > 0)
            c, fc = np.where(same_side, a, b), np.where(same_side, fa, fb)
            b, fb = np.where(same_side, b, a), np.where(same_side, fb, fa)
            a, fa = x, fx
            root = np.where(settled, root, np.where(np.abs(fa) <= np.abs(fb), a, b))
            least = _TOLERANCE * (np.abs(root) + 1e-3 * step) / np.abs(b - a)
            settled = settled | (fa == 0) | ~(least < 0.5)
            if settled.all():
                break
            place, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
            safe = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place)
            quadratic = fa / (fb - fa) * fc / (fb - fc)
            quadratic += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            share = np.where(safe & ~settled, np.clip(quadratic, least, 1 - least), 0.5)
    return root


def _bracket_end(condition: Condition, start: Floats, step: Floats) -> tuple[Floats, Floats]:
    for _ in range(_MOST_STEPS):
        value = condition(start + step)
        short = value * np.sign(step) < 0
        if not short.any():
            break
        step = np.where(short, 4 * step, step)
    return start + step, value
