"""Bringing a database up to this release's tables."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Engine, exc

from app.errors import SetupError
from app.store.database import take_turns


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
            take_turns(connection, "migrations")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except CommandError as error:
        raise SetupError(
            f"The database was migrated by a newer volscore ({error}). Upgrade this one."
        ) from None
    except exc.DBAPIError as error:
        place = engine.url.set(query={}).render_as_string(hide_password=True)
        raise SetupError(f"Cannot use the database at {place}: {error.orig}") from None
