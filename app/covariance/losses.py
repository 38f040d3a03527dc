"""Losses of a covariance forecast H against the proxy P, which is rr' summed over the horizon.

Noise in an unbiased proxy leaves each one's expected ranking intact (Patton and Sheppard 2009).
"""

from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.linalg import lapack
from typing_extensions import TypeAliasType

from app.arrays import Floats
from app.covariance.shrinkage import LEAST_EIGENVALUE, rescaled
from app.definition import Definition

# Eigenvalues cost ten times what a factor does, so they are found only after a pivot this small.
_SUSPECT_PIVOT = 1e-4


def least_eigenvalue(covariance: Floats) -> float:
    """Of the matrix with a unit diagonal, so that units have no say."""
    return float(np.linalg.eigvalsh(rescaled(covariance))[0])


class ScoredMatrix:
    """One forecast H, beside the returns that followed, which have a row for each step.

    Where H is singular, every figure that needs its inverse is NaN.
    """

    def __init__(self, covariance: Floats, returns: Floats) -> None:
        self.covariance, self.returns, self.assets = covariance, returns, len(covariance)
        factor, failed = lapack.dpotrf(covariance.T, lower=True, clean=False)
        pivots = factor.diagonal() ** 2
        if not failed and (pivots < _SUSPECT_PIVOT * covariance.diagonal()).any():
            failed = least_eigenvalue(covariance) < LEAST_EIGENVALUE
        self.log_determinant = self.distance = self.least_variance = np.nan
        self.least_variance_returns = np.full(len(returns), np.nan)
        if not failed:
            sides = np.concatenate([np.ones((1, self.assets)), returns])
            solved = lapack.dtrtrs(factor, sides.T, lower=True)[0]
            ones, whitened = solved[:, 0], solved[:, 1:]
            self.log_determinant = float(np.log(pivots).sum())
            self.distance = float(np.vdot(whitened, whitened))
            self.least_variance = 1 / float(ones @ ones)
            self.least_variance_returns = self.least_variance * (ones @ whitened)

    @cached_property
    def proxy(self) -> Floats:
        return self.returns.T @ self.returns


class MatrixLoss(Definition):
    """The cost of forecasting the covariance H."""

    steep: ClassVar[bool] = False
    """Whether the loss grows faster than the errors do."""

    @abstractmethod
    def __call__(self, scored: ScoredMatrix) -> float: ...


class MatrixQlike(MatrixLoss):
    """The Gaussian quasi-likelihood, which no change of any asset's unit can reorder."""

    formula = "ln det H + tr(H⁻¹P)"
    source = "Patton and Sheppard (2009)"

    kind: Literal["qlike"]

    def __call__(self, scored: ScoredMatrix) -> float:
        return scored.log_determinant + scored.distance


class Frobenius(MatrixLoss):
    """Squared error over every entry. It does not notice a matrix that is nearly singular."""

    formula = "the sum of the squares of all entries of P - H"
    source = "Laurent, Rombouts and Violante (2013)"
    steep = True

    kind: Literal["frobenius"]

    def __call__(self, scored: ScoredMatrix) -> float:
        errors = scored.proxy - scored.covariance
        return float(np.vdot(errors, errors))


class MinimumVariance(MatrixLoss):
    """The variance of the portfolio that H calls safest. It ignores the scale of H."""

    formula = "w'Pw, with w = H⁻¹1 / (1'H⁻¹1)"
    source = "Engle and Colacito (2006)"

    kind: Literal["minimum_variance"]

    def __call__(self, scored: ScoredMatrix) -> float:
        return float(scored.least_variance_returns @ scored.least_variance_returns)


AnyMatrixLoss = TypeAliasType(
    "AnyMatrixLoss",
    Annotated[MatrixQlike | Frobenius | MinimumVariance, Field(discriminator="kind")],
)
MATRIX_LOSSES: list[AnyMatrixLoss] = [
    MatrixQlike(kind="qlike"),
    Frobenius(kind="frobenius"),
    MinimumVariance(kind="minimum_variance"),
]
