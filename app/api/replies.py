"""The parts of a reply that several routes share."""

from typing import Any

from fastapi import Response

# A route's `responses`, by status.
Replies = dict[int | str, dict[str, Any]]


def json_reply(body: str, status: int = 200) -> Response:
    """For JSON that is already text, as all stored results are."""
    return Response(body, status, media_type="application/json")


def attachment(file_name: str) -> dict[str, str]:
    """The header of a download. `file_name` must hold none of a user's text."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}


def located(place: str, **declaration: Any) -> dict[str, Any]:
    """How OpenAPI declares a reply with a `Location` header, which `place` describes."""
    header = {"description": place, "schema": {"type": "string"}}
    return declaration | {"headers": {"Location": header}}
