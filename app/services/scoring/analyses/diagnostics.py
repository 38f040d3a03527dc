"""Each forecast's accuracy and bias, apart from its rivals."""

from dataclasses import asdict

import numpy as np

from app.arrays import Floats
from app.inference.long_run import default_lags
from app.inference.mincer_zarnowitz import calibration, mincer_zarnowitz
from app.inference.scaling import ROUNDING, magnitude, root_mean_square
from app.schemas.data import Target
from app.schemas.evaluation import Diagnostics, ErrorMoments, MincerZarnowitz
from app.schemas.standings import Significance
from app.services.scoring.sample import ScoredSample


def diagnose(
    sample: ScoredSample, random_walk: Floats, horizon: int, target: Target
) -> list[Diagnostics]:
    """`random_walk` is the last actual known at each origin, or NaN."""
    lags = default_lags(len(sample.actual), horizon)
    walked = ~np.isnan(random_walk)
    walk_errors = (sample.actual - random_walk)[walked]
    walk_rmse = root_mean_square(walk_errors) if walked.any() else 0.0

    def of(name: str, forecast: Floats) -> Diagnostics:
        errors = sample.actual - forecast
        theil_u, reason = None, "The random walk has no forecast or no error on these rows."
        if walk_rmse and (ratio := root_mean_square(errors[walked]) / walk_rmse) < 1e150:
            theil_u, reason = ratio**2, ""
        regression = mincer_zarnowitz(sample.actual, forecast, lags)
        relative = target in ("variance", "absolute_return") and bool(forecast.min() > 0)
        calibrated = calibration(sample.actual, forecast, horizon, relative)
        return Diagnostics(
            name=name,
            rmse=root_mean_square(errors),
            mae=float(np.abs(errors).mean()),
            theil_u=theil_u,
            reason=reason or None,
            errors=_moments(errors, magnitude(sample.actual)),
            mincer_zarnowitz=MincerZarnowitz(**asdict(regression), lags=lags),
            calibration=Significance(**asdict(calibrated)),
        )

    return [of(*pair) for pair in zip(sample.names, sample.forecasts, strict=True)]


def _moments(errors: Floats, size_of_actual: float) -> ErrorMoments:
    rows, mean = len(errors), float(errors.mean())
    spread = root_mean_square(errors - mean)
    std = spread * float(np.sqrt(rows / (rows - 1)))
    if spread <= ROUNDING * (size_of_actual + abs(mean)):
        reason = "The error never changes."
        return ErrorMoments(mean=mean, std=std, skewness=None, excess_kurtosis=None, reason=reason)
    z = (errors - mean) / spread
    squares = z * z
    return ErrorMoments(
        mean=mean,
        std=std,
        skewness=float(squares @ z / rows),
        excess_kurtosis=float(squares @ squares / rows - 3),
    )
