"""Laws of motion for the variance, one file a family: its compiled step, moments and tails."""

from app.volatility.recursions.base import Dynamics
from app.volatility.recursions.fixed import FixedPath
from app.volatility.recursions.latent import LatentAutoregression

__all__ = ["Dynamics", "FixedPath", "LatentAutoregression"]
