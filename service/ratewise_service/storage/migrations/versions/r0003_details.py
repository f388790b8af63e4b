"""Add a report's errors, costs and training steps, and which of them an experiment has had."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    # Neither statement rewrites a table.
    contents = sa.Column("contents", sa.Integer, nullable=False, server_default="0")
    op.add_column("experiments", contents)
    op.add_column("reports", sa.Column("details", sa.LargeBinary))
