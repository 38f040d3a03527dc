"""The routers of the API, which refuse what FastAPI would pass over or answer with a 500."""

from collections.abc import Awaitable, Callable
from functools import cached_property
from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.exceptions import RequestValidationError
from fastapi.params import Header, Path
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ValidationError

from app.api.dependencies import computing_of, runner_of
from app.api.parsing import strict_json, validation_errors
from app.api.parsing.bodies import limited
from app.api.problems import problems
from app.errors import InvalidInputError, VolscoreError

# This only documents the key. `access.AccessControl` checks it, before any route is chosen.
_KEY = HTTPBearer(
    scheme_name="key",
    description="A secret from VOLSCORE_API_KEYS. A service with no keys asks for none.",
    auto_error=False,
)


def api_router(tag: str, prefix: str = "", *statuses: int) -> APIRouter:
    """A router whose routes need a key, and read their parameters and JSON strictly.

    `statuses` are the problems that all its routes can answer with, beyond those of any route.
    """
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=StrictRoute,
        dependencies=[Depends(_KEY)],
        responses=problems(400, 401, 403, 422, 503, *statuses),
    )


class _ParsedRequest(Request):
    """Hands FastAPI the model in place of the JSON, so that nothing is parsed twice."""

    def __init__(self, request: Request, body: bytes, parsed: BaseModel) -> None:
        super().__init__(request.scope, request.receive)
        self._raw, self._parsed = body, parsed

    async def body(self) -> bytes:
        return self._raw

    async def json(self) -> Any:
        return self._parsed


def _validated(model: type[BaseModel], body: bytes) -> BaseModel:
    document = strict_json.parse(body)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise validation_errors.body_refusal(model, document, error) from None


async def _with_parsed_body(request: Request, model: type[BaseModel]) -> Request:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        detail = "Send the body as JSON, with the header Content-Type: application/json."
        raise VolscoreError("unsupported_media_type", detail)
    max_bytes = runner_of(request).settings.max_body_bytes
    body = await limited(request, max_bytes, "VOLSCORE_MAX_BODY_BYTES").body()
    return _ParsedRequest(request, body, await computing_of(request).light(_validated, model, body))


class StrictRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Any]:
        handle: Callable[[Request], Awaitable[Response]] = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            self._check_query(request)
            if self._body_model:
                request = await _with_parsed_body(request, self._body_model)
            try:
                return await handle(request)
            except RequestValidationError as error:
                raise validation_errors.parameter_refusal(error.errors()) from None

        return handle_strictly

    @cached_property
    def _body_model(self) -> type[BaseModel] | None:
        model = self.body_field and self.body_field.field_info.annotation
        return model if isinstance(model, type) and issubclass(model, BaseModel) else None

    @cached_property
    def _query_names(self) -> list[str]:
        fields = get_flat_params(self.dependant)
        return [field.alias for field in fields if not isinstance(field.field_info, Path | Header)]

    def _check_query(self, request: Request) -> None:
        for name in request.query_params:
            subject = f"The query parameter {validation_errors.shown(name)}"
            if name not in self._query_names:
                advice = validation_errors.suggestion(name, self._query_names)
                raise InvalidInputError("invalid_parameter", f"{subject} is unknown. {advice}")
            if len(request.query_params.getlist(name)) > 1:
                raise InvalidInputError("invalid_parameter", f"{subject} is given twice. Keep one.")
