"""Recognizing a database, and bringing it up to date."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from ratewise_service.errors import StartError
from ratewise_service.storage.schema import REVISIONS, metadata

TABLES = {"alembic_version", *metadata.tables}
_FIRST_TABLES = {"alembic_version", "experiments", "reports", "snapshots"}


def revision_of(connection: Connection, label: str, *, shared: bool) -> str | None:
    """Return the database's revision, or None if it is empty. Only reads.

    A `shared` database may hold other tables, as long as their names are not ours.
    """
    tables = set(inspect(connection).get_table_names())
    if not (tables & TABLES if shared else tables):
        return None
    if tables >= {"alembic_version", "experiments", "reports"}:
        found = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if found not in REVISIONS:
            raise StartError(
                f"{label} comes from a newer release of Ratewise (format {found}; this release"
                f" reads up to {REVISIONS[-1]}). Upgrade Ratewise to open it."
            )
        if missing := (_FIRST_TABLES if found == REVISIONS[0] else TABLES) - tables:
            raise StartError(f"{label} is damaged: it lacks {', '.join(sorted(missing))}")
        return str(found)
    raise StartError(
        f"{label} is not a Ratewise database: it belongs to another program, with the tables"
        f" {', '.join(sorted(tables)):.200}"
    )


def migrate(connection: Connection, revision: str = "head") -> None:
    """Run the outstanding migrations, within the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    scripts = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", scripts.replace("%", "%%"))
    command.upgrade(config, revision)
