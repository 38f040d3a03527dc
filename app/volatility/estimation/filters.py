"""Compiled filters that turn residuals into conditional variances.

A filter works on two arrays that begin with `lead` pre-sample entries: `shocks`, and `levels`,
which runs one row ahead. Its coefficients come oldest lag first.
"""

from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.jit import kernel, summing_kernel

POWER, LOG, LONG_LOG, SHOCK = range(4)
MEAN_ABSOLUTE_NORMAL = sqrt(2 / pi)
# A fitted log filter has exploded once it is this far from the window's log variance.
REACH = log(1e8)


class Terms(NamedTuple):
    """The coefficients of one recursion for each window; `recursions` says what each means."""

    form: int
    intercept: Floats
    first: Floats
    second: Floats
    feedback: Floats
    resting: Floats
    """What stands in for the shocks before the first row."""
    setting: Floats
    """The power of a power filter; the reach of a log filter."""


@kernel
def _advance_power(
    terms: Terms, k: int, e: Floats, start: float, shocks: Floats, levels: Floats, a: int, b: int
) -> None:
    """Here `shocks` holds sign(e)·|e|^power."""
    positive, negative, feedback = terms.first[k], terms.second[k], terms.feedback[k]
    p, q, power = len(positive), len(feedback), terms.setting[k]
    lead = max(p, q)
    initial = start ** (power / 2)
    if a < 0:
        for i in range(lead):
            shocks[i], levels[i] = 0.0, initial
    residuals, news = e[max(a, 0) : b], shocks[lead + max(a, 0) :]
    for t in range(len(residuals)):
        size = abs(residuals[t])
        news[t] = np.copysign(size * size if power == 2 else size**power, residuals[t])
    # A pass for each term lets all but the feedback use vector units.
    first, intercept = lead + a + 1, terms.intercept[k]
    rows = levels[first : lead + b + 1]
    for t in range(len(rows)):
        rows[t] = intercept
    for i in range(p):
        lagged, rise, fall = shocks[first - p + i :], positive[i], negative[i]
        for t in range(len(rows)):
            rows[t] += rise * max(lagged[t], 0.0) - fall * min(lagged[t], 0.0)
    for t in range(a, min(b, p - 1)):
        for i in range(p - t - 1):
            rows[t - a] += terms.resting[k, i] * initial
    last = levels[first - 1]
    for t in range(len(rows) if q else 0):
        level = rows[t]
        for j in range(q - 1):
            level += feedback[j] * levels[np.uint64(first + t - q + j)]
        rows[t] = last = level + feedback[q - 1] * last


@summing_kernel
def _advance_log(
    terms: Terms, k: int, e: Floats, start: float, shocks: Floats, levels: Floats, a: int, b: int
) -> bool:
    """Returns whether the filter exploded, in which case it has started afresh from that row."""
    size, sign, feedback = terms.first[k], terms.second[k], terms.feedback[k]
    p, q = len(size), len(feedback)
    lead, centre = max(p, q), np.log(start)
    exploded = False
    for t in range(a, b):
        now = lead + t + 1
        if t >= 0:
            shocks[now - 1] = e[t] * np.exp(-levels[now - 1] / 2)
        afresh = t < 0
        while True:
            if afresh:
                past = centre if t < 0 else np.log(max(start, e[t] * e[t]))
                for j in range(q):
                    levels[now - q + j] = past
                for i in range(p):
                    shocks[now - p + i] = terms.resting[k, i]
            level = terms.intercept[k]
            for i in range(p):
                z = shocks[np.uint64(now - p + i)]
                level += size[i] * (abs(z) - MEAN_ABSOLUTE_NORMAL) + sign[i] * z
            for j in range(q):
                level += feedback[j] * levels[np.uint64(now - q + j)]
            # Unless the memory is long, shocks before the first row add exactly nothing.
            for i in range(p - t - 1 if terms.form == LOG else 0):
                level -= sign[i] * shocks[now - p + i]
            if afresh or abs(level - centre) <= terms.setting[k]:
                break
            afresh = exploded = True
        levels[now] = level
    return exploded


@kernel
def _advance_shock(
    terms: Terms, k: int, e: Floats, start: float, shocks: Floats, levels: Floats, a: int, b: int
) -> None:
    news, feedback = terms.first[k], terms.feedback[k]
    p, q = len(news), len(feedback)
    lead = max(p, q)
    if a < 0:
        for i in range(lead):
            shocks[i], levels[i] = 1.0, start
    for t in range(a, b):
        now = lead + t + 1
        if t >= 0:
            shocks[now - 1] = e[t] / np.sqrt(levels[now - 1])
        level = terms.intercept[k]
        for i in range(p):
            level += news[i] * shocks[now - p + i] ** 2
        for j in range(q):
            level += feedback[j] * levels[now - q + j]
        levels[now] = level


@kernel
def advance(
    terms: Terms, k: int, e: Floats, start: float, shocks: Floats, levels: Floats, a: int, b: int
) -> bool:
    """Take in residuals `e[a:b]` under window k's terms, and say whether the filter exploded.

    An `a` of -1 first sets up the pre-sample from the variance `start`.
    """
    if terms.form in (LOG, LONG_LOG):
        return _advance_log(terms, k, e, start, shocks, levels, a, b)
    if terms.form == POWER:
        _advance_power(terms, k, e, start, shocks, levels, a, b)
    else:
        _advance_shock(terms, k, e, start, shocks, levels, a, b)
    return False


@kernel
def record_states(
    terms: Terms,
    returns: Floats,
    lag: int,
    firsts: Ints,
    intercept: Floats,
    slope: Floats,
    start: Floats,
    seen: Ints,
    window: Ints,
    last_shocks: Floats,
    last_levels: Floats,
) -> bool:
    """Fill in the latest shocks and levels at each origin, newest first.

    Window k's filter begins at row `firsts[k]`, and origins that share it share one pass.
    Returns whether a filter exploded on the way.
    """
    p, q = last_shocks.shape[1], last_levels.shape[1]
    lead = max(p, q)
    e = np.empty(len(returns))
    shocks, levels = np.empty(lead + len(e) + 1), np.empty(lead + len(e) + 1)
    current, done, exploded = -1, -1, False
    for origin in range(len(seen)):
        k = window[origin]
        rows = seen[origin] - firsts[k]
        if k != current or rows < done:
            current, done = k, -1
        y, x = returns[firsts[k] :], returns[firsts[k] - lag :]
        for t in range(max(done, 0), rows):
            e[t] = y[t] - intercept[k] - slope[k] * x[t]
        # Without feedback, the state of a power filter is its residuals alone.
        if q or terms.form != POWER:
            exploded |= advance(terms, k, e, start[k], shocks, levels, done, rows)
        done = rows
        if terms.form == POWER:
            for i in range(p):
                last_shocks[origin, i] = e[rows - 1 - i] if i < rows else np.sqrt(start[k])
        else:
            for i in range(p):
                last_shocks[origin, i] = shocks[lead + rows - 1 - i]
        for j in range(q):
            last_levels[origin, j] = levels[lead + rows - 1 - j]
    return exploded
