"""The usual mistakes with the forecast behind a `supplied` model."""

from collections.abc import Iterator, Sequence

from app.errors import Notice
from app.schemas.data import SuppliedForecast
from app.services.inputs.checks import point_forecasts
from app.services.inputs.checks.rows import CheckedRows
from app.services.inputs.observations import Actuals, Observations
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
