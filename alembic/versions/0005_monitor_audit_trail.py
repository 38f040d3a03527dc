"""Monitors: the audit trail, and the definition as it was before any patch.

It only adds, so that a server of the release before can still use the database.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade():
    op.add_column("monitors", sa.Column("first_definition", sa.Text))
    op.add_column(
        "monitors", sa.Column("amendments", sa.Integer, nullable=False, server_default="0")
    )
    op.create_table(
        "monitor_amendments",
        sa.Column(
            "monitor_id",
            sa.Text,
            sa.ForeignKey("monitors.id", ondelete="CASCADE"),
            primary_key=True,
        ),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.Text, nullable=False),
    )
