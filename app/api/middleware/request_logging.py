"""A request's id, its log line and its metrics, and the reply when all else has failed."""

import logging
import re
import time
import uuid
from http import HTTPMethod

from prometheus_client import Counter, Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.middleware.access import PROBES
from app.api.problems import problem_reply
from app.errors import VolscoreError
from app.jobs.pool import TaskError
from app.logs import describe_failure, log, request_id

REQUESTS = Counter("volscore_requests", "HTTP requests.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram(
    "volscore_request_seconds",
    "Time to answer an HTTP request.",
    ["method", "route"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
)

_USABLE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_CLIENT_LEFT = 499


class RequestLogging:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        identity = offered if _USABLE_ID.fullmatch(offered) else uuid.uuid4().hex
        status = _CLIENT_LEFT
        started = time.perf_counter()

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = identity
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        token = request_id.set(identity)
        try:
            await self._app(scope, receive, send_marked)
        except ClientDisconnect:
            pass
        except Exception as error:
            cause = error.args[0] if isinstance(error, TaskError) else describe_failure(error)
            log("request_raised", logging.ERROR, **cause)
            if status == _CLIENT_LEFT:
                detail = (
                    "The service failed. The fault is its own, not the request's: ask the "
                    f"operator to look in the log for request {identity}."
                )
                reply = problem_reply(VolscoreError("internal_error", detail))
                await reply(scope, receive, send_marked)
        finally:
            _record(scope, status, time.perf_counter() - started)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # The route's pattern, never the path or query: those are the caller's text.
    route = getattr(scope.get("route"), "path", "other")
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
    REQUESTS.labels(method, route, status).inc()
    REQUEST_SECONDS.labels(method, route).observe(seconds)
    level = logging.DEBUG if route in PROBES else logging.INFO
    log("request", level, method=method, route=route, status=status, seconds=round(seconds, 4))
