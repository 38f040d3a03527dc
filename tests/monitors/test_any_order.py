"""Whatever appends and amendments led to a history, the state is that of the history."""

from datetime import UTC, datetime

import numpy as np
import pytest

from app.schemas.monitor import MonitorRequest, MonitorRows
from app.services import monitor
from app.services.monitor import Monitor
from tests.monitors.helpers import DEFINITION, comparable, history

NOW = datetime.now(UTC)
SEEDS = range(4)


class Stored:
    """Goes through the stored form between appends, as the API does."""

    def __init__(self, definition):
        self.definition = MonitorRequest.model_validate(definition)
        self.state = Monitor.start(self.definition, "id", NOW).state
        self.columns, self.blocks, self.events = [], [], []

    def opened(self):
        texts = self.definition.model_dump_json(), self.state.model_dump_json()
        return Monitor.stored(*texts, self.columns, self.blocks)

    def append(self, dates, table):
        returns, true, flat, limit = np.where(np.isnan(table), None, table).tolist()
        rows = {
            "dates": list(dates),
            "returns": returns,
            "forecasts": [{"name": "true", "values": true}, {"name": "flat", "values": flat}],
            "risk_forecasts": [{"name": "desk", "value_at_risk": limit, "lag": 2}],
        }
        if work := self.opened().prepare(MonitorRows.model_validate(rows), amend=True):
            done = work.run(NOW)
            self.state, self.columns = done.state, done.columns
            self.blocks = self.blocks[: done.first_block] + done.blocks
            self.events += done.events


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_random_appends_and_amendments(seed, monkeypatch):
    for module in (monitor, monitor.rows):
        monkeypatch.setattr(module, "BLOCK_ROWS", 16)
    chance, rows = np.random.default_rng(seed), history(400, seed, limit=1.4)
    values = [each["values"] for each in rows["forecasts"]]
    table = np.array([rows["returns"], *values, rows["risk_forecasts"][0]["value_at_risk"]])
    table[chance.random(table.shape) < 0.03] = np.nan
    options = {"horizon": 1 + seed % 2, "cumulative": seed % 4 == 3, "level": 0.5}
    if seed % 4 > 1:
        options |= {"models": [{"kind": "riskmetrics"}], "window": {"size": 40}, "refit_every": 3}
    grown, fresh, sent = Stored(DEFINITION | options), Stored(DEFINITION | options), 0
    while sent < 400:
        stop = min(400, sent + int(chance.choice([1, 2, 30, 90])))
        start = max(0, sent - int(chance.choice([0, 0, 1, 40])))
        if start and chance.random() < 0.6:
            row, sound = chance.integers(start, stop), [-4.0, 1.0, 3.0, 1.5]
            table[:, row] = sound if chance.random() < 0.5 else np.nan
            stop = int(chance.choice([stop, max(sent, row + 1)]))
        grown.append(rows["dates"][start:stop], table[:, start:stop])
        sent = stop
    fresh.append(rows["dates"], table)

    assert comparable(grown.state.model_dump()) == comparable(fresh.state.model_dump(), 1e-9)
    assert grown.opened().series().model_dump() == comparable(
        fresh.opened().series().model_dump(), 1e-9
    )

    # A dashboard that has only read the events knows what stands.
    ruled_out, alarms = set(), set()
    for event in grown.events:
        if event.kind in ("ruled_out", "reinstated") and event.probability is None:
            ruled_out ^= {event.name}
        if "alarm" in (event.kind, event.value):
            alarms ^= {(event.name, event.date)}
    assert ruled_out == {placing.name for placing in grown.state.ranking if placing.ruled_out}
    assert alarms == {(each.name, date) for each in grown.state.risk for date in each.alarm_dates}
