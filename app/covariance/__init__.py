"""Covariance forecasts: a variance model for each asset, and a correlation that joins them."""

import numpy as np

from app.covariance.dcc_likelihood import DccObjective
from app.covariance.models import AnyCovarianceModel, CovarianceModel

__all__ = ["AnyCovarianceModel", "CovarianceModel"]


def warm_up() -> None:
    """Compile the likelihood of DCC, or load it from the disk cache."""
    DccObjective(np.ones((2, 2)), np.eye(2))(np.zeros(1), np.zeros(1))
