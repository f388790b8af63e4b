"""Add distances, the request id of a creation, and the tables that pruning in steps needs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # No statement rewrites a table, so a long log is migrated as quickly as a short one.
    count = sa.Column("outcomes_with_distances", sa.BigInteger, nullable=False, server_default="0")
    op.add_column("experiments", count)
    op.add_column("experiments", sa.Column("create_id", sa.Text))
    op.add_column("reports", sa.Column("distances", sa.LargeBinary))
    op.create_table(
        "pruned_requests",
        sa.Column("experiment_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("request_hash", sa.LargeBinary, primary_key=True),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("end_outcome", sa.BigInteger, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "sweeps",
        sa.Column("experiment_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("last_report", sa.BigInteger, primary_key=True, autoincrement=False),
        sqlite_with_rowid=False,
    )
    # Format 0001 kept the rows of recently pruned reports, with an empty payload.
    op.execute(
        "INSERT INTO sweeps SELECT id, pruned_reports FROM experiments WHERE pruned_reports > 0"
    )
