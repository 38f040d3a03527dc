"""The correlation matrix of a window's residuals, shrunk so that its inverse can be trusted."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal

import numpy as np

from app.arrays import Floats
from app.errors import InvalidInputError
from app.phrases import in_words

Shrinkage = Literal["nonlinear", "linear", "none"]

LEAST_EIGENVALUE = 1e-10
"""A correlation matrix with a smaller eigenvalue is singular."""
_ROOT_5 = np.sqrt(5)


def rescaled(matrix: Floats) -> Floats:
    """The matrix with a unit diagonal. A row of zeros stays as it is."""
    sizes = np.sqrt(matrix.diagonal())
    factors = 1 / np.where(sizes > 0, sizes, 1.0)
    return np.asarray(matrix * factors * factors[:, None])


def correlation_target(residuals: Floats, shrinkage: Shrinkage, names: Sequence[str]) -> Floats:
    """The correlation about zero of the columns of `residuals`, which belong to these assets."""
    rows, assets = residuals.shape
    sizes = np.sqrt(np.mean(residuals**2, axis=0))
    if not sizes.all():
        raise constant_asset(names[int(sizes.argmin())], "throughout a window")
    if shrinkage == "none" and assets >= rows:
        raise InvalidInputError(
            "too_few_rows",
            f"The sample correlation of {assets} assets over {rows} rows is singular. Set "
            "`shrinkage` to nonlinear, or lengthen the window.",
            "/shrinkage",
        )
    units = residuals / sizes
    sample = units.T @ units / rows
    eigenvalues, eigenvectors = np.linalg.eigh(sample)
    zeros = max(assets - rows, 0)
    if eigenvalues[zeros] < LEAST_EIGENVALUE:
        loadings = np.abs(eigenvectors[:, zeros])
        raise copied_assets(list(compress(names, loadings > loadings.max() / 100)))
    if shrinkage == "nonlinear":
        return rescaled(eigenvectors * _shrunk(eigenvalues[zeros:], assets, rows) @ eigenvectors.T)
    intensity = linear_intensity(units, sample) if shrinkage == "linear" else 0.0
    return np.asarray((1 - intensity) * sample + intensity * np.eye(assets))


def linear_intensity(units: Floats, sample: Floats) -> float:
    """The weight of the identity matrix (Ledoit and Wolf 2004)."""
    squares = float(np.sum(sample**2))
    noise = (float(np.mean(np.sum(units**2, axis=1) ** 2)) - squares) / len(units)
    distance = squares - len(sample)
    return noise / distance if distance > max(noise, 0) else 1.0


def _shrunk(eigenvalues: Floats, assets: int, rows: int) -> Floats:
    """Every eigenvalue by Ledoit and Wolf's (2020) formula, given those that are not zero."""
    ratio, widths = assets / rows, eigenvalues * rows ** (-1 / 3)
    distances = (eigenvalues[:, None] - eigenvalues) / widths
    density = np.mean(3 * np.maximum(1 - distances**2 / 5, 0) / (4 * _ROOT_5 * widths), axis=1)
    hilbert = np.mean(_hilbert_transform(distances) / widths, axis=1)
    if assets <= rows:
        scaled = np.pi * ratio * eigenvalues
        divisor = (scaled * density) ** 2 + (1 - ratio - scaled * hilbert) ** 2
        return np.asarray(eigenvalues / divisor)
    at_zero = np.mean(_hilbert_transform(-eigenvalues / widths) / widths)
    zeros = np.full(assets - rows, 1 / (np.pi * (ratio - 1) * at_zero))
    return np.append(zeros, 1 / (np.pi**2 * eigenvalues * (density**2 + hilbert**2)))


def _hilbert_transform(y: Floats) -> Floats:
    """Of the Epanechnikov kernel. Far out its two terms cancel, so a series takes their place."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logarithm = np.log(np.abs((_ROOT_5 - y) / (_ROOT_5 + y)))
        logarithm[np.isinf(logarithm)] = 0
        near = -0.3 * y + 3 * (1 - y * y / 5) * logarithm / (4 * _ROOT_5)
        far = -(1 + (1 + 15 / (7 * y * y)) / (y * y)) / y
    return np.asarray(np.where(np.abs(y) > 100, far, near) / np.pi)


def constant_asset(name: str, when: str) -> InvalidInputError:
    return InvalidInputError(
        "constant_returns",
        f"The returns of '{name}' are constant {when}, so it has no correlation with anything. "
        "Leave out cash, which adds no risk, and make stale rows null.",
    )


def copied_assets(names: Sequence[str]) -> InvalidInputError:
    listed = in_words([f"'{name}'" for name in names])
    return InvalidInputError(
        "collinear_assets",
        f"Of {listed}, one is a copy or an exact combination of the rest, so their covariance "
        "matrix is singular. Remove it, and move its position to the rest.",
    )
