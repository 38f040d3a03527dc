"""A monitor stored by the first release that had them opens, and goes on. Never edit its file."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from app.store import monitors
from tests.monitors.helpers import Watch, comparable, history, part

FROZEN = json.loads(Path(__file__).with_name("format_1.json").read_text())


def test_the_first_format_opens_and_takes_more_rows(any_client):
    record = FROZEN["monitor"]
    moments = {name: datetime.fromisoformat(record[name]) for name in ("created_at", "updated_at")}
    stored = monitors.StoredMonitor(**record | moments)
    blocks = [(dates, bytes.fromhex(content)) for dates, content in FROZEN["blocks"]]
    with any_client.app.state.runner.engine.begin() as connection:
        monitors.add(connection, monitors.StoredMonitor(**record | moments | {"revision": 0}))
        assert monitors.advance(connection, stored, 0, blocks, FROZEN["events"])

    fresh, old = (Watch(any_client, json.loads(stored.definition)) for _ in range(2))
    old.path, before = f"/v1/monitors/{stored.id}", json.loads(stored.state)
    assert old.get() == before
    assert old.events() == [json.loads(event) for event in FROZEN["events"]]
    assert before["last_date"] in any_client.get(f"{old.path}/report").text

    rows = history(before["rows"] + 1, limit=0.7)
    state, expected = old.append(part(rows, -1)), fresh.append(rows)
    for field in ("rows", "ranking", "risk", "decision"):
        assert state[field] == comparable(expected[field], 1e-6)
    assert old.get("/series")["forecasts"][0]["values"][-1] == pytest.approx(
        before["next"][0]["value"]
    )
