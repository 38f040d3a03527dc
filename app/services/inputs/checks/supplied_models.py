"""The usual mistakes with the forecast behind a `supplied` model."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.errors import Notice
from app.schemas.data import SuppliedForecast
from app.services.inputs.checks import point_forecasts
from app.services.inputs.checks.rows import CheckedRows
from app.services.inputs.observations import Actuals, Observations, ObservedRegressor
from app.services.inputs.point_forecasts import PointForecast
from app.volatility.model import Model
from app.volatility.models.supplied import supplied_in


def supplied_warnings(models: Sequence[Model], data: Observations, since: int) -> Iterator[Notice]:
    supplied = [each for model in models for each in supplied_in(model)]
    for name in sorted({each.regressor for each in supplied} & data.regressors.keys()):
        regressor, rows = data.regressors[name], CheckedRows(Actuals(data), since)
        values = data.lagged(regressor.values, int(not regressor.known_in_advance))
        sent = SuppliedForecast.model_construct(
            name=name, values=name, unit=regressor.unit, periods_per_year=regressor.periods_per_year
        )
        # A calibration puts the level right, whatever the unit.
        if any(each.regressor == name and each.calibration == "none" for each in supplied):
            forecast = PointForecast(sent, values, "variance", rows.actuals, "/regressors")
            yield from point_forecasts.unit(forecast, rows)
        if rows.seen_ahead(rows.of(values), "variance"):
            fix = (
                "remove its `known_in_advance`" if regressor.known_in_advance else "check its dates"
            )
            yield Notice(
                "look_ahead",
                f"The regressor '{name}' moves with outcomes that were not yet known when it "
                f"should have been made, which flatters it. If it is dated by the row on which it "
                f"was made, {fix}.",
            )
        elif not regressor.known_in_advance:
            yield from _dated_by_target(name, regressor, rows)


def _dated_by_target(
    name: str, regressor: ObservedRegressor, rows: CheckedRows
) -> Iterator[Notice]:
    """A forecast that is dated by its origin moves with the outcome on its own row."""
    values = rows.of(regressor.values)
    if rows.seen_ahead(values, "variance"):
        return
    remedy = (
        "set its `known_in_advance` to true, and send the next row's forecast in an extra last "
        "row whose other series are null."
    )
    if rows.seen_ahead(np.append(values[1:], np.nan), "variance"):
        yield Notice(
            "stale_forecast",
            f"The regressor '{name}' moves with the outcome of the row before, and not with that "
            "of its own row, so it seems to be dated by the row that it is for. It was used a row "
            "late: the forecast for the next row is the one that you made for the last row. To "
            f"correct that, {remedy}",
        )
    else:
        yield Notice(
            "forecast_dating_assumed",
            f"Each value of the regressor '{name}' was taken as the variance of the row after its "
            "own, and the data cannot confirm that. If it is dated by the row that it is for, the "
            f"forecast for the next row is stale. In that case, {remedy}",
        )
