"""The API reference is made of descriptions, so nothing in it may lack one."""

import pytest

from app.api.application import create_app


@pytest.fixture(scope="module")
def document():
    return create_app(None).openapi()


def test_every_field_of_a_request_or_result_has_a_description(document):
    undescribed = [
        f"{name}.{field}"
        for name, schema in document["components"]["schemas"].items()
        for field, definition in schema.get("properties", {}).items()
        # A field with one possible value, such as a `kind`, is described by its schema.
        if not definition.get("description") and "const" not in definition
    ]
    assert undescribed == []


def test_every_route_and_parameter_has_a_description(document):
    undescribed = [
        f"{method} {path} {part.get('name', '')}"
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
        for part in (operation, *operation.get("parameters", []))
        if not part.get("description")
    ]
    assert undescribed == []
