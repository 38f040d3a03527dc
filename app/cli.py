"""The `volscore` command.

Heavy modules are imported inside the commands: the pool's children import this module too, and
they load their own code while this process loads the rest.
"""

import json
import logging
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import SetupError
from app.jobs import pool
from app.logs import configure_logs, log, log_failure

if TYPE_CHECKING:
    from app.jobs.runner import Runner
    from app.settings import Settings

_SHORTEST_SAFE_SECRET = 16
_STOPPING_SECONDS = 12

cli = typer.Typer(
    help="Rank volatility forecasts and forecast optimally. Settings are VOLSCORE_ variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@cli.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
) -> None:
    """Migrate, then serve the API and compute queued runs (unless VOLSCORE_WORKERS is 0)."""
    from app.settings import is_loopback

    settings = _load_settings()
    if not (settings.api_keys or is_loopback(host) or settings.allow_unauthenticated):
        raise SetupError(
            f"With no keys, anyone who can reach {host} could read and delete every run. Set "
            "VOLSCORE_API_KEYS=owner:secret, or VOLSCORE_ALLOW_UNAUTHENTICATED=true if something "
            "else guards the port."
        )
    for key in settings.api_keys:
        if len(key.secret) < _SHORTEST_SAFE_SECRET:
            log("short_secret", logging.WARNING, owner=key.owner, advised=_SHORTEST_SAFE_SECRET)
    _ensure_temporary_folder()
    if settings.workers:
        pool.preload()
    with pool.freeze_gc():
        from app.api import server
        from app.api.application import create_app

    with server.listen(host, port) as listener, _running(settings) as runner:
        link = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        print(f"volscore is at {link} (API reference: {link}/docs)", flush=True)
        server.serve(create_app(runner), listener)


@cli.command()
def worker(
    metrics_port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Serve metrics and probes, with no key.")
    ] = None,
    metrics_host: Annotated[str, typer.Option(help="Their address.")] = "127.0.0.1",
) -> None:
    """Migrate, then compute queued runs in VOLSCORE_WORKERS processes, with no API."""
    settings = _load_settings()
    if not settings.workers:
        raise SetupError("A worker needs VOLSCORE_WORKERS of 1 or more.")
    _ensure_temporary_folder()
    pool.preload()
    with _running(settings) as runner:
        if metrics_port:
            from app.jobs.probes import serve_probes

            serve_probes(runner, metrics_host, metrics_port)
        threading.Event().wait()


@cli.command()
def migrate() -> None:
    """Create or upgrade the database's tables, and exit."""
    settings = _load_settings()
    from app.jobs import queue
    from app.store.database import open_database

    engine = open_database(settings.database_url.get_secret_value())
    queue.migrate(engine)
    engine.dispose()
    print("The database is up to date.")


@cli.command()
def openapi() -> None:
    """Print the OpenAPI schema."""
    from app.api.application import create_app

    print(json.dumps(create_app(None).openapi(), indent=2))


def _load_settings() -> "Settings":
    from pydantic import ValidationError

    from app.settings import Settings

    try:
        settings = Settings()
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            name, reason = str(fault["loc"][0]).upper(), fault["msg"].removeprefix("Value error, ")
            lines.append(f"VOLSCORE_{name}: {reason}.")
        raise SetupError("\n".join(lines)) from None
    configure_logs(settings.log_level)
    return settings


def _ensure_temporary_folder() -> None:
    """The pool's socket needs one. Under a read-only root, it goes in the data folder."""
    from app.settings import data_folder

    with suppress(FileNotFoundError):
        tempfile.gettempdir()
        return
    folder = data_folder() / "tmp"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise SetupError(
            f"No folder is writable: no temporary one, nor {folder} ({error.strerror}). Mount one, "
            "and name it in XDG_DATA_HOME."
        ) from None
    os.environ["TMPDIR"] = str(folder)


@contextmanager
def _running(settings: "Settings") -> Iterator["Runner"]:
    """A runner that starts in the background, and stops in good order on any stop signal."""
    with pool.freeze_gc():
        from app.jobs.runner import Runner

    runner = Runner(settings)
    starting = threading.Thread(target=_start_or_exit, args=(runner,), daemon=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A closed terminal is a stop like any other, unless `nohup` has said otherwise.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    try:
        starting.start()
        yield runner
    except KeyboardInterrupt:
        pass
    finally:
        pool.ignore_stop_signals()
        # A silent database can hold up the stop. The jobs in it are safe, so we need not wait.
        deadline = threading.Timer(_STOPPING_SECONDS, os._exit, args=(1,))
        deadline.daemon = True
        deadline.start()
        runner.stop()


def _start_or_exit(runner: "Runner") -> None:
    log("starting", note="The first start compiles the kernels, which takes about a minute.")
    try:
        runner.start()
    except Exception as error:
        log_failure("start_failed", error)
        os._exit(1)
    log("ready")


def main() -> None:
    # The pool is the parallelism, and threaded BLAS would make results depend on the machine.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Otherwise a child would import an `app` that happens to lie in the working folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        cli()
    except SetupError as error:
        sys.exit(str(error))
