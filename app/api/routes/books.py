"""What a book has beyond other runs: a list of its own, each series' results, and an export."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Request, Response
from fastapi.responses import HTMLResponse

from app import report
from app.api.book_exports import results_csv
from app.api.dependencies import Database, OwnedRun, SucceededRun
from app.api.parsing.strict_routes import api_router
from app.api.problems import problems
from app.api.replies import json_reply
from app.api.routes.kinds import check_kind
from app.api.routes.reports import View, page_reply, rendered
from app.api.routes.runs import list_router, summary_of
from app.api.routes.series import Horizon, chosen_horizon
from app.api.spreadsheets import CsvResponse
from app.errors import ConflictError
from app.schemas.backtest import BacktestResult
from app.schemas.book import BookResult
from app.schemas.common import RunSeries, RunWarning
from app.store import books, runs
from app.store.runs import Output, StoredRun

one_book = api_router("books", "/v1/books/{id}", 404, 409)

_NAME = (
    "The series' name, which may hold a slash. A final tab (`%09`) is dropped, so add one to the "
    "name `.` or `..`, which an HTTP client would otherwise take for a folder."
)


@dataclass(frozen=True)
class _Scored:
    run: StoredRun
    position: int
    name: str
    output: Output


def _scored(
    run: OwnedRun, name: Annotated[str, Path(description=_NAME)], engine: Database
) -> _Scored:
    check_kind(run, "book")
    name = name.removesuffix("\t")
    with engine.connect() as connection:
        position = books.named(connection, run.id, name).position
        stored = books.output_of(connection, run.id, position)
    if stored is None:
        detail = f"The book's status is {run.status}, and this series has not been scored."
        raise ConflictError("run_not_succeeded", detail)
    if stored.output is None:
        assert stored.error is not None
        detail = (
            f"The series could not be scored ({stored.error['code']}). {stored.error['detail']}"
        )
        raise ConflictError("series_failed", detail)
    return _Scored(run, position, name, stored.output)


Scored = Annotated[_Scored, Depends(_scored)]


def _rows(series: Scored, engine: Database, horizon: Horizon = None) -> str:
    with engine.connect() as connection:
        horizons = books.horizons_of(connection, series.run.id, series.position)
        chosen = chosen_horizon(horizons, horizon) or 0
        return books.rows_of(connection, series.run.id, series.position, chosen)


Rows = Annotated[str, Depends(_rows)]


@one_book.get(
    "/series/{name:path}", summary="Get one series' backtest", response_model=BacktestResult
)
async def get_book_series(series: Scored) -> Response:
    """Gives the result that the series would have alone, with no adjustment for the other series.
    The result can be read as soon as the series is scored."""
    return json_reply(series.output.result)


@one_book.get("/rows/{name:path}", summary="Get one series' rows", response_model=RunSeries)
async def get_book_series_rows(rows: Rows) -> Response:
    """Gives the actual values and each forecast, row by row, in the series' own units."""
    return json_reply(rows)


def _stored(series: Scored, rows: Rows, engine: Database) -> report.Stored:
    with engine.connect() as connection:
        request = books.request_of(connection, series.run.id, series.position)
    warnings = [RunWarning.model_validate(warning) for warning in series.output.warnings]
    run = summary_of(series.run).model_copy(update={"warnings": warnings})
    return report.Stored(run, BacktestResult, request, series.output.result, rows)


@one_book.get(
    "/reports/{name:path}",
    summary="Read one series' report",
    response_class=HTMLResponse,
    responses=problems(429),
)
async def get_book_series_report(
    http: Request, series: Scored, stored: Annotated[report.Stored, Depends(_stored)], view: View
) -> Response:
    """Gives the HTML report that the series' backtest would have alone."""
    page = await rendered(http, partial(report.series_page, name=series.name, view=view), stored)
    return page_reply(page, view, f"book-{series.run.id}-series-{series.position}")


@one_book.get("/results.csv", summary="Download a book's results", response_class=CsvResponse)
def get_book_results_csv(run: SucceededRun, engine: Database) -> Response:
    """Gives a CSV line for each series, horizon and forecast, and another for each tail
    probability. A line has the forecast's standing after adjustment, and its next figures."""
    check_kind(run, "book")
    with engine.connect() as connection:
        result = runs.result_of(connection, run.id)
    return results_csv(run.id, BookResult.model_validate_json(result))


router = APIRouter()
router.include_router(list_router("book", "Lists your books, newest first, without their results."))
router.include_router(one_book)
