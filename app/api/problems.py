"""Every refusal and failure as an RFC 9457 problem."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException

from app import errors
from app.api.middleware.forwarded_headers import route_path
from app.jobs.pool import CrashError
from app.logs import log
from app.schemas.run import Fault, Problem
from app.store.database import UNAVAILABLE, is_disk_full, log_unavailable

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "5"}

_STATUSES: dict[type[errors.VolscoreError], int] = {
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.TooLargeError: 413,
    errors.BusyError: 429,
}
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


class RefusalError(errors.VolscoreError):
    """A refusal that only HTTP knows of, perhaps with several faults."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        faults: Sequence[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(code, detail)
        self.status = status
        self.faults = list(faults) or [Fault(pointer="", detail=detail)]
        self.headers = headers

    def reply(self) -> Response:
        problem = Problem(
            type="about:blank",
            title=HTTPStatus(self.status).phrase,
            status=self.status,
            code=self.code,
            detail=self.detail,
            errors=self.faults,
        )
        return Response(problem.model_dump_json(), self.status, self.headers, MEDIA_TYPE)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`: the problems that it can answer with."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}


def database_unavailable() -> RefusalError:
    detail = "The database is away, or takes no writes. No accepted run is lost; try again shortly."
    return RefusalError(503, "database_unavailable", detail, headers=RETRY_SOON)


def _disk_full() -> RefusalError:
    detail = (
        "The database's disk is full, so this request changed nothing. What was stored is whole, "
        "and accepted runs go on once there is room. Delete what you do not need, or ask the "
        "operator for space."
    )
    return RefusalError(503, "storage_full", detail, headers=RETRY_SOON)


def _from_domain(error: errors.VolscoreError) -> RefusalError:
    if isinstance(error, RefusalError):
        return error
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 422)
    fault = Fault(pointer=error.pointer, detail=error.detail)
    headers = RETRY_SOON if status == 429 else None
    return RefusalError(status, error.code, error.detail, [fault], headers)


def _methods_at(request: Request) -> str:
    """Starlette's own Allow header names only the first route that has the path."""
    methods: set[str] = set()
    for route in iter_route_contexts(request.app.routes):
        if route.methods and route.path_regex.match(route_path(request.scope)):
            methods |= route.methods
    return ", ".join(sorted(methods)) or "GET"


def _from_framework(request: Request, error: HTTPException) -> RefusalError:
    code, detail = {
        404: ("route_not_found", "There is no such route. /docs lists them all."),
        405: ("method_not_allowed", "This route does not take this method. /docs shows which do."),
    }.get(error.status_code, ("bad_request", str(error.detail)))
    headers = {"Allow": _methods_at(request)} if error.status_code == 405 else error.headers
    return RefusalError(error.status_code, code, detail, headers=headers)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, errors.VolscoreError):
        return _from_domain(error).reply()
    if isinstance(error, HTTPException):
        return _from_framework(request, error).reply()
    if isinstance(error, CrashError):
        log("pool_child_died", logging.ERROR, exit_code=error.args[0])
        detail = (
            "The process computing this died twice, most likely for lack of memory. Send a "
            "smaller request, or ask the operator for more memory."
        )
        return RefusalError(500, "worker_crashed", detail).reply()
    log_unavailable(error)
    return (_disk_full() if is_disk_full(error) else database_unavailable()).reply()


def answer_with_problems(app: FastAPI) -> None:
    for kind in (errors.VolscoreError, HTTPException, CrashError, *UNAVAILABLE):
        app.add_exception_handler(kind, _handle)
