"""What is kept of one forecast at one horizon: a few figures for each origin, and no matrix."""

from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Mask, listed
from app.covariance.losses import MATRIX_LOSSES, ScoredMatrix

ListedFigures = list[list[list[float | None]]]


class Figures(NamedTuple):
    """Each array has the origins on its last axis, and NaN where a figure does not exist."""

    losses: Floats
    """A row for each of `MATRIX_LOSSES`."""
    levels: Floats
    """The geometric mean of H's eigenvalues, and the least variance that H allows a portfolio."""
    ratios: Floats
    """The Mahalanobis ratio, the diagonal ratio, and the z of the minimum-variance portfolio."""
    assets: Floats
    """One row: how many were scored."""
    moments: Floats
    """The portfolio's mean and variance."""
    risk: Floats
    """Its VaR and ES in turn for each probability, and then the outcome's PIT."""

    @classmethod
    def blank(cls, origins: int, probabilities: int) -> "Figures":
        rows = len(MATRIX_LOSSES), 2, 3, 1, 2, 2 * probabilities + 1
        return cls(*(np.full((count, origins), np.nan) for count in rows))

    @classmethod
    def joined(cls, parts: list[ListedFigures]) -> "Figures":
        """From those of consecutive runs of origins."""
        arrays = zip(*parts, strict=True)
        return cls(*(np.hstack([np.array(own, dtype=float) for own in each]) for each in arrays))

    def listed(self) -> ListedFigures:
        return [[listed(row) for row in array] for array in self]

    def score(self, place: int, covariance: Floats, returns: Floats, kept: Mask) -> None:
        """Note how one origin's matrix fared on the `kept` assets, whose returns followed."""
        if not kept.all():
            if not kept.any():
                return
            covariance, returns = covariance[np.ix_(kept, kept)], returns[:, kept]
        scored = ScoredMatrix(covariance, returns)
        variances, self.assets[0, place] = covariance.diagonal(), scored.assets
        self.losses[:, place] = [loss(scored) for loss in MATRIX_LOSSES]
        self.levels[:, place] = (
            np.exp(scored.log_determinant / scored.assets),
            scored.least_variance,
        )
        self.ratios[:, place] = (
            scored.distance / scored.assets,
            (returns**2 / variances).sum() / scored.assets if variances.all() else np.nan,
            scored.least_variance_returns.sum() / np.sqrt(scored.least_variance),
        )
