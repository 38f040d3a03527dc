"""Runs that overrun, and a real server behind a proxy on another address."""

import socket
from urllib.parse import urlsplit

import httpx

from benchmarks.service import until
from tests.api.helpers import example, post, problem, read
from tests.jobs.harness import BACKTEST, Order, rigged_server, undisturbed

HEAVY_FORECAST = example("forecast", horizon=12, paths=200_000)


def test_an_overrun_is_stopped_and_says_so(started, tmp_path):
    server = started(rigged_server(max_run_seconds=3, max_immediate_seconds=2))
    client = started(server.ready().client())
    expected = undisturbed(client)

    # One chunk that never ends, many that each take too long, and one that hangs without working.
    for order in ("spin", "toil", "stall"):
        run = Order(order, tmp_path).start(client)
        until(lambda run=run: read(client, run, wait=60)["finished_at"])
        error = read(client, run)["error"]
        assert error["code"] == "time_limit_exceeded"
        assert "3 s of one core (VOLSCORE_MAX_RUN_SECONDS)" in error["detail"]

    reply = post(client, "forecast", HEAVY_FORECAST | {"label": Order("spin", tmp_path).label})
    assert "VOLSCORE_MAX_IMMEDIATE_SECONDS" in problem(reply, 422, "time_limit_exceeded")["detail"]
    assert undisturbed(client) == expected
    assert "volscore_pool_crashes_total 0.0" in client.get("/metrics").text

    reply = post(client, "forecast", HEAVY_FORECAST | {"label": Order("crash", tmp_path).label})
    assert "memory" in problem(reply, 500, "worker_crashed")["detail"]


def test_behind_a_proxy_on_another_address(started):
    server = started(rigged_server(workers=0, trusted_proxies="127.0.0.2"))
    proxy = started(server.client(transport=httpx.HTTPTransport(local_address="127.0.0.2")))
    forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/risk"}
    assert proxy.get("/v1/runs/", headers=forwarded).headers["location"] == "/risk/v1/runs"
    accepted = post(proxy, "backtest", BACKTEST, wait=0, headers=forwarded)
    assert accepted.headers["location"] == f"/risk/v1/backtests/{accepted.json()['id']}"
    stranger = started(server.client())
    assert stranger.get("/v1/runs/", headers=forwarded).headers["location"] == "/v1/runs"

    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port)) as connection:
        connection.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n")
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert (head.split()[1], body) == (b"200", b"")
