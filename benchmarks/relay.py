"""A TCP proxy on loopback that fails on request, as the network before a database does."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit

from benchmarks.postgres import at_port

_PIECE_BYTES = 2**16


class _Link:
    def __init__(self, client, server):
        self.client, self.server = client, server
        self.silent = False
        self.cut_at_commit = None
        self.cut_at_reply = False

    def cut(self):
        for end in (self.client, self.server):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Relay:
    """Stands before the Postgres at `url` for the length of a `with` block. Connect to `.url`."""

    def __init__(self, url):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._port = urlsplit(url).port
        self._links = set()
        self._trap = None
        self._lock = threading.Lock()
        self.url = at_port(url, self._listener.getsockname()[1])

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()

    def cut(self):
        """Drop every connection."""
        for link in self._links.copy():
            link.cut()

    def silence(self):
        """Keep every connection open, and pass nothing more on it. New ones work."""
        for link in self._links.copy():
            link.silent = True

    def lead_to(self, url, dropping=True):
        """Move the address to another server, or with None to none."""
        self._port = url and urlsplit(url).port
        if dropping:
            self.cut()

    def drop_at_commit(self, statement, committed):
        """Drop the next connection to send these bytes, just before or after its COMMIT works.

        Returns an event that is set once it has happened.
        """
        self._trap = statement, committed, threading.Event()
        return self._trap[2]

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError):
            if port := self._port:
                with socket.create_connection(("127.0.0.1", port)) as server:
                    self._join(_Link(client, server))

    def _join(self, link):
        for end in (link.client, link.server):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._links.add(link)
        replies = threading.Thread(target=self._pass_replies, args=(link,), daemon=True)
        replies.start()
        with suppress(OSError):
            while (piece := link.client.recv(_PIECE_BYTES)) and self._lets_through(link, piece):
                if not link.silent:
                    link.server.sendall(piece)
        link.cut()
        replies.join()
        self._links.discard(link)

    def _lets_through(self, link, piece):
        with self._lock:
            if self._trap and self._trap[0] in piece:
                link.cut_at_commit, self._trap = self._trap[1:], None
        if link.cut_at_commit and b"COMMIT" in piece:
            committed, happened = link.cut_at_commit
            link.cut_at_reply = committed
            happened.set()
            return committed
        return True

    @staticmethod
    def _pass_replies(link):
        with suppress(OSError):
            while (piece := link.server.recv(_PIECE_BYTES)) and not link.cut_at_reply:
                if not link.silent:
                    link.client.sendall(piece)
        link.cut()
