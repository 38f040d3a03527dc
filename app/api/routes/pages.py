"""The home page, Swagger UI, and the files that pages load. None of it is part of the API."""

import re

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from app import report
from app.api.dependencies import CurrentSettings
from app.api.home_example import example_backtest
from app.api.middleware import security_policy
from app.api.middleware.access import DOCS_ASSETS

router = APIRouter(include_in_schema=False)


@router.get("/")
def home(request: Request) -> HTMLResponse:
    return HTMLResponse(report.home_page(report.View(request.scope.get("root_path", ""))))


@router.get("/example.json")
def example() -> JSONResponse:
    return JSONResponse(example_backtest())


@router.get("/docs")
def swagger_ui(request: Request, settings: CurrentSettings) -> Response:
    prefix = request.scope["root_path"]
    page = get_swagger_ui_html(
        openapi_url=f"{prefix}/openapi.json",
        title="API reference · volscore",
        swagger_js_url=f"{prefix}{DOCS_ASSETS}/swagger-ui-bundle.js",
        swagger_css_url=f"{prefix}{DOCS_ASSETS}/swagger-ui.css",
        swagger_favicon_url=f"{prefix}/static/icon.svg",
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    scripts = re.findall(r"<script>(.*?)</script>", bytes(page.body).decode(), re.DOTALL)
    page.headers[security_policy.HEADER] = security_policy.policy(settings, scripts)
    return page


@router.get("/static/{name}")
def static_file(name: str, request: Request) -> Response:
    path = report.static_files().get(name)
    if path is None:
        raise HTTPException(404)
    reply = StaticFiles().file_response(path, path.stat(), request.scope)
    # Kept, but checked on each use, so that an upgrade never meets an old script.
    reply.headers["Cache-Control"] = "no-cache"
    return reply
