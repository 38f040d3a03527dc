"""What a count of breaches allows a quantile forecast to claim.

Until breaches come, the bolder of two quantiles has the lower loss on every row, and a test of the
mean loss takes that for certainty. The count has an exact law, so it sets a floor on the p-value.
"""

import math
from dataclasses import dataclass

import numpy as np

from app.arrays import Floats, Ints
from app.inference.overlap import breach_count_chances

# From this many on, the loss difference shows its own tail.
_ENOUGH = 5


@dataclass(frozen=True)
class BreachCounts:
    counts: Ints
    """For each forecast, the outcomes that fell on its costly side."""
    rows: int
    probability: float

    def least_p_values(self, horizon: int) -> Floats:
        """For a lead of each row's forecast over each column's.

        If the leader has few breaches and its rival no more, all that the lead says is that the
        rival is too cautious. That is no surer than the rival's shortage of breaches.
        """
        leader, rival = self.counts[:, None], self.counts
        # The breaches of overlapping outcomes come in runs.
        unproven = (leader < _ENOUGH * math.sqrt(horizon)) & (rival <= leader)
        np.fill_diagonal(unproven, False)
        if not unproven.any():
            return np.zeros(unproven.shape)
        at_most = breach_count_chances(self.rows, self.probability, horizon).cumsum()
        return np.where(unproven, np.minimum(2 * at_most[rival], 1.0), 0.0)
