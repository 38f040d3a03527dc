"""Bringing a database up to this release's tables."""

import itertools
import logging
import time
from pathlib import Path

from sqlalchemy import Connection, Engine, exc, inspect, text

from app.errors import SetupError
from app.logs import log
from app.store.database import error_code, lock_until_commit
from app.store.postgres import lift_deadline, limit_lock_waits

_NO_PRIVILEGE = "42501"
# Postgres's codes for a lock that was not granted in time, and for a deadlock.
_LOCKED_OUT = ("55P03", "40P01")
_LOCK_MILLISECONDS = 300
_RETRY_SECONDS = 2
_TRIES_FOR_EACH_LOG_LINE = 30


def _scripts() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_migrations"
    return installed if installed.is_dir() else package.parent / "alembic"


def upgrade(engine: Engine) -> None:
    """Apply what is missing, in one transaction. Processes that start together take turns.

    Every query on a table queues behind a migration that waits to lock it, and a backup can keep
    that lock away for hours. So the migration gives way, and tries again until it is through.
    """
    for tries in itertools.count():
        try:
            _apply_missing(engine)
            return
        except exc.DBAPIError as error:
            if error_code(error) not in _LOCKED_OUT:
                raise unusable(engine, error) from None
        if tries % _TRIES_FOR_EACH_LOG_LINE == 0:
            note = "A backup or another long transaction is using a table that must change."
            log("migration_waiting", logging.WARNING, note=note)
        time.sleep(_RETRY_SECONDS)


def _apply_missing(engine: Engine) -> None:
    with engine.begin() as connection:
        lift_deadline(connection)
        lock_until_commit(connection, "migrations")
        limit_lock_waits(connection, _LOCK_MILLISECONDS)
        if not _is_current(connection):
            _run_alembic(connection)


def _is_current(connection: Connection) -> bool:
    """Each script's name begins with its revision, and they are numbered in order."""
    if not inspect(connection).has_table("alembic_version"):
        return False
    latest = max(path.name.partition("_")[0] for path in _scripts().glob("versions/[0-9]*.py"))
    return bool(connection.scalar(text("SELECT version_num FROM alembic_version")) == latest)


def _run_alembic(connection: Connection) -> None:
    # Few starts have anything to migrate, and importing this takes a twentieth of a start.
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    config.attributes["connection"] = connection
    try:
        command.upgrade(config, "head")
    except CommandError as error:
        raise SetupError(
            f"The database was migrated by a newer volscore ({error}). Upgrade this one."
        ) from None


def unusable(engine: Engine, error: exc.DBAPIError) -> SetupError:
    """Why a migration failed, for the operator."""
    place = engine.url.set(query={}).render_as_string(hide_password=True)
    message = f"Cannot use the database at {place}: {error.orig}"
    if error_code(error) == _NO_PRIVILEGE:
        message += (
            "\nTo migrate, the role needs CREATE on the schema `public`, and either CREATE on the "
            "database or a schema `dbos` of its own. Grant them, or run `volscore migrate` as a "
            "role that has them and grant this one the use of both schemas and their tables."
        )
    return SetupError(message)
