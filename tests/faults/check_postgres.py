"""Postgres as it is run in earnest: with a standby, behind PgBouncer, under a lesser role."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from benchmarks.postgres import at_port
from benchmarks.relay import Relay
from benchmarks.service import VOLSCORE, environment, server, until
from tests.api.helpers import create, post, problem, read
from tests.faults.support import PATIENT, api, pgbouncer, sql, worker
from tests.jobs.harness import BACKTEST, Order, numbers, rigged_server, undisturbed


def assert_takes_no_writes(client):
    problem(client.get("/readyz"), 503, "database_unavailable")
    problem(post(client, "evaluation"), 503, "database_unavailable")
    assert client.get("/healthz").status_code == 200


def until_ready(client):
    until(lambda: client.get("/readyz").status_code == 200, what="readiness")


def test_a_failover_by_way_of_a_standby(started, own_postgres, tmp_path):
    url = own_postgres.new_database()
    standby, address = started(own_postgres.standby()), started(Relay(url))
    standby_url = at_port(url, standby.port)
    client = started(started(rigged_server(database_url=address.url, **PATIENT)).ready().client())
    expected = undisturbed(client)

    # The address points at the standby for a moment.
    address.lead_to(standby_url)
    for _ in range(6):
        assert_takes_no_writes(client)
        time.sleep(0.5)
    address.lead_to(url, dropping=False)
    create(client, "evaluation")
    assert undisturbed(client) == expected

    # The primary stops taking writes, though its connections stay open.
    sql(url, "ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
    until(lambda: client.get("/readyz").status_code == 503)
    assert_takes_no_writes(client)
    assert client.get("/v1/runs").status_code == 200
    sql(url, "ALTER SYSTEM RESET default_transaction_read_only", "SELECT pg_reload_conf()")
    until_ready(client)

    # The primary dies in mid-run, and the standby takes its place.
    hold = Order("hold", tmp_path)
    run = hold.start(client)
    hold.held()
    until(lambda: sql(standby_url, f"SELECT 1 FROM runs WHERE id = '{run['id']}'"))
    own_postgres.crash()
    address.lead_to(standby_url)
    hold.release()
    assert_takes_no_writes(client)
    standby.promote()
    until_ready(client)
    assert numbers(client, run) == expected


def test_pgbouncer_in_transaction_mode(started, own_postgres):
    url = started(pgbouncer(own_postgres.new_database()))
    # All three migrate the empty database at once, through the pooler.
    services = [started(api(url)), started(worker(url)), started(worker(url))]
    for service in services:
        service.ready()
    client = started(services[0].client())
    short = BACKTEST | {"window": {"size": 300}, "refit_every": 6}
    expected = numbers(client, create(client, "backtest", short))

    def send(_):
        return numbers(client, create(client, "backtest", short))

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(send, range(40))) == [expected] * 40
    for service in services:
        assert [event for event in service.events if event["level"] == "error"] == []

    queued = create(client, "backtest", short, wait=0)
    own_postgres.crash()
    problem(client.get("/readyz"), 503, "database_unavailable")
    own_postgres.start()
    until_ready(client)
    assert numbers(client, queued) == expected


def test_a_role_is_told_what_it_lacks_and_needs_no_more(started, own_postgres):
    def migrate(url):
        variables = environment(database_url=url)
        return subprocess.run([VOLSCORE, "migrate"], env=variables, capture_output=True, text=True)

    def as_role(url, role):
        sql(url, f"CREATE ROLE {role} LOGIN PASSWORD '{urlsplit(url).password}'")
        return url.replace("volscore:", f"{role}:")

    url = own_postgres.new_database()
    owner = as_role(url, "desk")
    for grant in ("GRANT CREATE ON SCHEMA public TO desk", "CREATE SCHEMA dbos AUTHORIZATION desk"):
        refusal = migrate(owner)
        assert refusal.returncode == 1
        assert "a schema `dbos` of its own" in refusal.stderr
        assert "Traceback" not in refusal.stderr
        sql(url, grant)
    assert migrate(owner).stdout == "The database is up to date.\n"

    user = as_role(url, "service")
    sql(
        url,
        "GRANT USAGE ON SCHEMA public, dbos TO service",
        "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public, dbos TO service",
    )
    client = started(started(server(database_url=user, workers=1)).ready().client())
    assert read(client, create(client, "backtest", BACKTEST), wait=60)["status"] == "succeeded"
