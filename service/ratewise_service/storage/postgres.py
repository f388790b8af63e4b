"""The log in PostgreSQL, which daemons on several machines can share."""

from typing import Any

from grpc import StatusCode
from sqlalchemy import URL, Connection, create_engine, event

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import LOCK_SECONDS, POOL, ReadOnlyError, StorageError

_SCHEMA_LOCK = int.from_bytes(b"ratewise")
_SESSION = (
    f"SET lock_timeout = '{LOCK_SECONDS}s'",
    # A daemon that freezes in mid-transaction must not hold up the others for long.
    f"SET idle_in_transaction_session_timeout = '{2 * LOCK_SECONDS}s'",
    "SET default_transaction_isolation = 'read committed'",
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') = 'off'",
)
_PROBLEMS = {
    "42501": (StatusCode.UNAVAILABLE, "denies this user the access it needs"),
    "53100": (StatusCode.RESOURCE_EXHAUSTED, "cannot grow: its disk is full"),
    "55P03": (StatusCode.UNAVAILABLE, "is held by another process"),
    "25P03": (StatusCode.UNAVAILABLE, "ended a transaction that took too long"),
    "XX001": (StatusCode.DATA_LOSS, "is damaged: restore a backup"),
    "XX002": (StatusCode.DATA_LOSS, "has a damaged index"),
}


class Postgres:
    """Implements `Backend`."""

    def __init__(self, url: URL) -> None:
        secrets = [key for key in url.query if "password" in key]
        self.label = url.difference_update_query(secrets).render_as_string(hide_password=True)
        defaults = {"connect_timeout": str(LOCK_SECONDS), "tcp_user_timeout": "20000"}
        url = url.set(drivername="postgresql+psycopg", query=defaults | dict(url.query))
        try:
            self.engine = create_engine(url, client_encoding="utf8", **POOL)
        except ImportError:
            raise StartError(
                "PostgreSQL needs psycopg: install Ratewise with its 'postgres' extra"
            ) from None
        event.listen(self.engine, "connect", _set_up_session)

    def prepare(self, connection: Connection) -> None:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise StartError(f"{self.label} has the encoding {encoding}; names need UTF8")

    def begin(self, connection: Connection, *, durable: bool) -> None:
        connection.exec_driver_sql("BEGIN")
        if not durable:
            connection.exec_driver_sql("SET LOCAL synchronous_commit = off")

    def lock_schema(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    def reclaim(self, connection: Connection) -> bool:
        """Autovacuum makes the space reusable."""
        return False

    def explain(self, error: BaseException) -> StorageError | None:
        import psycopg

        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            return ReadOnlyError()
        if problem := _PROBLEMS.get(getattr(error, "sqlstate", None) or ""):
            return StorageError(*problem)
        if isinstance(error, psycopg.OperationalError | psycopg.InterfaceError):
            reason = str(error).partition("\n")[0]
            return StorageError(StatusCode.UNAVAILABLE, f"cannot be reached: {reason}")
        return None


def _set_up_session(connection: Any, _: object) -> None:
    connection.autocommit = True
    for statement in _SESSION:
        connection.execute(statement)
