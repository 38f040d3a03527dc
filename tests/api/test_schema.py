"""schemathesis against a real server: no 500, and no reply outside the schema."""

import httpx
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.api.application import create_app
from app.jobs.kinds import KINDS, QUEUED
from app.schemas.data import DataRequest
from benchmarks.service import serving
from tests.api.helpers import PRICES_CSV, create, example

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]
DOCUMENT = create_app(None).openapi()
OPERATIONS = [(path, method) for path, item in DOCUMENT["paths"].items() for method in item]
KIND_AT = {kind.path: name for name, kind in KINDS.items()}
SCHEMA = schemathesis.openapi.from_dict(DOCUMENT)


@pytest.fixture(scope="module")
def server(postgres):
    limits = {"max_immediate_seconds": 1, "max_run_seconds": 1}
    with (
        serving(database_url=postgres.new_database(), workers=1, **limits) as url,
        httpx.Client(base_url=url, timeout=90, trust_env=False) as client,
    ):
        yield client


def new_id(client, path):
    collection = path.partition("/{id}")[0]
    if collection == "/v1/datasets":
        return client.post(collection, content=PRICES_CSV).json()["id"]
    if collection == "/v1/monitors":
        schemas = DOCUMENT["components"]["schemas"]
        monitor = client.post(collection, json=schemas["MonitorRequest"]["examples"][0]).json()[
            "id"
        ]
        rows = client.post(
            f"{collection}/{monitor}/rows", json=schemas["MonitorRows"]["examples"][0]
        )
        return rows.json()["id"]
    return create(client, KIND_AT.get(collection, "backtest"))["id"]


def with_sound_data(kind, body):
    """Random series are refused at once, so random options also get a turn on good data."""
    series = {*DataRequest.model_fields, "forecasts", "benchmark", "window", "series"} - {
        "scale",
        "seed",
    }
    return example(kind, **{name: value for name, value in body.items() if name not in series})


@pytest.mark.slow
@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode), ids=lambda mode: mode.value)
@pytest.mark.parametrize(("path", "method"), OPERATIONS)
def test_every_reply_is_within_the_schema(server, path, method, mode):
    operation, kind = SCHEMA[path][method], KIND_AT.get(path)
    if mode.is_negative and not ("{id}" in path or operation.query or operation.body):
        mode = schemathesis.GenerationMode.POSITIVE
    real_id = new_id(server, path) if "{id}" in path else None

    def check(case):
        reply = case.call_and_validate(base_url=str(server.base_url), checks=CHECKS)
        if kind in QUEUED and method == "post" and reply.status_code < 300:
            run = server.get(reply.headers["location"][0], params={"wait": 60}).json()
            assert (run["error"] or {}).get("code") not in ("internal_error", "worker_crashed")

    @settings(
        max_examples=15 if operation.body else 5,
        deadline=None,
        derandomize=True,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode))
    def fuzz(case):
        check(case)
        if real_id:
            case.path_parameters = {"id": real_id, "name": example("book")["series"][0]["name"]}
            if path.endswith("/events") and "wait" in (case.query or {}):
                # No event is coming, so the whole wait would be sat out.
                case.query["wait"] = 0.01
            check(case)
        elif kind and isinstance(case.body, dict):
            case.body = with_sound_data(kind, case.body)
            check(case)

    fuzz()


def test_the_schema_is_fit_for_generating_clients():
    operations = [DOCUMENT["paths"][path][method] for path, method in OPERATIONS]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    assert not [name for name in DOCUMENT["components"]["schemas"] if "-" in name or "__" in name]
    for operation in operations:
        if body := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            name = body["schema"]["$ref"].rpartition("/")[2]
            assert DOCUMENT["components"]["schemas"][name]["examples"]
