"""Create the experiments, their log and their snapshots."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    counters = ("reports", "outcomes", "failed_outcomes", "pruned_reports", "pruned_outcomes")
    op.create_table(
        "experiments",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
        sa.Column("updated", sa.Double, nullable=False),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in (*counters, "draws")),
        sa.Column("draw_id", sa.Text),
        sa.UniqueConstraint("name", name="experiments_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "reports",
        sa.Column("experiment_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("sequence", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("request_id", sa.Text),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("first_outcome", sa.BigInteger, nullable=False),
        sa.Column("outcomes", sa.Integer, nullable=False),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
        sa.UniqueConstraint("experiment_id", "request_id", name="reports_request_id"),
    )
    op.create_table(
        "snapshots",
        sa.Column("experiment_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("slot", sa.Text, primary_key=True),
        sa.Column("sequence", sa.BigInteger, nullable=False),
        sa.Column("payload", sa.LargeBinary, nullable=False),
    )
