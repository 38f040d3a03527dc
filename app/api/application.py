"""Putting the service together."""

from typing import Any

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import problems
from app.api.computing import Computing
from app.api.middleware.access import DOCS_ASSETS, AccessControl
from app.api.middleware.forwarded_headers import ForwardedHeaders, HeadAsGet
from app.api.middleware.input_budget import InputBudget
from app.api.middleware.request_logging import RequestLogging
from app.api.middleware.security_policy import SecurityPolicy
from app.api.routes import (
    books,
    datasets,
    health,
    kinds,
    monitor_views,
    monitors,
    pages,
    portfolios,
    reference,
    reports,
    runs,
    series,
)
from app.api.waiting import Waiters
from app.jobs.runner import Runner

ROUTERS = [
    kinds.router,
    runs.router,
    series.router,
    reports.router,
    books.router,
    portfolios.router,
    monitors.router,
    monitor_views.router,
    datasets.router,
    reference.router,
    health.probes,
    health.router,
    pages.router,
]

_DESCRIPTION = """\
Rank volatility forecasts, test whether the lead is real, and get the optimal forecast under your \
own loss. Each POST has an example that works as it stands.

- An **error** is `actual - forecast`.
- Series have equal length and run oldest first. Row *t* of a forecast is the forecast *for* row \
*t*, and `null` is a missing value.
- VaR and ES are positive losses.
- A refusal is an RFC 9457 problem with a stable `code`, and it stores nothing.
"""


def create_app(runner: Runner | None) -> FastAPI:
    """The service on `runner`, which the caller starts and stops. Without one, only its schema."""
    app: FastAPI = FastAPIOffline(
        title="volscore",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        static_url=DOCS_ASSETS,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in ROUTERS:
        app.include_router(router)
    problems.answer_with_problems(app)
    _declare_problem_media_type(app)
    if runner:
        _attach(app, runner)
    return app


def _attach(app: FastAPI, runner: Runner) -> None:
    app.state.runner = runner
    app.state.computing = Computing(runner)
    app.state.waiters = Waiters(runner.engine)
    # The last one added sees a request first.
    # On numbers, the usual level takes seven times as long and saves little more.
    app.add_middleware(GZipMiddleware, minimum_size=1400, compresslevel=1)
    app.add_middleware(InputBudget)
    app.add_middleware(HeadAsGet)
    app.add_middleware(AccessControl, settings=runner.settings)
    app.add_middleware(RequestLogging)
    app.add_middleware(SecurityPolicy, settings=runner.settings)
    app.add_middleware(
        CORSMiddleware,
        allow_origins=runner.settings.cors_origins,
        allow_methods=["GET", "HEAD", "POST", "PATCH", "DELETE"],
        allow_headers=["Authorization", "Content-Encoding", "Idempotency-Key", "X-Request-ID"],
        expose_headers=["Content-Disposition", "Location", "Retry-After", "X-Request-ID"],
    )
    app.add_middleware(ForwardedHeaders, settings=runner.settings)


def _declare_problem_media_type(app: FastAPI) -> None:
    """FastAPI files every reply of a route under the media type of its success."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        schema = generate()
        for path in schema["paths"].values():
            for operation in path.values():
                for status, reply in operation["responses"].items():
                    if int(status) >= 400:
                        [content] = reply["content"].values()
                        reply["content"] = {problems.MEDIA_TYPE: content}
        return schema

    app.openapi = openapi  # type: ignore[method-assign]
