"""Real servers on both databases: no accepted row is lost or counted twice. Run by .ci/run."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from benchmarks.service import server
from tests.monitors.helpers import Watch, comparable, history, part
from tests.support import garch_returns, weekdays

ROWS, FIRST = history(900, limit=1.5), 480
FINDINGS = ("lead_real", "lead_lapsed", "ruled_out", "rejected", "alarm", "zone_changed")


def assert_undisturbed(watch, rows):
    alone = Watch(watch.client)
    alone.append(part(ROWS, 0, rows))
    assert comparable(watch.get()) == comparable(alone.get(), 1e-9)
    assert watch.get("/series") == alone.get("/series")
    assert comparable(watch.events(*FINDINGS)) == comparable(alone.events(*FINDINGS))
    assert [event["id"] for event in watch.events()] == list(range(1, len(watch.events()) + 1))


def test_kill_9_in_the_middle_of_appends(database_url):
    chance, watch, accepted = random.Random(0), None, FIRST
    for _ in range(4):
        with (
            server(database_url=database_url, workers=0) as service,
            service.ready().client() as client,
        ):
            watch = watch or Watch(client)
            watch.client = client
            if accepted == FIRST:
                watch.append(part(ROWS, 0, FIRST))
            # The batch in flight is there whole or not at all, and is sent again either way.
            assert watch.get()["rows"] in (accepted, accepted + 3)
            accepted = watch.append(part(ROWS, accepted, accepted + 3))["rows"]
            threading.Timer(chance.uniform(0.1, 0.3), service.process.kill).start()
            with suppress(httpx.TransportError):
                while True:
                    accepted = watch.append(part(ROWS, accepted, accepted + 3))["rows"]
    with (
        server(database_url=database_url, workers=0) as service,
        service.ready().client() as client,
    ):
        watch.client = client
        assert_undisturbed(watch, watch.append(part(ROWS, accepted, accepted + 3))["rows"])


def test_clients_append_at_once_through_two_servers(database_url):
    with (
        server(database_url=database_url, workers=0) as first,
        server(database_url=database_url, workers=0) as second,
        first.ready().client() as one,
        second.ready().client() as other,
        ThreadPoolExecutor(4) as pool,
    ):
        watch = Watch(one)
        watch.append(part(ROWS, 0, FIRST))

        def post(client, rows):
            return client.post(f"{watch.path}/rows", json=rows).status_code

        def daily(client, size):
            starts = range(FIRST, FIRST + 60, size)
            return {post(client, part(ROWS, start, start + size)) for start in starts}

        assert list(pool.map(daily, [one, other] * 2, [1, 1, 2, 3])) == [{200}] * 4
        assert_undisturbed(watch, FIRST + 60)

        # Two versions of one day: exactly one is taken, and it is the one that is stored.
        for row in range(FIRST + 60, FIRST + 70):
            versions = [part(ROWS, row, row + 1) | {"returns": [value]} for value in (0.5, 1.0)]
            statuses = list(pool.map(post, [one, other], versions))
            assert sorted(statuses) == [200, 409]
            stored = watch.get("/series")["risk"][0]["returns"]
            assert stored[row:] == versions[statuses.index(200)]["returns"]


def test_a_long_first_history_holds_up_nobody():
    with server(workers=1) as service, service.ready().client() as client:
        long = [Watch(client, {"models": [{"kind": "garch"}]}) for _ in range(3)]
        daily, rows, answered = Watch(client), 6000, 0
        years = {"dates": weekdays(rows), "returns": list(garch_returns(rows))}
        with ThreadPoolExecutor(3) as pool:
            pending = [pool.submit(watch.append, years) for watch in long]
            time.sleep(0.2)
            # More histories than the API has threads to compute in, so none can be using one.
            while not any(each.done() for each in pending) and answered < 10:
                answered = daily.append(part(ROWS, answered, answered + 1))["rows"]
            assert answered == 10
            assert [each.result()["observations"] for each in pending] == [rows - 1000] * 3
