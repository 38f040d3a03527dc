"""Patton's distortions: the forecast that each loss prefers, as a multiple of the true variance."""

import math
from collections.abc import Callable

from app.errors import InvalidInputError
from app.losses import Linlin, Loss, Quadquad
from app.schemas.distortions import Distortion, DistortionQuery, Distortions
from app.series.noise import ChiSquareNoise, Noise, RangeNoise, StudentNoise

# Each loss's first-order condition, solved for the forecast. In the order of Patton's tables.
_FACTORS: dict[str, Callable[[Noise], float]] = {
    "mse": lambda _: 1.0,
    "qlike": lambda _: 1.0,
    "mse_log": lambda noise: math.exp(noise.mean_log()),
    "mse_sd": lambda noise: noise.moment(0.5) ** 2,
    "mse_prop": lambda noise: noise.moment(2),
    "mae": lambda noise: noise.quantile(0.5),
    "mae_log": lambda noise: noise.quantile(0.5),
    "mae_sd": lambda noise: noise.quantile(0.5),
    "mae_prop": lambda noise: noise.weighted_median(),
}


def proxy_distortions(query: DistortionQuery) -> Distortions:
    """The factor of each loss in Patton's tables, for this proxy and law."""
    noise = _noise(query)
    reason = "The tails are so heavy that this loss prefers ever higher forecasts."
    return Distortions(
        items=[
            Distortion(loss=kind, factor=factor)
            if math.isfinite(factor := solve(noise))
            else Distortion(loss=kind, factor=None, reason=reason)
            for kind, solve in _FACTORS.items()
        ]
    )


def distortion(loss: Loss, noise: Noise) -> float | None:
    """None where no one factor exists, as for LINEX, whose bias depends on the variance's level."""
    if isinstance(loss, Linlin | Quadquad):
        level = 1 / (1 + loss.over / loss.under)
        return noise.quantile(level) if isinstance(loss, Linlin) else noise.expectile(level)
    return _FACTORS[loss.kind](noise) if loss.kind in _FACTORS else None


def _noise(query: DistortionQuery) -> Noise:
    for option, proxy in (
        ("intervals", "realized_variance"),
        ("degrees_of_freedom", "squared_return"),
    ):
        if getattr(query, option) is not None and query.proxy != proxy:
            raise InvalidInputError(
                "option_has_no_effect",
                f"`{option}` applies to the {proxy} proxy, not to {query.proxy}. Remove it.",
                f"/{option}",
            )
    if query.proxy == "range":
        return RangeNoise()
    if query.degrees_of_freedom is not None:
        return StudentNoise(query.degrees_of_freedom)
    if query.proxy == "realized_variance" and query.intervals is None:
        raise InvalidInputError(
            "missing_option",
            "Realised variance needs `intervals`: 78 for five-minute returns on the NYSE.",
            "/intervals",
        )
    return ChiSquareNoise(query.intervals or 1)
