"""A run for people to read, and its figures for a dashboard."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Engine

from app import report
from app.api.book_exports import request_json
from app.api.dependencies import Database, OwnedRun, SucceededRun, computing_of, runner_of
from app.api.parsing.strict_routes import api_router
from app.api.replies import attachment, json_reply
from app.api.routes.runs import summary_of
from app.api.routes.series import Horizon, series_at
from app.errors import ConflictError
from app.jobs.kinds import KINDS
from app.schemas.charts import Charts
from app.store import books, runs

# Parsing more JSON than this would hold up the other requests, so another process does it.
_MOST_CHARACTERS_HERE = 8_000_000

router = api_router("runs", "/v1/runs/{id}", 404, 409, 429)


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
            request_is_whole=run.kind != "book",
        )


def _with_book_data(engine: Engine, stored: report.Stored) -> report.Stored:
    """A download records a book's series too, unless they would make it unwieldy."""
    with engine.connect() as connection:
        if books.request_bytes(connection, stored.run.id) > _MOST_CHARACTERS_HERE:
            return stored
    request = b"".join(request_json(engine, stored.run.id)).decode()
    return replace(stored, request=request, request_is_whole=True)


async def _view(
    http: Request,
    download: Annotated[
        bool, Query(description="Whether to give one offline file that also records the request.")
    ] = False,
) -> report.View:
    return report.View(http.scope.get("root_path", ""), download)


Stored = Annotated[report.Stored, Depends(_stored)]
View = Annotated[report.View, Depends(_view)]
Extended = Annotated[
    bool, Query(description="Also give the kinds of chart that a client of 0.1 does not know.")
]


def page_reply(page: str, view: report.View, file_name: str) -> Response:
    """`file_name` has no extension, and must hold none of a user's text."""
    return HTMLResponse(page, headers=attachment(f"{file_name}.html") if view.download else None)


async def rendered(http: Request, make: Callable[[report.Stored], str], stored: Stored) -> str:
    """In this process, or in another if there is much to parse."""
    is_heavy = len(stored.request) + len(stored.result) + len(stored.series) > _MOST_CHARACTERS_HERE
    return await computing_of(http).run(http.state.owner, is_heavy, make, stored)


@router.get("/report", summary="Read a run's report", response_class=HTMLResponse)
async def get_run_report(http: Request, stored: Stored, view: View) -> Response:
    """Gives an HTML page with the decision, next forecasts, warnings, ranking and charts. A run
    with no result gets a page that says why, which reloads itself while the run goes on."""
    if view.download and not stored.result:
        detail = f"The run's status is {stored.run.status}, so it has no report to download."
        raise ConflictError("run_not_succeeded", detail)
    if view.download and not stored.request_is_whole:
        stored = await computing_of(http).light(_with_book_data, runner_of(http).engine, stored)
    page = await rendered(http, partial(report.report_page, view=view), stored)
    return page_reply(page, view, f"{stored.run.kind}-{stored.run.id}")


@router.get("/charts", summary="Get a run's charts", response_model=Charts)
async def get_run_charts(
    http: Request, run: SucceededRun, stored: Stored, extended: Extended = False
) -> Response:
    """Gives the report's figures as Plotly JSON. Long series are thinned, but keep their peaks."""
    charts = await rendered(http, partial(report.charts_json, extended=extended), stored)
    return json_reply(charts)
