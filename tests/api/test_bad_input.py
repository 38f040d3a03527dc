"""Bad input gets a 4xx that says where, never a 500, and stores nothing."""

import json

import pytest

from app.api.parsing.validation_errors import MAX_FAULTS
from app.jobs.kinds import KINDS
from tests.api.helpers import example, post, problem, stored_rows

JSON = {"Content-Type": "application/json"}


def with_literal(kind, path, literal):
    """The kind's example as text, with `literal` written at `path` as it stands."""
    body = node = example(kind)
    for part in path[:-1]:
        node = node[part]
    node[path[-1]] = "HERE"
    return json.dumps(body).replace('"HERE"', literal)


def refused(client, kind, content, status, code):
    body = problem(client.post(KINDS[kind].path, content=content, headers=JSON), status, code)
    assert stored_rows(client) == {}
    return body


def faults(client, kind, **fields):
    body = refused(client, kind, json.dumps(example(kind, **fields)), 422, "invalid_request")
    return {fault["pointer"]: fault["detail"] for fault in body["errors"]}


@pytest.mark.parametrize(
    "literal",
    ["NaN", '"NaN"', "Infinity", "-Infinity", "1e999", "9" * 400, "9" * 5000, "true", "[1]", "{}"],
    ids=lambda literal: literal[:12],
)
@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("evaluation", ("forecasts", 1, "values", 2)),
        ("backtest", ("returns", 3)),
        ("simulation", ("loss", "under")),
    ],
)
def test_what_is_not_a_finite_number_is_refused_by_position(any_client, kind, path, literal):
    body = refused(any_client, kind, with_literal(kind, path, literal), 422, "invalid_request")
    pointer = "".join(f"/{part}" for part in path)
    assert [fault["pointer"] for fault in body["errors"]] == [pointer]
    assert body["detail"].startswith(f"{pointer} must be a")


@pytest.mark.parametrize("literal", [r'"a\u0000"', r'"a\ud800"', r'"a\udc00b"'])
@pytest.mark.parametrize("path", [("label",), ("forecasts", 0, "name"), ("returns", 1)])
def test_text_that_cannot_be_stored_is_refused_by_position(any_client, path, literal):
    content = with_literal("evaluation", path, literal)
    body = refused(any_client, "evaluation", content, 422, "invalid_text")
    assert body["errors"][0]["pointer"] == "".join(f"/{part}" for part in path)
    assert "at character 1" in body["detail"]


@pytest.mark.parametrize(
    ("content", "status", "code", "place"),
    [
        (b"", 400, "malformed_json", "empty"),
        (b'{"returns": [1,\n 2,]}', 400, "malformed_json", "line 2"),
        (b'{"label": "\xff"}', 400, "malformed_json", "byte 11"),
        (b'{"label": "a\x00"}', 422, "invalid_text", "line 1, column 13"),
        (b'{"returns": [1,\x00 2]}', 422, "invalid_text", "line 1, column 16"),
        (b"[]", 422, "invalid_request", "The body must be an object"),
        (b"null", 422, "invalid_request", "The body must be an object"),
        (rb'{"model": {"\ud800": 1}}', 422, "invalid_text", "/model"),
        (rb'{"dates": ["2020-01-01", "\u0000"]}', 422, "invalid_text", "/dates/1"),
        (b'{"model": {"kind": "garch", "kind": "sv"}}', 422, "duplicate_field", "/model/kind"),
        (b'{"returns":' + b"[" * 20 + b"]" * 20 + b"}", 422, "nested_too_deeply", "/returns/0/0"),
        (b'{"label": "[[[", "a":' + b"[" * 200_000, 422, "nested_too_deeply", "character 36"),
        (b'{"returns": [' + b"[]," * 30_000 + b"1]}", 422, "too_many_items", "limit of 20,000"),
        (json.dumps({"returns": dict.fromkeys(range(500))}), 422, "too_many_items", "/returns"),
        (b'{"seed": 1' + b"0" * 30 + b"}", 422, "invalid_request", "/seed must be a whole number"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_body_that_cannot_be_read_says_where(any_client, content, status, code, place):
    assert place in refused(any_client, "forecast", content, status, code)["detail"]


@pytest.mark.parametrize(
    ("kind", "fields", "pointer", "advice"),
    [
        ("forecast", {"horizn": 2}, "/horizn", "Did you mean `horizon`?"),
        ("forecast", {"a/b~": 2}, "/a~1b~0", "Known here: label"),
        ("forecast", {"model": {"kind": "garch", "arch_lag": 2}}, "/model/arch_lag", "`arch_lags`"),
        ("forecast", {"model": {"kind": "garch", "garch": 2}}, "/model/garch", "is not a field"),
        ("forecast", {"model": {"kind": "har", "decay": 0.9}}, "/model/decay", "is not a field"),
        ("forecast", {"model": {"kind": "GARCH"}}, "/model/kind", "Did you mean `garch`?"),
        ("forecast", {"model": {"kind": ["garch"]}}, "/model/kind", "cannot be an array"),
        ("forecast", {"model": {}}, "/model/kind", "riskmetrics"),
        ("forecast", {"model": "garch"}, "/model", "must be an object"),
        ("forecast", {"losses": [{"kind": "linex"}]}, "/losses/0/a", "is required"),
        ("forecast", {"target": "vol"}, "/target", "'variance'"),
        ("forecast", {"horizon": 0}, "/horizon", "greater than or equal to 1, not 0"),
        ("forecast", {"horizon": "2"}, "/horizon", "not '2'"),
        ("forecast", {"returns": []}, "/returns", "must not be empty"),
        ("forecast", {"returns": 1}, "/returns", "must be an array"),
        ("forecast", {"label": "a\nb"}, "/label", "no control characters"),
        ("forecast", {"dates": ["01/02/2020"]}, "/dates/0", "2024-01-31"),
        ("backtest", {"horizons": [1, 1]}, "/horizons", "appears twice"),
        ("evaluation", {"analyses": ["murfy"]}, "/analyses/0", "'murphy'"),
        ("evaluation", {"analyses": [{"kind": "murphy", "x": 1}]}, "/analyses/0/x", "not a field"),
        (
            "evaluation",
            {"analyses": [{"kind": "murphy", "name": 1}]},
            "/analyses/0/name",
            "not a field",
        ),
        (
            "backtest",
            {
                "models": [
                    {
                        "kind": "garch",
                        "predictor": {"kind": "mean", "knid": {}},
                    }
                ]
            },
            "/models/0/predictor/knid",
            "Did you mean `kind`?",
        ),
    ],
)
def test_a_fault_has_a_true_pointer_and_advice(client, kind, fields, pointer, advice):
    found = faults(client, kind, **fields)
    assert list(found) == [pointer]
    assert found[pointer].startswith(pointer)
    assert advice in found[pointer]


def test_faults_are_bounded_in_number_and_length(client):
    found = faults(client, "forecast", **{f"{number}{'x' * 5000}": 1 for number in range(60)})
    assert len(found) == MAX_FAULTS
    assert max(map(len, found.values())) < 1000


@pytest.mark.parametrize("kind", ["forecast", "backtest"])
def test_a_refusal_by_the_numerics_stores_nothing(any_client, kind):
    reply = post(any_client, kind, example(kind, returns=[0.1, -0.2, 0.3]))
    assert reply.status_code == 422
    assert stored_rows(any_client) == {}


@pytest.mark.parametrize(
    ("address", "status", "code", "advice"),
    [
        ("/v1/runs/a%00", 400, "invalid_text", "Byte 10 of the path"),
        ("/v1/runs/%ed%a0%80", 400, "invalid_text", "Byte 9 of the path"),
        ("/v1/runs?label=%00", 400, "invalid_text", "Byte 6 of the query"),
        ("/v1/datasets?cursor=%ff", 400, "invalid_text", "Byte 7 of the query"),
        ("/v1/runs/" + "é" * 3000, 404, "run_not_found", "/v1/runs"),
        ("/v1/runs?cursor=nonsense", 422, "invalid_cursor", "next_cursor"),
        (f"/v1/runs?cursor={'9' * 30}_a", 422, "invalid_cursor", "next_cursor"),
        ("/v1/runs?lable=a", 422, "invalid_parameter", "Did you mean `label`?"),
        ("/v1/runs?limit=1&limit=2", 422, "invalid_parameter", "twice"),
        (f"/v1/runs?limit={'9' * 5000}", 422, "invalid_parameter", "`limit`"),
        ("/v1/runs?status=done", 422, "invalid_parameter", "'succeeded'"),
        ("/v1/proxy-distortions?degrees_of_freedom=nan", 422, "invalid_parameter", "finite"),
        ("/v2/runs", 404, "route_not_found", "/docs"),
        ("/v1/evaluations", 405, "method_not_allowed", "/docs"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_address_is_explained(any_client, address, status, code, advice):
    assert advice in problem(any_client.get(address), status, code)["detail"]


def test_the_latest_possible_cursor_is_a_first_page(any_client):
    assert any_client.get(f"/v1/runs?cursor={'9' * 17}_f").status_code == 200


@pytest.mark.parametrize("wait", ["nan", "inf", "-1", "61"])
def test_waiting_is_bounded(client, wait):
    body = problem(post(client, "backtest", wait=wait), 422, "invalid_parameter")
    assert "`wait`" in body["detail"]


@pytest.mark.parametrize("key", [b"", b"a\x00", b"\xff\xfe", b"k" * 201])
def test_a_bad_idempotency_key_is_refused(any_client, key):
    reply = post(any_client, "evaluation", headers={"Idempotency-Key": key})
    assert "Idempotency-Key" in problem(reply, 422, "invalid_parameter")["detail"]


def test_json_must_be_declared_and_may_have_a_byte_order_mark(client):
    content = json.dumps(example("evaluation")).encode("utf-8-sig")
    problem(client.post("/v1/evaluations", content=content), 415, "unsupported_media_type")
    headers = {"Content-Type": "Application/JSON; charset=utf-8"}
    assert client.post("/v1/evaluations", content=content, headers=headers).status_code == 201
