"""The caller's own covariance forecasts: checked, and built one date at a time."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.arrays import Floats, Ints, Mask
from app.covariance.losses import least_eigenvalue
from app.errors import InvalidInputError
from app.schemas.portfolio import CovarianceForecast
from app.series.alignment import lagged
from app.services.portfolio.assets import Assets

_ROUNDING = 1e-8


@dataclass(frozen=True)
class SuppliedMatrices:
    sent: CovarianceForecast
    assets: Assets
    pointer: str
    horizon: int
    values: Floats
    """Row by row as they were sent, with a column for each pair."""
    pairs: Ints
    """Each pair of assets' column. A pair that was not sent has the last, which is empty."""
    sources: Ints
    """The row that each origin's forecast was sent on, or the last, which is empty too."""

    @classmethod
    def all_of(cls, assets: Assets) -> list[Self]:
        return [cls._of(assets, place) for place in range(len(assets.request.covariance_forecasts))]

    @classmethod
    def _of(cls, assets: Assets, place: int) -> Self:
        sent, pointer = assets.request.covariance_forecasts[place], f"/covariance_forecasts/{place}"
        rows, horizon = assets.observations[0].rows, assets.request.horizon_of(sent)
        numbers = {name: number for number, name in enumerate(assets.names)}
        values = np.full((rows + 1, len(sent.entries) + 1), np.nan)
        pairs = np.full((len(numbers), len(numbers)), -1)
        for column, entry in enumerate(sent.entries):
            at = f"{pointer}/entries/{column}"
            for name in {entry.first, entry.second} - numbers.keys():
                raise unknown_asset(name, f"'{sent.name}' has a covariance of", at)
            if pairs[pair := (numbers[entry.first], numbers[entry.second])] >= 0:
                detail = f"'{sent.name}' has '{entry.first}' with '{entry.second}' twice."
                raise InvalidInputError("invalid_covariance", f"{detail} Send it once.", at)
            values[:-1, column] = assets.observations[0].read(entry.values, f"{at}/values")
            pairs[pair] = column
        if sent.periods_per_year:
            values *= horizon / sent.periods_per_year
        # Whole matrices move together, so that no lag can mix the entries of two dates.
        own = np.where(np.isnan(values[:-1]).all(axis=1), np.nan, np.arange(rows))
        moved = lagged(own, sent.lag, assets.input_rows) if sent.lag else own
        targets, sources = assets.input_rows[horizon - 1 :], np.full(assets.rows + 1, -1)
        sources[: len(targets)] = np.nan_to_num(moved[targets], nan=-1)
        return cls(sent, assets, pointer, horizon, values, pairs, sources)

    @property
    def covered(self) -> Mask:
        """At every origin, the assets that it forecasts."""
        return ~np.isnan(self.values[np.ix_(self.sources, self.pairs.diagonal())])

    def matrix(self, origin: int) -> Floats:
        """With zeros for the assets that it does not cover. A faulty matrix is never repaired."""
        row = int(self.sources[origin])
        sent = self.values[row, self.pairs]
        variances = sent.diagonal()
        covered = ~np.isnan(variances + variances[:, None])
        matrix = np.where(covered, np.where(np.isnan(sent), sent.T, sent), 0.0)
        self._refuse(row, np.isnan(matrix), "has the variances of {} but not their covariance")
        sizes = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        unequal = np.abs(matrix - matrix.T) > _ROUNDING * sizes
        self._refuse(row, unequal, "has two different covariances of {}")
        self._refuse(row, np.diag(variances < 0), "has a negative variance of {}")
        beyond = np.abs(matrix) > (1 + _ROUNDING) * sizes
        self._refuse(row, beyond, "implies a correlation beyond ±1 for {}")
        if (least := least_eigenvalue(matrix)) < -_ROUNDING:
            raise InvalidInputError(
                "not_positive_definite",
                f"The matrix of '{self.sent.name}' in {self.assets.observations[0].named(row)} "
                f"gives some portfolio a negative variance: its correlations have an eigenvalue of "
                f"{least:.3g}. Rounding and pairwise estimates are the usual causes.",
                self.pointer,
            )
        return matrix

    def _refuse(self, row: int, faulty: Mask, fault: str) -> None:
        if faulty.any():
            pair = dict.fromkeys(f"'{self.assets.names[i]}'" for i in np.argwhere(faulty)[0])
            detail = (
                f"In {self.assets.observations[0].named(row)}, '{self.sent.name}' "
                f"{fault.format(' and '.join(pair))}. Correct it, or make that date null."
            )
            raise InvalidInputError("invalid_covariance", detail, self.pointer)


def unknown_asset(name: str, subject: str, pointer: str) -> InvalidInputError:
    detail = f"{subject} '{name}', for which there are no data. Add it to `series`, or remove it."
    return InvalidInputError("unknown_asset", detail, pointer)


def scored_assets(assets: Assets, supplied: list[SuppliedMatrices], horizon: int) -> Mask:
    """At every origin, the assets that every forecast covers and that trade on its last row."""
    traded = assets.traded[horizon - 1 :]
    scored = assets.modelled & np.pad(traded, ((0, assets.rows + 1 - len(traded)), (0, 0)))
    for forecast in supplied:
        if forecast.horizon == horizon:
            scored &= forecast.covered
    return scored
