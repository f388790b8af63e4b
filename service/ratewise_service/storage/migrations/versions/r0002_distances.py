"""Let a report hold distances, and count the outcomes that came with one."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Neither statement rewrites its table, so a long log is migrated as quickly as a short one.
    count = sa.Column("outcomes_with_distances", sa.BigInteger, nullable=False, server_default="0")
    op.add_column("experiments", count)
    op.add_column("reports", sa.Column("distances", sa.LargeBinary))
