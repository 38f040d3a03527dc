"""Every refusal and failure as an RFC 9457 problem."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from app.api.middleware.forwarded_headers import route_path
from app.api.replies import Replies
from app.codes import ERRORS
from app.errors import VolscoreError
from app.jobs.pool import CrashError
from app.logs import log
from app.schemas.run import Fault, Problem
from app.store.database import UNAVAILABLE, is_disk_full, log_unavailable

MEDIA_TYPE = "application/problem+json"
_RETRY_SOON = {"Retry-After": "5"}

_MEANINGS = {
    400: "The request cannot be read.",
    401: "The key is missing or wrong.",
    403: "A write from another site.",
    404: "You have nothing by this id.",
    409: "The run's status does not allow this.",
    413: "The body is over the limit, or your storage quota is used up.",
    415: "The body is not declared as JSON, or is compressed other than by gzip.",
    422: "The input is wrong, or over a limit.",
    429: "You have too many runs in progress. `Retry-After` says when to try again.",
    503: "The service or its database is away, or full. `Retry-After` says when to try again.",
}


class RefusalError(VolscoreError):
    """A refusal with more than a code and a detail: several faults, headers or its own status."""

    def __init__(
        self,
        code: str,
        detail: str,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
        status: int | None = None,
    ) -> None:
        super().__init__(code, detail)
        self.faults, self.headers, self.status = list(faults), headers, status


def problem_reply(error: VolscoreError) -> Response:
    """Its status is the one that the table of codes gives."""
    extra = error if isinstance(error, RefusalError) else RefusalError(error.code, error.detail)
    status = extra.status or (ERRORS[error.code].http_status if error.code in ERRORS else 422)
    problem = Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=error.code,
        detail=error.detail,
        errors=extra.faults or [Fault(pointer=error.pointer, detail=error.detail)],
    )
    headers = _RETRY_SOON if status in (429, 503) else extra.headers
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)


def problems(*statuses: int) -> Replies:
    """A route's `responses`: the problems that it can answer with."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def database_unavailable() -> VolscoreError:
    detail = "The database is away, or takes no writes. No accepted run is lost; try again shortly."
    return VolscoreError("database_unavailable", detail)


def _disk_full() -> VolscoreError:
    detail = (
        "The database's disk is full, so this request changed nothing. What was stored is whole, "
        "and accepted runs go on once there is room. Delete what you do not need, or ask the "
        "operator for space."
    )
    return VolscoreError("storage_full", detail)


def _methods_at(request: Request) -> str:
    """Starlette's own Allow header names only the first route that has the path."""
    methods: set[str] = set()
    for route in iter_route_contexts(request.app.routes):
        if route.methods and route.path_regex.match(route_path(request.scope)):
            methods |= route.methods
    return ", ".join(sorted(methods)) or "GET"


def _from_framework(request: Request, error: HTTPException) -> VolscoreError:
    if error.status_code == 404:
        return VolscoreError("route_not_found", "There is no such route. /docs lists them all.")
    if error.status_code == 405:
        detail = "This route does not take this method. /docs shows which do."
        return RefusalError("method_not_allowed", detail, headers={"Allow": _methods_at(request)})
    return RefusalError("bad_request", str(error.detail), (), error.headers, error.status_code)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, VolscoreError):
        return problem_reply(error)
    if isinstance(error, HTTPException):
        return problem_reply(_from_framework(request, error))
    if isinstance(error, CrashError):
        log("pool_child_died", logging.ERROR, exit_code=error.args[0])
        detail = (
            "The process computing this died twice, most likely for lack of memory. Send a "
            "smaller request, or ask the operator for more memory."
        )
        return problem_reply(VolscoreError("worker_crashed", detail))
    log_unavailable(error)
    return problem_reply(_disk_full() if is_disk_full(error) else database_unavailable())


def answer_with_problems(app: FastAPI) -> None:
    for kind in (VolscoreError, HTTPException, CrashError, *UNAVAILABLE):
        app.add_exception_handler(kind, _handle)
