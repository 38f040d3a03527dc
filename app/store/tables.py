"""The tables. Whatever is long lives apart from the rows that listing reads."""

import uuid
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)

# The layout of stored requests, results and series. A release that changes their meaning raises
# this number and goes on reading the old ones.
FORMAT_VERSION = 1


def new_id() -> str:
    return str(uuid.uuid4())


class Moment(TypeDecorator[datetime]):
    """A time in UTC on both databases: SQLite keeps no zone, and Postgres answers in its own."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _run_id() -> Column[Any]:
    return Column("run_id", Text, ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)


def _monitor_id() -> Column[Any]:
    key = ForeignKey("monitors.id", ondelete="CASCADE")
    return Column("monitor_id", Text, key, primary_key=True)


def _number_key(name: str) -> Column[Any]:
    """The part of a key that numbers the rows of one run or monitor."""
    return Column(name, Integer, primary_key=True, autoincrement=False)


def _content(stored_as: type[Text | LargeBinary] = Text) -> Column[Any]:
    return Column("content", stored_as, nullable=False)


metadata = MetaData()

runs = Table(
    "runs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("label", Text),
    Column("status", Text, nullable=False),
    Column("chunks", Integer, nullable=False),
    Column("chunks_done", Integer, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("finished_at", Moment),
    Column("service_version", Text, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("warnings", JSON, nullable=False),
    Column("error", JSON(none_as_null=True)),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("seconds_spent", Double, nullable=False, server_default="0"),
    # Measured when a quota first asks, once the run has ended.
    Column("stored_bytes", BigInteger),
    # Releases before 0.3 refuse a warning with more than a code and a detail, so `warnings` holds
    # only those. This is null where one of those releases wrote the run.
    Column("whole_warnings", JSON(none_as_null=True)),
    UniqueConstraint("owner", "idempotency_key", name="runs_idempotency"),
    Index("runs_newest", "owner", "created_at", "id"),
    Index("runs_by_label", "owner", "label", "created_at"),
    Index("runs_by_status", "status", "owner"),
)

# JSON is kept as the text that was written, so that a run reads back byte for byte.
run_requests = Table("run_requests", metadata, _run_id(), _content())
run_results = Table("run_results", metadata, _run_id(), _content())
run_series = Table("run_series", metadata, _run_id(), _number_key("horizon"), _content())
run_chunks = Table(
    "run_chunks", metadata, _run_id(), _number_key("position"), _content(LargeBinary)
)

book_series = Table(
    "book_series",
    metadata,
    _run_id(),
    _number_key("position"),
    Column("name", Text, nullable=False),
    Column("first_chunk", Integer, nullable=False),
    Column("last_chunk", Integer, nullable=False),
    Column("request", Text, nullable=False),
    UniqueConstraint("run_id", "name", name="book_series_names"),
    Index("book_series_by_chunk", "run_id", "last_chunk", "first_chunk"),
)

book_results = Table(
    "book_results",
    metadata,
    _run_id(),
    _number_key("position"),
    Column("warnings", JSON, nullable=False),
    Column("error", JSON(none_as_null=True)),
    Column("content", Text),
)

book_rows = Table(
    "book_rows", metadata, _run_id(), _number_key("position"), _number_key("horizon"), _content()
)

datasets = Table(
    "datasets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("format_version", Integer, nullable=False, default=FORMAT_VERSION),
    Column("summary", JSON, nullable=False),
    # Last, so that SQLite reads the other columns without walking through it.
    _content(LargeBinary),
    Index("datasets_newest", "owner", "created_at", "id"),
)

monitors = Table(
    "monitors",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("label", Text),
    Column("created_at", Moment, nullable=False),
    Column("updated_at", Moment, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("idempotency_key", Text),
    # Rises with each append, which is stored only if nobody else's was since it read.
    Column("revision", Integer, nullable=False),
    Column("severity", Integer, nullable=False),
    Column("events", Integer, nullable=False),
    Column("stored_bytes", BigInteger, nullable=False),
    Column("column_names", JSON, nullable=False),
    Column("definition", Text, nullable=False),
    Column("state", Text, nullable=False),
    # Release 0.2 knows neither. The first is null until a patch changes the definition.
    Column("first_definition", Text),
    Column("amendments", Integer, nullable=False, server_default="0"),
    UniqueConstraint("owner", "idempotency_key", name="monitors_idempotency"),
    Index("monitors_newest", "owner", "created_at", "id"),
)

monitor_rows = Table(
    "monitor_rows",
    metadata,
    _monitor_id(),
    _number_key("block"),
    Column("dates", Text, nullable=False),
    _content(LargeBinary),
)

monitor_events, monitor_amendments = (
    Table(name, metadata, _monitor_id(), _number_key("position"), _content())
    for name in ("monitor_events", "monitor_amendments")
)

workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("slots", Integer, nullable=False),
    Column("expires_at", Double, nullable=False),
    # The first release does not know this column.
    Column("service_version", Text, nullable=False, server_default="0.1.0"),
)
