"""Monitors, with their rows and events."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def monitor_id():
    return sa.Column(
        "monitor_id", sa.Text, sa.ForeignKey("monitors.id", ondelete="CASCADE"), primary_key=True
    )


def upgrade():
    op.create_table(
        "monitors",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("owner", sa.Text, nullable=False),
        sa.Column("label", sa.Text),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.Text),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("severity", sa.Integer, nullable=False),
        sa.Column("events", sa.Integer, nullable=False),
        sa.Column("stored_bytes", sa.BigInteger, nullable=False),
        sa.Column("column_names", sa.JSON, nullable=False),
        sa.Column("definition", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.UniqueConstraint("owner", "idempotency_key", name="monitors_idempotency"),
    )
    op.create_index("monitors_newest", "monitors", ["owner", "created_at", "id"])
    op.create_table(
        "monitor_rows",
        monitor_id(),
        sa.Column("block", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("dates", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "monitor_events",
        monitor_id(),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.Text, nullable=False),
    )

    if op.get_bind().dialect.name == "postgresql":
        # Doubles hardly compress, and each append would try again.
        op.execute("ALTER TABLE monitor_rows ALTER COLUMN content SET STORAGE EXTERNAL")
