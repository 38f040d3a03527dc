"""A run's warnings with all their fields, apart from the column that earlier releases read.

They refuse a warning with more than a code and a detail, and go on serving during an upgrade.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade():
    op.add_column("runs", sa.Column("whole_warnings", sa.JSON))
