"""Serving the application on a socket until a signal says to stop."""

import os
import socket
import sys
from collections.abc import Callable

import uvicorn
from fastapi import FastAPI

from app.errors import SetupError

_GRACE_SECONDS = 15
_SWITCH_SECONDS = 0.001


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise SetupError(
            f"Cannot listen on {host} port {port}: {reason}. Choose another --host or --port."
        ) from None
    # Connections inherit this. Without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, release_waiters: Callable[[], None]) -> None:
        super().__init__(config)
        self._release_waiters = release_waiters

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Callers in `?wait=` get their 202 now, rather than a broken connection later.
        self._release_waiters()
        await super().shutdown(sockets)


def serve(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        # Our own middleware reads them, and needs the address that the request came from.
        proxy_headers=False,
        # Longer than most proxies keep an idle connection, so that they close it first.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    # The event loop asks for the interpreter's lock after each read and write of every connection.
    sys.setswitchinterval(_SWITCH_SECONDS)
    _Server(config, app.state.waiters.close).run([listener])
