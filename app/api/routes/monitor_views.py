"""A monitor's series, charts and page, which are made from its rows when they are asked for."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Annotated

from anyio import to_thread
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Engine

from app import report
from app.api.appending import load
from app.api.dependencies import Database, Owner, computing_of
from app.api.parsing.strict_routes import api_router
from app.api.replies import attachment, json_reply
from app.api.routes.monitors import MonitorId
from app.api.routes.reports import View, page_reply
from app.api.spreadsheets import CsvResponse, series_csv
from app.jobs.admission import HEAVY_SECONDS
from app.report.monitor import monitor_document, monitor_page
from app.report.monitor_record import AuditTrail
from app.report.wording import Titles
from app.schemas.charts import Charts
from app.schemas.monitor_state import Amendment, MonitorCells, MonitorEvent, MonitorSeries
from app.services.monitor import Monitor
from app.store import monitors

router = api_router("monitors", "/v1/monitors/{id}", 404, 429)

_AMENDMENTS_SHOWN = 200


def _loaded(monitor_id: MonitorId, owner: Owner, engine: Database) -> Monitor:
    return load(engine, owner, monitor_id)[1]


Loaded = Annotated[Monitor, Depends(_loaded)]


async def _rendered(http: Request, make: Callable[[Monitor], str], monitor: Monitor) -> str:
    is_heavy = monitor.series_seconds() > HEAVY_SECONDS
    return await computing_of(http).run(http.state.owner, is_heavy, make, monitor)


def _series_json(monitor: Monitor) -> str:
    return monitor.series().model_dump_json()


def _series_csv(monitor: Monitor) -> str:
    return series_csv(monitor.series())


def _charts_json(monitor: Monitor) -> str:
    document = monitor_document(monitor.definition, monitor.state, monitor.series(), Titles())
    return Charts(items=list(document.charts())).model_dump_json()


def _cells_json(monitor: Monitor) -> str:
    return monitor.cells().model_dump_json()


def _page(view: report.View, trail: AuditTrail, monitor: Monitor) -> str:
    data_hash = hashlib.sha256(_cells_json(monitor).encode()).hexdigest() if view.download else None
    return monitor_page(monitor.definition, monitor.state, monitor.series(), view, trail, data_hash)


def _with_audit_trail(engine: Engine, owner: str, monitor_id: str) -> tuple[Monitor, AuditTrail]:
    stored, monitor = load(engine, owner, monitor_id)
    shown = min(stored.amendments, _AMENDMENTS_SHOWN)
    with engine.connect() as connection:
        events = monitors.events_of_kinds(connection, stored, ("amended", "withdrawn"))
        latest = monitors.amendments_after(connection, monitor_id, stored.amendments - shown, shown)
    return monitor, AuditTrail(
        [MonitorEvent.model_validate_json(each) for each in events],
        [Amendment.model_validate_json(each) for each in latest],
        stored.amendments,
    )


@router.get("/rows", summary="Get a monitor's stored values", response_model=MonitorCells)
async def get_monitor_rows(http: Request, monitor: Loaded) -> Response:
    """Gives the values as they were sent. A downloaded page records this reply's SHA-256."""
    return json_reply(await _rendered(http, _cells_json, monitor))


@router.get("/series", summary="Get a monitor's series", response_model=MonitorSeries)
async def get_monitor_series(http: Request, monitor: Loaded) -> Response:
    """Gives the outcomes, each forecast as it was scored, and the path of each test."""
    return json_reply(await _rendered(http, _series_json, monitor))


@router.get("/series.csv", summary="Download a monitor's series", response_class=CsvResponse)
async def get_monitor_series_csv(http: Request, monitor: Loaded) -> Response:
    """Gives the outcomes and forecasts as CSV. A missing value is an empty cell."""
    headers = attachment(f"monitor-{monitor.state.id}.csv")
    return CsvResponse(await _rendered(http, _series_csv, monitor), headers=headers)


@router.get("/charts", summary="Get a monitor's charts", response_model=Charts)
async def get_monitor_charts(http: Request, monitor: Loaded) -> Response:
    """Gives the page's figures as Plotly JSON. There are none until a row is scored."""
    return json_reply(await _rendered(http, _charts_json, monitor))


@router.get("/report", summary="Read a monitor's page", response_class=HTMLResponse)
async def get_monitor_report(
    http: Request, monitor_id: MonitorId, owner: Owner, engine: Database, view: View
) -> Response:
    """Gives an HTML page with today's state, the next forecasts, and each test through time."""
    monitor, trail = await to_thread.run_sync(_with_audit_trail, engine, owner, monitor_id)
    page = await _rendered(http, partial(_page, view, trail), monitor)
    return page_reply(page, view, f"monitor-{monitor.state.id}")
