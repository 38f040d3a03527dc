"""Bringing a database up to this release's tables."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Engine, exc

from app.errors import SetupError
from app.store.database import error_code, lock_until_commit
from app.store.postgres import lift_deadline

_NO_PRIVILEGE = "42501"


def _scripts() -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_migrations"
    return installed if installed.is_dir() else package.parent / "alembic"


def upgrade(engine: Engine) -> None:
    """Apply what is missing, in one transaction. Processes that start together take turns."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    try:
        with engine.begin() as connection:
            lift_deadline(connection)
            lock_until_commit(connection, "migrations")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise SetupError(
            f"The database was migrated by a newer volscore ({error}). Upgrade this one."
        ) from None
    except exc.DBAPIError as error:
        raise unusable(engine, error) from None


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
