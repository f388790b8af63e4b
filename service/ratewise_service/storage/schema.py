"""The tables as the newest migration leaves them."""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

REVISIONS = ("0001", "0002", "0003")
"""Every migration, oldest first. Naming them here spares a start the import of Alembic."""

metadata = MetaData()

experiments = Table(
    "experiments",
    metadata,
    # Never reused, so that a cache cannot mistake a new experiment for a deleted one.
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("name", Text, nullable=False),
    Column("settings", Text, nullable=False),  # ratewise.v1.Settings as JSON, fully resolved
    Column("created", Double, nullable=False),
    Column("updated", Double, nullable=False),
    Column("reports", BigInteger, nullable=False),
    Column("outcomes", BigInteger, nullable=False),
    Column("failed_outcomes", BigInteger, nullable=False),
    Column("pruned_reports", BigInteger, nullable=False),
    Column("pruned_outcomes", BigInteger, nullable=False),
    Column("draws", BigInteger, nullable=False),  # seeded samples since the last report
    Column("draw_id", Text),  # the request id of the last of them
    Column("outcomes_with_distances", BigInteger, nullable=False, server_default="0"),
    Column("create_id", Text),  # the request id of the call that created it
    # The first bytes of all its reports' details, or-ed together.
    Column("contents", Integer, nullable=False, server_default="0"),
    UniqueConstraint("name", name="experiments_name"),
    sqlite_autoincrement=True,
)

reports = Table(
    "reports",
    metadata,
    Column("experiment_id", BigInteger, primary_key=True, autoincrement=False),
    Column("sequence", BigInteger, primary_key=True, autoincrement=False),  # from 1, no gaps
    Column("request_id", Text),
    Column("time", Double, nullable=False),
    Column("first_outcome", BigInteger, nullable=False),
    Column("outcomes", Integer, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("payload", LargeBinary, nullable=False),
    Column("distances", LargeBinary),  # null if the report had none
    Column("details", LargeBinary),  # errors, costs and training steps; null if it had none
    UniqueConstraint("experiment_id", "request_id", name="reports_request_id"),
)

snapshots = Table(
    "snapshots",
    metadata,
    Column("experiment_id", BigInteger, primary_key=True, autoincrement=False),
    # "latest" only shortens the replay; "base" stands in for the reports that were pruned.
    Column("slot", Text, primary_key=True),
    Column("sequence", BigInteger, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

# What a late retry of a pruned report is answered with.
pruned_requests = Table(
    "pruned_requests",
    metadata,
    Column("experiment_id", BigInteger, primary_key=True, autoincrement=False),
    Column("request_hash", LargeBinary, primary_key=True),
    Column("time", BigInteger, nullable=False),  # of the report, in whole seconds
    Column("end_outcome", BigInteger, nullable=False),  # the count of outcomes after the report
    Column("digest", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# Reports that were pruned or deleted, and whose rows are still to be removed.
sweeps = Table(
    "sweeps",
    metadata,
    Column("experiment_id", BigInteger, primary_key=True, autoincrement=False),
    Column("last_report", BigInteger, primary_key=True, autoincrement=False),
    sqlite_with_rowid=False,
)
