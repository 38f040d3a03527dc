"""Tests of a VaR and ES that stay valid however often they are looked at.

After Wang, Wang and Ziegel's e-backtesting. Each row pays an e-value, whose mean is at most 1
while the VaR and ES forecasts are high enough, and a fixed grid of stakes is bet on it.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.kernels.jit import kernel

ALARM_THRESHOLD = 25_000.0
"""False alarms are at least this many rows apart, on average."""
LARGEST_EVIDENCE = 1e300

_STAKES_IN_PROBABILITIES = np.array([0.25, 0.5, 1.0, 2.0, 4.0])
# Capping an e-value keeps it one, and keeps the detector's products finite.
_LARGEST_PAYOFF = 1e100


@dataclass(frozen=True)
class EProcess:
    """The e-values of each row, and the stakes on them."""

    payoffs: Floats
    """The VaR's e-value on each row, and below it the ES's."""
    stakes: Floats
    horizon: int
    """Row i joins stream i mod `horizon`, within which outcomes do not overlap."""

    @classmethod
    def against(
        cls,
        returns: Floats,
        value_at_risk: Floats,
        shortfall: Floats,
        probability: float,
        horizon: int = 1,
    ) -> "EProcess":
        """On a row whose ES is NaN, its stakes go on the VaR. One equal to the VaR gets no bet."""
        excess, margin = -returns - value_at_risk, shortfall - value_at_risk
        on_var = (excess > 0) / probability
        with np.errstate(all="ignore"):
            on_shortfall = np.where(margin > 0, np.maximum(excess, 0) / margin / probability, 1.0)
        on_shortfall = np.where(np.isnan(margin), on_var, np.minimum(on_shortfall, _LARGEST_PAYOFF))
        stakes = np.minimum(0.5, probability * _STAKES_IN_PROBABILITIES)
        return cls(np.stack([on_var, on_shortfall]), stakes, horizon)

    @property
    def _weights(self) -> Floats:
        """With several streams, each is valued as if it had lost the bet that is still open."""
        kept = 1 - self.stakes if self.horizon > 1 else np.ones_like(self.stakes)
        return kept / (2 * len(self.stakes))

    def evidence(self, first: int = 0) -> Floats:
        """The mean wealth after each row from `first` on.

        If the forecasts are high enough, it ever reaches 1/level with at most that probability.
        """
        return _mean_wealth(self.payoffs, self.stakes, self._weights, self.horizon, first)

    def detector(self) -> tuple[Floats, Ints]:
        """The Shiryaev-Roberts statistic after each row, and the rows whose alarm restarted it."""
        path = _shiryaev_roberts(self.payoffs, self.stakes, self._weights, self.horizon)
        return path, np.flatnonzero(path >= ALARM_THRESHOLD)


def rejects(evidence: Floats, level: float) -> Mask:
    return evidence >= 1 / level


@kernel
def _mean_wealth(
    payoffs: Floats, stakes: Floats, weights: Floats, horizon: int, first: int
) -> Floats:
    rows, lost = payoffs.shape[1], np.log1p(-stakes)
    # Most rows pay nothing, and are only counted.
    logs, unpaid = np.zeros((horizon, 2, len(stakes))), np.zeros((horizon, 2))
    by_stream, path = np.full(horizon, 2 * weights.sum()), np.empty(rows - first)
    stream = 0
    for row in range(rows):
        for side in range(2):
            if payoffs[side, row] == 0:
                unpaid[stream, side] += 1
            else:
                for k in range(len(stakes)):
                    logs[stream, side, k] += math.log1p(stakes[k] * (payoffs[side, row] - 1))
        if row >= first - horizon:
            by_stream[stream] = 0.0
            for side in range(2):
                for k in range(len(stakes)):
                    log_wealth = logs[stream, side, k] + unpaid[stream, side] * lost[k]
                    by_stream[stream] += weights[k] * math.exp(log_wealth)
        if row >= first:
            path[row - first] = min(by_stream.sum() / horizon, LARGEST_EVIDENCE)
        stream = stream + 1 if stream + 1 < horizon else 0
    return path


@kernel
def _shiryaev_roberts(payoffs: Floats, stakes: Floats, weights: Floats, horizon: int) -> Floats:
    sums, by_stream = np.zeros((horizon, 2, len(stakes))), np.zeros(horizon)
    path, stream = np.empty(payoffs.shape[1]), 0
    for row in range(len(path)):
        total, on_var, on_shortfall = 0.0, payoffs[0, row] - 1, payoffs[1, row] - 1
        for k in range(len(stakes)):
            of_var = (sums[stream, 0, k] + 1) * (1 + stakes[k] * on_var)
            of_shortfall = (sums[stream, 1, k] + 1) * (1 + stakes[k] * on_shortfall)
            sums[stream, 0, k], sums[stream, 1, k] = of_var, of_shortfall
            total += weights[k] * (of_var + of_shortfall)
        by_stream[stream] = total
        path[row] = total if horizon == 1 else by_stream.sum()
        if path[row] >= ALARM_THRESHOLD:
            sums[:] = 0.0
            by_stream[:] = 0.0
        stream = stream + 1 if stream + 1 < horizon else 0
    return path
