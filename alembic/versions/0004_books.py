"""Books: each series' request, result and rows."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def _key():
    return (
        sa.Column(
            "run_id", sa.Text, sa.ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
    )


def upgrade():
    op.create_table(
        "book_series",
        *_key(),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("first_chunk", sa.Integer, nullable=False),
        sa.Column("last_chunk", sa.Integer, nullable=False),
        sa.Column("request", sa.Text, nullable=False),
        sa.UniqueConstraint("run_id", "name", name="book_series_names"),
    )
    op.create_index("book_series_by_chunk", "book_series", ["run_id", "last_chunk", "first_chunk"])
    op.create_table(
        "book_results",
        *_key(),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("error", sa.JSON(none_as_null=True)),
        sa.Column("content", sa.Text),
    )
    op.create_table(
        "book_rows",
        *_key(),
        sa.Column("horizon", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.Text, nullable=False),
    )
