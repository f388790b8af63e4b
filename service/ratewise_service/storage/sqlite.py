"""The log in one SQLite file."""

import os
import sqlite3
import threading
import time
from contextlib import suppress
from pathlib import Path

from grpc import StatusCode
from sqlalchemy import Connection, Engine, NullPool, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import LOCK_SECONDS, POOL, ReadOnlyError, StorageError
from ratewise_service.storage.revisions import revision_of

_CHECK_SECONDS = 0.5
_LOCKED = (StatusCode.UNAVAILABLE, "is held by another process")
_DAMAGED = (StatusCode.DATA_LOSS, "is damaged: restore a backup")
_PROBLEMS = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_PROTOCOL: _LOCKED,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_FULL: (StatusCode.RESOURCE_EXHAUSTED, "cannot grow: its disk is full"),
    sqlite3.SQLITE_IOERR: (StatusCode.UNAVAILABLE, "is on a disk that is full or failing"),
    sqlite3.SQLITE_CANTOPEN: (
        StatusCode.UNAVAILABLE,
        "cannot be opened: it is gone, or it or its directory is read-only",
    ),
}


class Sqlite:
    """Implements `Backend`. A database that is not `durable` never waits for the disk."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        self.label = str(path)
        self._path = path.resolve()
        self._durable = durable
        try:
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
            # SQLite gives the -wal and -shm files the mode of this one.
            with suppress(FileExistsError):
                os.close(os.open(self._path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        except OSError as error:
            raise StartError(f"cannot create {path}: {error.strerror}") from None
        check_file(path, _CHECK_SECONDS)
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool, **POOL)

    def prepare(self, connection: Connection) -> None:
        if connection.exec_driver_sql("PRAGMA journal_mode").scalar() != "wal":
            self._enter_wal_mode(connection)
        # A daemon that was killed may have written a commit and not yet synced it.
        with suppress(DBAPIError):
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()

    def begin(self, connection: Connection, *, durable: bool) -> None:
        level = ("FULL" if durable else "NORMAL") if self._durable else "OFF"
        if connection.info.get("synchronous") != level:
            _driver(connection).execute(f"PRAGMA synchronous={level}")
            connection.info["synchronous"] = level
        _driver(connection).execute("BEGIN IMMEDIATE")

    def lock_schema(self, connection: Connection) -> None:
        """BEGIN IMMEDIATE has locked the whole file."""

    def reclaim(self, connection: Connection) -> bool:
        before = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
        for _ in range(min(before, 2000)):
            _driver(connection).execute("PRAGMA incremental_vacuum(1)").fetchall()
        after = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
        return bool(0 < after < before)

    def explain(self, error: BaseException) -> StorageError | None:
        if _primary_code(error) == sqlite3.SQLITE_READONLY:
            return ReadOnlyError(": it, its -wal and -shm files and its directory must be writable")
        problem = _PROBLEMS.get(_primary_code(error))
        return StorageError(*problem) if problem else None

    def _connect(self) -> sqlite3.Connection:
        connection = _open(self._path, "mode=rw")
        connection.execute(f"PRAGMA synchronous={'FULL' if self._durable else 'OFF'}")
        connection.execute("PRAGMA fullfsync=ON")  # On macOS, fsync alone leaves data in a cache.
        connection.execute(f"PRAGMA journal_size_limit={16 * 2**20}")
        return connection

    def _enter_wal_mode(self, connection: Connection) -> None:
        # SQLite does not wait for this lock, and two daemons may start at the same moment.
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                connection.exec_driver_sql("PRAGMA auto_vacuum=INCREMENTAL")
                mode = connection.exec_driver_sql("PRAGMA journal_mode=WAL").scalar()
                break
            except DBAPIError as error:
                if _primary_code(error.orig) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
        if mode != "wal":
            raise StartError(f"{self.label} is on a file system that cannot hold a write-ahead log")


def check_file(path: Path, seconds: float | None) -> str | None:
    """Refuse a file that is not a sound database of ours, without touching it.

    Returns its revision. The search for damage ends after `seconds`; checksums in the log catch
    what it had no time to reach.
    """
    if not path.is_file():
        raise StartError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    if path.stat().st_size == 1:  # SQLite would take it for an empty database, and overwrite it.
        raise StartError(f"{path} is not a Ratewise database, or is damaged")
    engine = read_only_engine(path)
    try:
        with engine.connect() as connection:
            revision = revision_of(connection, str(path), shared=False)
            damage = _find_damage(_driver(connection), seconds)
    except (DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        if _primary_code(cause) == sqlite3.SQLITE_NOTADB:
            raise StartError(f"{path} is not a Ratewise database, or is damaged: {cause}") from None
        if _primary_code(cause) not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            raise StartError(f"cannot read {path}: {cause}") from None
        damage = str(cause)
    except UnicodeDecodeError:
        damage = "its schema is not text"
    if damage:
        raise StartError(f"{path} is damaged ({damage}). It was left as it is: restore a backup.")
    return revision


def read_only_engine(path: Path) -> Engine:
    # Even a read-only connection would leave -wal and -shm files beside a database at rest.
    path = path.resolve()
    options = "mode=ro" if Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
    return create_engine("sqlite://", creator=lambda: _open(path, options), poolclass=NullPool)


def _find_damage(connection: sqlite3.Connection, seconds: float | None) -> str | None:
    out_of_time = threading.Event()

    def give_up() -> None:
        out_of_time.set()
        connection.interrupt()

    timer = threading.Timer(seconds or threading.TIMEOUT_MAX, give_up)
    timer.start()
    try:
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error:
        if not out_of_time.is_set():
            raise
    finally:
        timer.cancel()
        timer.join()
    return None if out_of_time.is_set() or verdict == "ok" else str(verdict.splitlines()[-1])


def _open(path: Path, options: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?{options}",
        uri=True,
        timeout=LOCK_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    # One damaged text must not fail a query over many experiments.
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _primary_code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
