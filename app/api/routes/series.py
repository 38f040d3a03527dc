"""The rows behind a run's figures, as JSON and as CSV."""

from typing import Annotated

from fastapi import Depends, Query, Response
from sqlalchemy import Connection

from app.api.book_exports import rows_csv
from app.api.dependencies import Database, SucceededRun
from app.api.parsing.strict_routes import api_router
from app.api.replies import attachment, json_reply
from app.api.spreadsheets import CsvResponse, series_csv
from app.errors import InvalidInputError, NotFoundError
from app.schemas.common import RunSeries
from app.store import runs

router = api_router("runs", "/v1/runs/{id}", 404, 409)

Horizon = Annotated[
    int | None, Query(ge=1, description="The horizon to give, in rows. Defaults to the shortest.")
]


def chosen_horizon(horizons: list[int], horizon: int | None) -> int | None:
    if horizon is not None and horizon not in horizons:
        advice = f"must be one of this run's: {horizons}" if horizons else "does not apply here"
        raise InvalidInputError("unknown_horizon", f"The query parameter `horizon` {advice}.")
    return horizon or min(horizons, default=None)


def series_at(connection: Connection, run_id: str, horizon: int | None) -> str:
    """The stored JSON, which is empty for a run that has no series."""
    chosen = chosen_horizon(runs.horizons_of(connection, run_id), horizon)
    return runs.series_of(connection, run_id, chosen) if chosen else ""


def _stored_series(run: SucceededRun, engine: Database, horizon: Horizon = None) -> str:
    with engine.connect() as connection:
        if series := series_at(connection, run.id, horizon):
            return series
    raise NotFoundError("no_series", f"This {run.kind} has no series. All of it is in its result.")


StoredSeries = Annotated[str, Depends(_stored_series)]


@router.get("/series", summary="Get a run's series", response_model=RunSeries)
async def get_run_series(series: StoredSeries) -> Response:
    """Gives the actual values and each forecast, row by row. For a book it gives their means by
    date, with each series in units of its own size."""
    return json_reply(series)


@router.get("/series.csv", summary="Download a run's series", response_class=CsvResponse)
def get_run_series_csv(run: SucceededRun, stored: StoredSeries, engine: Database) -> Response:
    """Gives the actual values and each forecast as CSV. A missing value is an empty cell. A book
    gives every series' own rows, one series after another."""
    series = RunSeries.model_validate_json(stored)
    if run.kind == "book":
        return rows_csv(engine, run.id, series.horizon)
    filename = f"{run.kind}-{run.id}-horizon-{series.horizon}.csv"
    return CsvResponse(series_csv(series), headers=attachment(filename))
