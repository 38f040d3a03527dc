"""One module for each kind of run: a pure function from request to result."""

from app import covariance, inference, volatility
from app.predictors import summed_paths


def warm_up() -> None:
    """Compile every kernel that a run may need, or load it from the disk cache."""
    volatility.warm_up()
    summed_paths.warm_up()
    inference.warm_up()
    covariance.warm_up()
