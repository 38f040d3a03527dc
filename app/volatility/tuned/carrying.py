"""Linear recursions over series that begin with `lead` pre-sample entries.

Each row of a recursion waits on the last, which leaves most of a processor idle. With one lag, the
rows of a stride wait only on the stride before. With more, two series run side by side.
"""

import numpy as np

from app.arrays import Floats
from app.jit import fusing_kernel

STRIDE = 4


@fusing_kernel
def carry_forward(table: Floats, carry: Floats, lags: int, lead: int) -> None:
    """In each series of a table, x[t] += Σ carry[j, t-1-j]·x[t-1-j], from the first row on."""
    if lags == 1:
        for a in range(len(table)):
            _forward_one_lag(table[a][lead:], carry[0][lead - 1 :], table[a, lead - 1])
    elif lags:
        for a in range(0, len(table), 2):
            _forward_in_pairs(table[a], table[min(a + 1, len(table) - 1)], carry, lags, lead)


@fusing_kernel
def _forward_one_lag(rows: Floats, carry: Floats, last: float) -> None:
    """A row is what its own stride gives it, plus the reach of the row before that stride."""
    whole = len(rows) - len(rows) % STRIDE
    for first in range(0, whole, STRIDE):
        before, own, reach = last, 0.0, 1.0
        for i in range(STRIDE):
            t = np.uint64(first + i)
            own = rows[t] + carry[t] * own if i else rows[t]
            reach *= carry[t]
            rows[t] = last = own + reach * before
    for row in range(whole, len(rows)):
        rows[row] = last = rows[row] + carry[row] * last


@fusing_kernel
def _forward_in_pairs(x: Floats, y: Floats, carry: Floats, lags: int, lead: int) -> None:
    """The two may be one series. The three nearest lags are kept in registers."""
    third = min(lags, 3)
    x1, x2, x3 = x[lead - 1], x[lead - 2], x[lead - third]
    y1, y2, y3 = y[lead - 1], y[lead - 2], y[lead - third]
    one, two, three = carry[0][lead - 1 :], carry[1][lead - 2 :], carry[third - 1][lead - third :]
    for row in range(len(x) - lead):
        t = np.uint64(lead + row)
        new_x, new_y = x[t], y[t]
        for j in range(3, lags):
            then = lead + row - 1 - j
            new_x, new_y = new_x + carry[j, then] * x[then], new_y + carry[j, then] * y[then]
        if lags > 2:
            new_x, new_y = new_x + three[row] * x3, new_y + three[row] * y3
        x1, x2, x3 = new_x + two[row] * x2 + one[row] * x1, x1, x2
        y1, y2, y3 = new_y + two[row] * y2 + one[row] * y1, y1, y2
        x[t], y[t] = x1, y1


@fusing_kernel
def carry_back(adjoint: Floats, direct: Floats, carry: Floats, lags: int, lead: int) -> float:
    """adjoint[t] = direct[t] + Σ carry[j, t]·adjoint[t+1+j], from the last row back.

    Returns the same effect for all the pre-sample levels together.
    """
    width, one_on, two_on, three_on = len(adjoint), 0.0, 0.0, 0.0
    strides = (width - lead) // STRIDE if lags == 1 else 0
    for stride in range(strides):
        after, own, reach = one_on, 0.0, 1.0
        for i in range(STRIDE):
            t = np.uint64(width - 1 - stride * STRIDE - i)
            own = direct[t] + carry[0, t] * own if i else direct[t]
            reach *= carry[0, t]
            adjoint[t] = one_on = own + reach * after
    for back in range(strides * STRIDE, width - lead):
        t = np.uint64(width - 1 - back)
        value = direct[t]
        for j in range(3, min(lags, back)):
            value += carry[j, t] * adjoint[width - back + j]
        if lags > 2:
            value += carry[2, t] * three_on
        if lags > 1:
            value += carry[1, t] * two_on
        if lags > 0:
            value += carry[0, t] * one_on
        adjoint[t], one_on, two_on, three_on = value, value, one_on, two_on
    presample = 0.0
    for j in range(lags):
        for before in range(lead - 1 - j, lead):
            presample += carry[j, before] * adjoint[before + 1 + j]
    return presample
