"""The step that maximises a quadratic model within linear inequalities."""

import numpy as np

from app.arrays import Floats
from app.kernels.jit import inlined, lean_kernel, subroutine
from app.kernels.pointers import scratch

# A constraint with less room than this is binding.
TOUCHING = 1e-11


@subroutine
def factorise(matrix: Floats, size: int) -> bool:
    """Cholesky's factor of the leading block, in place. False if it is not positive definite."""
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            if i > j:
                matrix[i, j] = value / matrix[j, j]
            elif value > 1e-14 * matrix[i, i]:
                matrix[i, i] = np.sqrt(value)
            else:
                return False
    return True


@subroutine
def _solve(factor: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] /= factor[i, i]


@inlined
def inner(first: Floats, second: Floats) -> float:
    result = 0.0
    for i in range(len(first)):
        result += first[i] * second[i]
    return result


@subroutine
def best_step(factor: Floats, gradient: Floats, rows: Floats, room: Floats, step: Floats) -> None:
    """Maximise g·d - d·B·d/2 subject to rows·d ≤ room, by the primal active-set method.

    `factor` is Cholesky's of B. Every iterate is feasible and no worse than the last.
    """
    size = len(gradient)
    newton, goal, prices = scratch((size,)), scratch((size,)), scratch((size,))
    pushes, system = scratch((size, size)), scratch((size, size))
    active, count = scratch((size,)), 0
    for i in range(size):
        newton[i], step[i] = gradient[i], 0.0
    _solve(factor, newton, size)
    for _ in range(4 * size):
        # The best step that keeps every active constraint binding.
        for a in range(count):
            row = int(active[a])
            prices[a] = inner(rows[row], newton) - room[row]
            for b in range(a + 1):
                system[a, b] = inner(rows[row], pushes[b])
        if not factorise(system, count):
            return
        _solve(system, prices, count)
        for i in range(size):
            goal[i] = newton[i] - step[i]
            for a in range(count):
                goal[i] -= prices[a] * pushes[a, i]

        share, blocker = 1.0, -1
        for row in range(len(room) if count < size else 0):
            rate, left = inner(rows[row], goal), max(room[row] - inner(rows[row], step), 0.0)
            held = False
            for a in range(count):
                held |= active[a] == row
            if not held and rate > 1e-15 and left < share * rate:
                share, blocker = left / rate, row
        for i in range(size):
            step[i] += share * goal[i]

        if blocker >= 0:
            active[count] = blocker
            for i in range(size):
                pushes[count, i] = rows[blocker, i]
            _solve(factor, pushes[count], size)
            count += 1
            continue
        weakest = 0
        for a in range(count):
            if prices[a] < prices[weakest]:
                weakest = a
        if count == 0 or prices[weakest] >= 0:
            return
        count -= 1
        active[weakest] = active[count]
        for i in range(size):
            pushes[weakest, i] = pushes[count, i]


@lean_kernel
def constrained_step(
    curvature: Floats, gradient: Floats, rows: Floats, room: Floats, step: Floats
) -> None:
    """`best_step` from B itself, which is overwritten. It takes none if B is not definite."""
    if factorise(curvature, len(curvature)):
        best_step(curvature, gradient, rows, room, step)
