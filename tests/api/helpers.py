"""Requests and assertions that the tests of the service share."""

from copy import deepcopy

from sqlalchemy import func, select

from app.jobs.kinds import KINDS, QUEUED
from app.store.tables import metadata

PRICES_CSV = "Date,Close\n" + "".join(
    f"2024-01-{day:02},{100 + day * 7 % 5}\n" for day in range(1, 29)
)


def example(kind, **fields):
    """The request that the API reference shows for a kind of run."""
    return deepcopy(KINDS[kind].request.model_config["json_schema_extra"]["examples"][0]) | fields


def post(client, kind, body=None, wait=60, **options):
    parameters = {"wait": wait} if kind in QUEUED else {}
    body = example(kind) if body is None else body
    return client.post(KINDS[kind].path, json=body, params=parameters, **options)


def create(client, kind, body=None, **options):
    """The run that a request makes."""
    reply = post(client, kind, body, **options)
    assert reply.status_code in (201, 202), reply.text
    return reply.json()


def read(client, run, **parameters):
    reply = client.get(f"{KINDS[run['kind']].path}/{run['id']}", params=parameters)
    assert reply.status_code == 200, reply.text
    return reply.json()


def problem(reply, status, code):
    """The body of a reply that must be this problem."""
    assert reply.headers["content-type"] == "application/problem+json", reply.text
    body = reply.json()
    assert (reply.status_code, body["status"], body["code"]) == (status, status, code), body
    assert body["errors"]
    return body


def stored_rows(client):
    """The number of rows in each of our tables that has any, heartbeats aside."""
    with client.app.state.runner.engine.connect() as connection:
        counts = {
            name: connection.scalar(select(func.count()).select_from(table))
            for name, table in metadata.tables.items()
        }
    return {name: count for name, count in counts.items() if count and name != "workers"}
