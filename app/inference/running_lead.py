"""Whether one forecast is better than another, asked after every row.

A guarded Diebold-Mariano statistic is held against Robbins's normal-mixture boundary. That is
approximate: the guard and the boundary's scale were tuned by simulation.
"""

import math

import numpy as np

from app.arrays import Floats, Ints
from app.inference.scaling import ROUNDING
from app.kernels.jit import kernel

LARGEST_LOSS = 1e140
"""Sums of the squares of such losses are still finite."""
CAUTIOUS_LAGS = 4
"""The multiple of the usual lags that also allows for errors which last for months."""

_MIXTURE_ROWS = 500
_OVERLAP_GUARD = 4.0


def fewest_rows(horizon: int) -> int:
    """No lead counts before this many rows."""
    return max(100, 20 * horizon)


def boundary(rows: Ints, level: Floats | float) -> Floats:
    """What the statistic's size must pass after so many rows. `level` is one pair's."""
    share = rows / _MIXTURE_ROWS
    return np.asarray(np.sqrt((1 + 1 / share) * np.log((1 + share) / level**2)))


@kernel
def lead_path(
    first_losses: Floats, second_losses: Floats, horizon: int, start: int, lag_multiple: int
) -> Floats:
    """The statistic after each row from `start` on, which is negative while the first leads.

    It is NaN while the losses are identical, and infinite while they differ by a constant.
    """
    count = len(first_losses)
    path = np.empty(count - start)
    # Sums are taken about the first difference, so that a constant one leaves exact zeros.
    running = np.zeros(count + 1)
    origin = first_losses[0] - second_losses[0] if count else 0.0
    first_rounding = ROUNDING * max(abs(first_losses[0]), abs(second_losses[0])) if count else 0.0
    squares = highest = lowest = 0.0
    differs = varies = False
    width, closed, closed_squares, closed_products = 0, 0, 0.0, 0.0
    for row in range(count):
        rows, difference = row + 1, first_losses[row] - second_losses[row]
        running[rows] = running[row] + (difference - origin)
        squares += (difference - origin) ** 2
        if not (differs and varies):
            rounding = ROUNDING * max(abs(first_losses[row]), abs(second_losses[row]))
            differs |= abs(difference) > rounding
            varies |= abs(difference - origin) > max(rounding, first_rounding)
        if horizon == 1:
            highest, lowest = max(highest, difference), min(lowest, difference)
        elif rows >= horizon:
            block = _OVERLAP_GUARD * (running[rows] - running[rows - horizon] + horizon * origin)
            highest, lowest = max(highest, block), min(lowest, block)
        if row < start:
            continue

        # Bartlett's sum is that of the squared sums over every window that touches the rows.
        # Windows that end within them are kept from row to row, until the lags grow.
        lags = lag_multiple * max(math.ceil(math.sqrt(rows)), 2 * horizon if horizon > 1 else 0)
        if lags + 1 != width:
            width, closed, closed_squares, closed_products = lags + 1, 0, 0.0, 0.0
        for stop in range(closed + 1, rows + 1):
            length = min(stop, width)
            window = running[stop] - running[stop - length]
            closed_squares += window * window
            closed_products += window * length
        closed, mean = rows, running[rows] / rows
        short = min(rows, width)
        lengths = short * (short + 1) * (2 * short + 1) / 6 + (rows - short) * width**2
        bartlett = closed_squares - 2 * mean * closed_products + mean**2 * lengths
        for reach in range(1, width):
            length = min(reach, rows)
            bartlett += (running[rows] - running[rows - length] - length * mean) ** 2
        spread = math.sqrt(max(squares - rows * mean**2, bartlett / width, 0.0))

        total = running[rows] + rows * origin
        # The leader is charged its worst row once more.
        lead = max(0.0, abs(total) - (-lowest if total > 0 else highest))
        if not differs:
            path[row - start] = math.nan
        else:
            path[row - start] = math.copysign(lead / spread if varies else math.inf, total) + 0.0
    return path
