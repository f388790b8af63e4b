"""The log in PostgreSQL, which daemons on several machines can share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from grpc import StatusCode
from sqlalchemy import URL, Connection, create_engine, event
from sqlalchemy.exc import ArgumentError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import (
    ATTEMPT_SECONDS,
    LOCK_SECONDS,
    POOL,
    DisconnectedError,
    FullError,
    HeldError,
    LateError,
    ReadOnlyError,
    StorageError,
)
from ratewise_service.storage.location import label_of, needs_psycopg

_SCHEMA_LOCK = int.from_bytes(b"ratewise")
_OPTIONS = {
    "connect_timeout": str(LOCK_SECONDS),
    "tcp_user_timeout": "20000",
    # Keeps a NAT from forgetting an idle connection, and finds out early if it has.
    "keepalives_idle": "30",
    "keepalives_interval": "5",
}
_SESSION = (
    f"SET lock_timeout = '{LOCK_SECONDS}s'",
    # A daemon that freezes in mid-transaction must not hold up the others for long.
    f"SET idle_in_transaction_session_timeout = '{2 * LOCK_SECONDS}s'",
    "SET extra_float_digits = 3",  # Times that were read are compared with those stored.
    "SET default_transaction_isolation = 'read committed'",
    "SELECT set_config('synchronous_commit', 'on', false)"
    " WHERE current_setting('synchronous_commit') = 'off'",
)
# pg_restore and psql drop the constraints first, and make them again after loading every row.
_COMPLETE = "SELECT 'experiments_name'::regclass, 'reports_request_id'::regclass"
_DISCONNECTIONS = ("08", "57P")
_PROBLEMS = {
    "42501": (StatusCode.UNAVAILABLE, "denies this user the access it needs"),
    "42P01": (
        StatusCode.UNAVAILABLE,
        "lacks some of its tables. Unless a backup is being restored, restart the service",
    ),
    "42703": (
        StatusCode.UNAVAILABLE,
        "has the tables of another release, as from an old backup: restart the service",
    ),
    "25P03": (StatusCode.UNAVAILABLE, "ended a transaction that took too long"),
    "XX001": (StatusCode.DATA_LOSS, "is damaged: restore a backup"),
    "XX002": (StatusCode.DATA_LOSS, "has a damaged index"),
}


class Postgres:
    """Implements `Backend`."""

    short_of_room = False

    def __init__(self, url: URL) -> None:
        self.label = label_of(url)
        self._password_in_query = any("password" in key for key in url.query)
        url = url.set(drivername="postgresql+psycopg", query=_OPTIONS | dict(url.query))
        try:
            self.engine = create_engine(url, client_encoding="utf8", **POOL)
        except ImportError:
            raise needs_psycopg() from None
        except (ArgumentError, ValueError, TypeError):
            raise StartError(
                "the database's hosts or ports are malformed: give each host one port, a number"
            ) from None
        from ratewise_service.storage.deadlines import Server

        server = Server("; ".join(_SESSION))

        @event.listens_for(self.engine, "do_connect")
        def connect(_dialect: object, _record: object, arguments: Any, options: Any) -> Any:
            return server.connect(*arguments, **options)

    def prepare(self, connection: Connection) -> None:
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise StartError(f"{self.label} has the encoding {encoding}; names need UTF8")

    def shorten_lock_waits(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"SET lock_timeout = {round(1000 * ATTEMPT_SECONDS)}")

    def begin(self, connection: Connection, *, durable: bool) -> None:
        start = "BEGIN" if durable else "BEGIN; SET LOCAL synchronous_commit = off"
        _session(connection).execute(f"{start}; {_COMPLETE}", prepare=False)

    @contextmanager
    def migrating(self, connection: Connection) -> Iterator[None]:
        session = _session(connection)
        session.patient = True
        try:
            session.execute("BEGIN; SET LOCAL lock_timeout = 0")
            session.execute(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")
            yield
        finally:
            session.patient = False

    def check_complete(self, connection: Connection) -> None:
        _session(connection).execute(_COMPLETE, prepare=False)

    def reconnect(self) -> None:
        self.engine.dispose()

    def make_room(self) -> None:
        """The server's disk is out of reach."""

    def tidy(self) -> None:
        """Autovacuum does that."""

    def reclaim(self, connection: Connection) -> bool:
        """Autovacuum makes the space reusable."""
        return False

    def explain(self, error: BaseException) -> StorageError | None:
        import psycopg

        from ratewise_service.storage.deadlines import SilenceError

        if isinstance(error, SilenceError):
            return LateError()
        if isinstance(error, psycopg.errors.DiskFull):
            return FullError()
        if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
            return ReadOnlyError()
        if isinstance(error, psycopg.errors.LockNotAvailable | psycopg.errors.DeadlockDetected):
            return HeldError()
        state = getattr(error, "sqlstate", None) or ""
        if state in _PROBLEMS:
            return StorageError(*_PROBLEMS[state])
        reason = str(error).partition("\n")[0]
        if reason.startswith("invalid connection option") and self._password_in_query:
            # Its name may be the end of the password.
            problem = "has an unknown option in its URL: write an & in a password as %26"
            return StorageError(StatusCode.UNAVAILABLE, problem)
        if not isinstance(error, psycopg.OperationalError | psycopg.InterfaceError):
            return None
        if not state or state.startswith(_DISCONNECTIONS):
            return DisconnectedError(reason)
        return StorageError(StatusCode.UNAVAILABLE, f"cannot answer: {reason}")

    def close(self) -> None:
        self.engine.dispose()


def _session(connection: Connection) -> Any:
    return connection.connection.driver_connection
