"""The port of a worker, which has no API: `/healthz`, `/readyz`, and metrics on any other path."""

import socket
import threading
from collections.abc import Iterable
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server
from wsgiref.types import StartResponse, WSGIEnvironment

from prometheus_client import make_wsgi_app
from prometheus_client.exposition import ThreadingWSGIServer

from app.errors import SetupError
from app.jobs.runner import Runner
from app.store.database import UNAVAILABLE


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


def serve_probes(runner: Runner, host: str, port: int) -> None:
    """Serve in the background until the process ends."""
    metrics = make_wsgi_app()

    def application(environment: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environment["PATH_INFO"]
        if path not in ("/healthz", "/readyz"):
            return list(metrics(environment, start))
        state = "ok" if path == "/healthz" else _readiness(runner)
        status = "200 OK" if state == "ok" else "503 Service Unavailable"
        start(status, [("Content-Type", "application/json")])
        return [f'{{"status":"{state}"}}'.encode()]

    class Server(ThreadingWSGIServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = make_server(host, port, application, Server, _QuietHandler)
    except OSError as error:
        raise SetupError(f"Cannot serve metrics on port {port}: {error}.") from None
    threading.Thread(target=server.serve_forever, daemon=True).start()


def _readiness(runner: Runner) -> str:
    if not runner.started:
        return "starting"
    try:
        runner.try_writing()
    except UNAVAILABLE:
        return "database_unavailable"
    return "ok"
