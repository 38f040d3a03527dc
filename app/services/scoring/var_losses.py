"""The losses by which VaR and ES forecasts are ranked, on every route."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.inference.persistence import persistence
from app.inference.rare_breaches import BreachCounts
from app.inference.tail_risk import fz0_loss, quantile_loss
from app.services.inputs.var_forecasts import VarForecast
from app.services.scoring.pairs import Losses


def quantile_losses(returns: Floats, forecasts: Sequence[VarForecast]) -> Floats:
    """One row for each forecast."""
    return np.stack([quantile_loss(returns, f.value_at_risk, f.probability) for f in forecasts])


def var_losses(
    returns: Floats, forecasts: Sequence[VarForecast]
) -> dict[Literal["quantile", "fz0"], tuple[list[str], Losses]]:
    """Each loss with the names that it scores: FZ0 only those with an ES. No value may be NaN."""
    probability = forecasts[0].probability

    def scored(own: Floats, *series: Sequence[Floats]) -> Losses:
        stacked = [np.stack(each) for each in series]
        breaches = BreachCounts(np.sum(-returns > stacked[0], axis=1), len(returns), probability)
        slowest = np.max([persistence(each) for each in stacked], axis=0)
        return Losses(own, persistence=slowest, breaches=breaches)

    pinball = scored(quantile_losses(returns, forecasts), [f.value_at_risk for f in forecasts])
    joint = {
        f.name: (f.value_at_risk, f.expected_shortfall)
        for f in forecasts
        if f.expected_shortfall is not None
    }
    if not joint:
        return {"quantile": ([f.name for f in forecasts], pinball)}
    fz0 = np.stack([fz0_loss(returns, *pair, probability) for pair in joint.values()])
    return {
        "quantile": ([f.name for f in forecasts], pinball),
        "fz0": (list(joint), scored(fz0, *zip(*joint.values(), strict=True))),
    }
