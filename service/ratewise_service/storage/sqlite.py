"""The log in one SQLite file."""

import os
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from grpc import StatusCode
from sqlalchemy import Connection, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import (
    ATTEMPT_SECONDS,
    LOCK_SECONDS,
    POOL,
    DiskError,
    FullError,
    HeldError,
    ReadOnlyError,
    StorageError,
)
from ratewise_service.storage.claim import Claim
from ratewise_service.storage.keeper import Keeper
from ratewise_service.storage.reserve import Reserve
from ratewise_service.storage.sqlite_file import (
    check_file,
    check_version,
    connect,
    driver_of,
    keep_open,
    primary_code,
)

_CHECK_SECONDS = 0.5
_RECLAIM_SECONDS = 0.01
_CRAMPED_PAGES = 32
_FAULTS: dict[int, Callable[[], StorageError]] = {
    sqlite3.SQLITE_BUSY: HeldError,
    sqlite3.SQLITE_LOCKED: HeldError,
    sqlite3.SQLITE_PROTOCOL: HeldError,
    sqlite3.SQLITE_FULL: FullError,
    sqlite3.SQLITE_IOERR: DiskError,
}
_DAMAGED = (StatusCode.DATA_LOSS, "is damaged: restore a backup")
_PROBLEMS = {
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_CANTOPEN: (
        StatusCode.UNAVAILABLE,
        "cannot be opened: it is gone, or it or its directory is read-only",
    ),
}


class Sqlite:
    """Implements `Backend`. A database that is not `durable` never waits for the disk."""

    def __init__(self, path: Path, *, durable: bool = True) -> None:
        check_version()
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
        if not self._path.is_file():
            raise StartError(f"{path} is not a file")
        self._keeper: Keeper | None = None
        self._reserve = Reserve(self._path)
        self._reserve.allow_start()
        self._claim = Claim(self._path)
        self._claim.take()
        try:
            check_file(path, _CHECK_SECONDS)
        except BaseException:
            self._claim.release()
            raise
        self.engine = create_engine("sqlite://", creator=self._connect, poolclass=QueuePool, **POOL)

    @property
    def short_of_room(self) -> bool:
        return self._reserve.lent

    def prepare(self, connection: Connection) -> None:
        if connection.exec_driver_sql("PRAGMA journal_mode").scalar() != "wal":
            self._enter_wal_mode(connection)
        # Again, after a read has made the -shm file, which shows other hosts that it is in use.
        connection.exec_driver_sql("PRAGMA freelist_count").all()
        self._claim.take()
        # A daemon that was killed may have written a commit and not yet synced it.
        with suppress(DBAPIError):
            connection.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()
        self._start_keeper()

    def shorten_lock_waits(self, connection: Connection) -> None:
        connection.exec_driver_sql(f"PRAGMA busy_timeout={round(1000 * ATTEMPT_SECONDS)}").all()

    def begin(self, connection: Connection, *, durable: bool) -> None:
        self._claim.check()
        self._start_keeper()
        level = ("FULL" if durable else "NORMAL") if self._durable else "OFF"
        driver, cramped = driver_of(connection), self._reserve.lent
        if connection.info.get("mode") != (level, cramped):
            driver.execute(f"PRAGMA synchronous={level}")
            # A checkpoint may take all the room that is left: `make_room` knows when one fits.
            driver.execute(f"PRAGMA wal_autocheckpoint={0 if cramped else 1000}").fetchall()
            connection.info["mode"] = level, cramped
        if cramped:
            self._reserve.extend_loan()
        try:
            driver.execute("BEGIN IMMEDIATE")
        finally:
            # Under the write lock, so that no daemon commits after another has saved the files.
            if (keeper := self._keeper) and not keeper.in_place():
                driver.rollback()
                raise keeper.refusal()

    @contextmanager
    def migrating(self, connection: Connection) -> Iterator[None]:
        self.begin(connection, durable=True)  # That locks the whole file.
        yield

    def check_complete(self, connection: Connection) -> None:
        """SQLite restores a database in one transaction."""

    def reconnect(self) -> None:
        self.engine.dispose()
        # Connections share the -shm file's mapping, which is read-only until the last has closed.
        if (keeper := self._keeper) and keeper.in_place():
            keeper.close()
            self._keeper = None

    def make_room(self) -> None:
        if keeper := self._keeper:
            self._reserve.lend()
            keeper.empty_log()

    def tidy(self) -> None:
        if keeper := self._keeper:
            keeper.empty_log()
            self._reserve.stock(recall=True)

    def reclaim(self, connection: Connection) -> bool:
        before = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
        deadline = time.monotonic() + _RECLAIM_SECONDS
        for _ in range(min(before, _CRAMPED_PAGES) if self._reserve.lent else before):
            driver_of(connection).execute("PRAGMA incremental_vacuum(1)").fetchall()
            if time.monotonic() > deadline:
                break
        after = connection.exec_driver_sql("PRAGMA freelist_count").scalar_one()
        return bool(0 < after < before)

    def explain(self, error: BaseException) -> StorageError | None:
        if primary_code(error) == sqlite3.SQLITE_READONLY:
            return ReadOnlyError(": it, its -wal and -shm files and its directory must be writable")
        if fault := _FAULTS.get(primary_code(error)):
            return fault()
        problem = _PROBLEMS.get(primary_code(error))
        return StorageError(*problem) if problem else None

    def close(self) -> None:
        self.engine.dispose()
        keeper, self._keeper = self._keeper, None
        if keeper:
            keeper.close()
            if not self._claim.lost():
                self._reserve.close()
        self._claim.release()

    def _start_keeper(self) -> None:
        if self._durable and self._keeper is None:
            parts = self._connect(), self._claim, self._reserve
            self._keeper = Keeper(self._path, *parts, on_loss=self.engine.dispose)

    def _connect(self) -> sqlite3.Connection:
        self._claim.check()
        if (keeper := self._keeper) and not keeper.in_place():
            raise keeper.refusal()
        factory = _fenced(self._claim) if self._claim.taken else sqlite3.Connection
        connection = connect(self._path, "mode=rw", factory)
        connection.execute(f"PRAGMA synchronous={'FULL' if self._durable else 'OFF'}")
        connection.execute("PRAGMA fullfsync=ON")  # On macOS, fsync alone leaves data in a cache.
        connection.execute(f"PRAGMA journal_size_limit={16 * 2**20}")
        # Some builds fill deleted pages with zeros, which takes as much room again in the log.
        connection.execute("PRAGMA secure_delete=FAST")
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
                if primary_code(error.orig) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
        if mode != "wal":
            raise StartError(f"{self.label} is on a file system that cannot hold a write-ahead log")


def _fenced(claim: Claim) -> type[sqlite3.Connection]:
    class Fenced(sqlite3.Connection):
        def close(self) -> None:
            if claim.lost():
                # Closing would copy this host's log into the file, and delete the other host's.
                keep_open(self)
            else:
                super().close()

    return Fenced
