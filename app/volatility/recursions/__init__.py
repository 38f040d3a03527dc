"""Laws of motion for the variance: multi-step moments, tails and simulation, once a family."""

from app.volatility.recursions.base import Dynamics
from app.volatility.recursions.fixed import FixedPath
from app.volatility.recursions.latent import LatentAutoregression
from app.volatility.recursions.logarithmic import LogRecursion
from app.volatility.recursions.power import PowerRecursion
from app.volatility.recursions.shock import ShockRecursion

__all__ = [
    "Dynamics",
    "FixedPath",
    "LatentAutoregression",
    "LogRecursion",
    "PowerRecursion",
    "ShockRecursion",
]
