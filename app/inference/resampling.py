"""Politis and Romano's stationary bootstrap, kept as blocks and never spelt out row by row.

A block's sum is a difference of two running sums, so a resample of n rows costs about √n steps.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Ints
from app.kernels.jit import kernel


def block_length(rows: int, horizon: int) -> int:
    return max(math.isqrt(rows), horizon)


@dataclass(frozen=True)
class Resamples:
    """Resample r is blocks `edges[r]:edges[r + 1]`, each running on from its start, circularly."""

    rows: int
    mean_length: int
    starts: Ints
    lengths: Ints
    edges: Ints

    @classmethod
    def draw(cls, rows: int, mean_length: int, count: int, seed: int) -> Self:
        return cls(
            rows, mean_length, *_blocks(rows, mean_length, count, np.random.default_rng(seed))
        )

    @property
    def decay(self) -> float:
        """Politis and Romano's weight (1 - k/n)(1 - 1/b)^k on lag k is nearly this to the k."""
        return (1 - 1 / self.mean_length) * (1 - 1 / self.rows)

    def means(self, series: Floats) -> Floats:
        """The series' mean in each resample."""
        return _means(series, self.starts, self.lengths, self.edges)

    def long_run_variances(self, centred: Floats) -> Floats:
        """In each resample, the sum over all lags k of decay^|k| × the circular autocovariance."""
        return _variances(centred, self.starts, self.lengths, self.edges, self.decay)

    def original(self) -> Self:
        """The sample itself, as one resample of one block."""
        start, length, edges = np.array([0]), np.array([self.rows]), np.array([0, 1])
        return type(self)(self.rows, self.mean_length, start, length, edges)


@kernel
def _blocks(
    rows: int, mean_length: int, count: int, generator: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    rate = -np.log1p(-1 / mean_length)
    room = count * (rows // mean_length + 3) + rows
    starts, lengths = np.empty(room, np.int64), np.empty(room, np.int64)
    edges = np.zeros(count + 1, np.int64)
    block = 0
    for resample in range(count):
        if block + rows > len(starts):
            starts = np.concatenate((starts, np.empty(rows + block // 8, np.int64)))
            lengths = np.concatenate((lengths, np.empty(rows + block // 8, np.int64)))
        left = rows
        while left:
            starts[block] = int(generator.random() * rows)
            # The whole part of an exponential is geometric.
            lengths[block] = min(1 + int(generator.standard_exponential() / rate), left)
            left -= lengths[block]
            block += 1
        edges[resample + 1] = block
    return starts[:block], lengths[:block], edges


@kernel
def _means(series: Floats, starts: Ints, lengths: Ints, edges: Ints) -> Floats:
    rows = len(series)
    running = np.zeros(2 * rows + 1)
    for row in range(2 * rows):
        running[row + 1] = running[row] + series[row - rows]
    means = np.empty(len(edges) - 1)
    for resample in range(len(means)):
        total = 0.0
        # Unsigned positions spare a check for negative ones, which would double the time.
        for block in range(np.uint64(edges[resample]), np.uint64(edges[resample + 1])):
            start, stop = np.uint64(starts[block]), np.uint64(starts[block] + lengths[block])
            total += running[stop] - running[start]
        means[resample] = total / rows
    return means


@kernel
def _variances(series: Floats, starts: Ints, lengths: Ints, edges: Ints, decay: float) -> Floats:
    """Geometric weights let a block's cross products, too, be read from running sums.

    At position t of the series laid out twice, the table holds: the sum before t; the sum before t
    discounted to t; the sum from t on discounted to t; and the sum before t of x² + 2·x·(the
    discounted sum before x).
    """
    rows = len(series)
    table = np.zeros((2 * rows + 1, 4))
    for t in range(2 * rows):
        x = series[t - rows]
        table[t + 1, 0] = table[t, 0] + x
        table[t + 1, 1] = decay * (table[t, 1] + x)
        table[t + 1, 3] = table[t, 3] + x * (x + 2 * table[t, 1])
    for t in range(2 * rows - 1, -1, -1):
        table[t, 2] = series[t - rows] + decay * table[t + 1, 2]
    powers = decay ** np.arange(lengths.max() + 1)
    turns = 1 / (1 - decay**rows)

    variances = np.empty(len(edges) - 1)
    for resample in range(len(variances)):
        total = products = behind = ahead = 0.0
        reach = 1.0
        for block in range(edges[resample], edges[resample + 1]):
            a, b, fade = starts[block], starts[block] + lengths[block], powers[lengths[block]]
            head = table[a, 2] - fade * table[b, 2]
            total += table[b, 0] - table[a, 0]
            # The block's rows now follow the resample's past in place of their own.
            products += table[b, 3] - table[a, 3] + 2 * head * (behind - table[a, 1])
            behind = table[b, 1] + fade * (behind - table[a, 1])
            ahead += reach * head
            reach = reach * fade if reach > 1e-100 else 0.0  # Subnormal numbers are slow.
        products += 2 * behind * ahead * turns
        variances[resample] = products / rows - (total / rows) ** 2 * (1 + decay) / (1 - decay)
    return variances
