"""What the fault tests share."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from benchmarks.postgres import UNPRIVILEGED, at_port, free_port
from benchmarks.service import until
from tests.jobs.harness import rigged, rigged_server

# Heartbeats must hold on a busy machine, or a test would pass by a takeover that it did not mean.
PATIENT = {"worker_timeout_seconds": 30}
# Adds what takes too long for every run of CI, and bounds in seconds, which need a quiet machine.
FULL_SIZE = bool(os.environ.get("VOLSCORE_TEST_FULL_SIZE"))


def api(url, **settings):
    return rigged_server(database_url=url, workers=0, **settings)


def worker(url, *arguments, **settings):
    return rigged("worker", *arguments, database_url=url, **PATIENT | settings)


def sql(url, *statements):
    """The rows of the last statement."""
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else None


def events(service, name):
    return [event for event in service.events if event["event"] == name]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def pgbouncer(url):
    """The URL of the same database through PgBouncer, in transaction mode."""
    address, port = urlsplit(url), free_port()
    user = UNPRIVILEGED if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="volscore-pgbouncer-") as name:
        folder = Path(name)
        (folder / "users").write_text(f'"{address.username}" "{address.password}"\n')
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={address.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\n"
            # A client then seldom gets the same server twice running.
            "default_pool_size = 6\nserver_round_robin = 1\nserver_login_retry = 1\n"
        )
        if user:
            shutil.chown(folder, user)
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        with subprocess.Popen([program, "-q", "pgbouncer.ini"], cwd=folder, user=user) as process:
            try:
                until(lambda: is_listening(port), what="PgBouncer")
                yield at_port(url, port)
            finally:
                process.kill()
