"""Laws of motion for the variance: multi-step moments, tails and simulation, once a family."""

from app.volatility.dynamics.base import Dynamics
from app.volatility.dynamics.fixed import FixedPath
from app.volatility.dynamics.latent import LatentAutoregression
from app.volatility.dynamics.logarithmic import LogRecursion
from app.volatility.dynamics.power import PowerRecursion
from app.volatility.dynamics.shock import ShockRecursion

__all__ = [
    "Dynamics",
    "FixedPath",
    "LatentAutoregression",
    "LogRecursion",
    "PowerRecursion",
    "ShockRecursion",
]
