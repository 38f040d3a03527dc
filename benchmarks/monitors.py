"""What an append costs through HTTP: beside an evaluation, as history grows, and for a desk."""

import json
import time

import httpx
import numpy as np

from benchmarks.evaluations import contest, request_body
from benchmarks.harness import Finding, duration
from benchmarks.postgres import Postgres
from benchmarks.service import serving
from tests.support import garch_returns, weekdays

SHORT, LONG, REPEATS = 2500, 25_000, 50
DESK, WINDOW = 500, 1000


def post(client, path, body):
    """The seconds that it takes, and the reply."""
    content = json.dumps(body)
    start = time.perf_counter()
    reply = client.post(path, content=content, headers={"Content-Type": "application/json"})
    seconds = time.perf_counter() - start
    assert reply.is_success, reply.text
    return seconds, reply.json()


class Growing:
    """A monitor of five forecasts and two VaRs with their ES, which has so many rows."""

    def __init__(self, client, rows):
        self.client, self.stored = client, 0
        self.returns, self.forecasts = contest(rows + REPEATS, 5)
        self.dates = weekdays(rows + REPEATS)
        limits = [{"name": name, "probability": 0.01} for name in ("f0", "f1")]
        definition = {"forecasts": [f"f{i}" for i in range(5)], "risk_forecasts": limits}
        self.path = f"/v1/monitors/{post(client, '/v1/monitors', definition)[1]['id']}/rows"
        self.first_seconds = self.append(rows)

    def append(self, count=1):
        rows = slice(self.stored, self.stored + count)
        body = request_body(self.returns[rows], self.forecasts[:, rows])
        body["dates"] = self.dates[rows]
        body["risk_forecasts"] = [
            {
                "name": f"f{i}",
                "value_at_risk": (2.45 * volatility).tolist(),
                "expected_shortfall": (2.85 * volatility).tolist(),
            }
            for i, volatility in enumerate(np.sqrt(self.forecasts[:2, rows]))
        ]
        seconds, state = post(self.client, self.path, body)
        self.stored += count
        assert state["rows"] == self.stored
        return seconds


def appends(client, database):
    short, long = Growing(client, SHORT), Growing(client, LONG)
    evaluation = request_body(*contest(SHORT, 5))
    # In turn, so that a busy moment slows all three alike. Every tenth append checks the whole
    # history, which a median of single times would hide.
    rounds = [
        (short.append(), long.append(), post(client, "/v1/evaluations", evaluation)[0])
        for _ in range(REPEATS)
    ]
    at_short, at_long, evaluating = np.median(np.reshape(rounds, (-1, 10, 3)).mean(axis=1), axis=0)
    yield Finding(
        f"One append of five forecasts and two VaRs, over a default evaluation of {SHORT:,} rows, "
        f"on {database}",
        f"{at_short / evaluating:.2f}×",
        "≤ 1×",
        at_short <= evaluating,
        f"{duration(at_short)} against {duration(evaluating)}",
    )
    yield Finding(
        f"The same append at {LONG:,} stored rows, over that at {SHORT:,}, on {database}",
        f"{at_long / at_short:.2f}×",
        "≤ 2×",
        at_long <= 2 * at_short,
        f"{duration(at_long)}; all {LONG:,} at once took {duration(long.first_seconds)}",
    )


def desk(client):
    dates, days = weekdays(WINDOW + 1), []
    definition = {"models": [{"kind": "garch"}], "tail_probabilities": [0.01]}
    for seed in range(DESK):
        returns = garch_returns(WINDOW + 1, seed=seed).tolist()
        path = f"/v1/monitors/{post(client, '/v1/monitors', definition)[1]['id']}/rows"
        post(client, path, {"dates": dates[:-1], "returns": returns[:-1]})
        days.append((path, {"dates": dates[-1:], "returns": returns[-1:]}))
    replies = [post(client, *day) for day in days]
    assert all(state["next"][0]["origin_date"] == dates[-1] for _, state in replies)
    seconds = sum(seconds for seconds, _ in replies)
    return Finding(
        f"A day's appends to {DESK} monitors, each refitting a GARCH on {WINDOW:,} rows",
        duration(seconds),
        detail=f"{duration(seconds / DESK)} each, from one client, on SQLite",
    )


def run():
    with (
        serving(workers=1) as url,
        httpx.Client(base_url=url, timeout=90, trust_env=False) as client,
    ):
        yield from appends(client, "SQLite")
        yield desk(client)
    with (
        Postgres() as postgres,
        serving(workers=1, database_url=postgres.new_database()) as url,
        httpx.Client(base_url=url, timeout=90, trust_env=False) as client,
    ):
        yield from appends(client, "Postgres")
