"""The time and space that a run has used, and each worker's release.

Every column has a default, so that processes of the release before go on working meanwhile.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade():
    op.add_column("runs", sa.Column("seconds_spent", sa.Double, nullable=False, server_default="0"))
    op.add_column("runs", sa.Column("stored_bytes", sa.BigInteger))
    op.add_column(
        "workers", sa.Column("service_version", sa.Text, nullable=False, server_default="0.1.0")
    )
