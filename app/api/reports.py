"""A run for people to read, and its figures for a dashboard."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse

from app import report
from app.api.dependencies import Database, OwnedRun, SucceededRun, lanes_of, runner_of
from app.api.problems import problems
from app.api.routing import api_router
from app.api.runs import summary_of
from app.api.series import Horizon, series_at
from app.jobs.kinds import KINDS
from app.schemas.charts import Charts
from app.store import runs

# Parsing more JSON than this would hold up the other requests, so another process does it.
_MOST_CHARACTERS_HERE = 8_000_000

router = api_router("runs")


def _stored(run: OwnedRun, engine: Database, horizon: Horizon = None) -> report.Stored:
    if run.status != "succeeded":
        return report.Stored(summary_of(run), KINDS[run.kind].result)
    with engine.connect() as connection:
        return report.Stored(
            summary_of(run),
            KINDS[run.kind].result,
            runs.request_of(connection, run.id),
            runs.result_of(connection, run.id),
            series_at(connection, run.id, horizon),
        )


Stored = Annotated[report.Stored, Depends(_stored)]


async def _made(http: Request, make: Callable[[report.Stored], str], stored: Stored) -> str:
    lanes = lanes_of(http)
    if len(stored.request) + len(stored.result) + len(stored.series) <= _MOST_CHARACTERS_HERE:
        return await lanes.light(make, stored)
    return await lanes.heavy(http.state.owner, runner_of(http).apart, make, stored)


@router.get(
    "/v1/runs/{id}/report",
    summary="Read a run's report",
    response_class=HTMLResponse,
    responses=problems(404, 429),
)
async def get_run_report(http: Request, stored: Stored) -> Response:
    """The verdict, warnings, leaderboard and charts. A run with no result gets a page that says
    why, which reloads itself while the run goes on."""
    return HTMLResponse(await _made(http, report.report_page, stored))


@router.get(
    "/v1/runs/{id}/charts",
    summary="Get a run's charts",
    response_model=Charts,
    responses=problems(404, 409, 429),
)
async def get_run_charts(http: Request, run: SucceededRun, stored: Stored) -> Response:
    """The report's figures as Plotly JSON. Long series are thinned, keeping each high and low."""
    return Response(await _made(http, report.charts_json, stored), media_type="application/json")
