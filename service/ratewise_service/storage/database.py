"""Reads, and writes that share their commits."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from grpc import StatusCode
from sqlalchemy import Connection, Executable, PoolProxiedConnection, Row
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from ratewise_service.storage.backend import (
    CONNECTIONS,
    LOCK_SECONDS,
    Backend,
    DisconnectedError,
    DiskError,
    FullError,
    HeldError,
    LateError,
    ReadOnlyError,
    StorageError,
)
from ratewise_service.storage.prepared import Prepared

# Each waiting write ties up a thread of its port. Once another process has held a lock for this
# long, only so many writes go on waiting for it, which leaves threads for the calls that read.
_STALL_SECONDS = 1.0
_STALLED_WRITES = 16

_REMOVAL_ATTEMPTS = 3

_HELD_ROWS = 3
"""A commit leaves out the writes of up to this many rows that another process has locked."""

_Result = TypeVar("_Result")
_Connection = TypeVar("_Connection", Connection, PoolProxiedConnection)


class _Write:
    __slots__ = (
        "action",
        "arrived",
        "durable",
        "error",
        "finished",
        "key",
        "result",
        "then",
        "turn",
    )

    def __init__(
        self,
        key: int,
        action: Callable[[Connection], Any],
        durable: bool,
        then: Callable[[Any], None] | None,
    ) -> None:
        self.key, self.action, self.durable, self.then = key, action, durable, then
        self.arrived = time.monotonic()
        self.finished = False
        self.result: Any = None
        self.error: Exception | None = None
        self.turn = threading.Lock()
        self.turn.acquire()

    def wake(self) -> None:
        if self.turn.locked():
            self.turn.release()


class _Failure(NamedTuple):
    """Why a transaction failed, in whose action, and whether it is worth a new connection."""

    error: Exception
    culprit: _Write | None
    dropped: bool


class Database:
    """A backend in use. Thread-safe, and its faults are raised as `StorageError`.

    Writes that arrive during a commit go into the next one together, so many callers share one wait
    for the disk. The first of them runs the transaction; a lone caller involves no other thread.
    That caller may be the main thread, so a KeyboardInterrupt at any point must leave this usable.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.commits = 0
        self._lock = threading.Lock()
        self._queue: list[_Write] = []  # All that are unfinished, oldest first.
        self._leader: _Write | None = None  # Its thread alone uses the fields below.
        self._batch: list[_Write] = []
        self._writer: Connection | None = None
        self._held_since: float | None = None

    def read(self, query: Executable, parameters: Mapping[str, Any]) -> Sequence[Row[Any]]:
        def question(connection: Connection) -> Sequence[Row[Any]]:
            if not (rows := connection.execute(query, parameters).all()):
                self.backend.check_complete(connection)
            return rows

        return self._read(self.backend.engine.connect, question)

    def read_first(self, query: Prepared, parameters: Mapping[str, Any]) -> Any:
        connect = self.backend.engine.raw_connection
        return self._read(connect, lambda each: query.first(each, parameters))

    def write(
        self,
        key: int,
        action: Callable[[Connection], _Result],
        *,
        durable: bool = True,
        then: Callable[[_Result], None] | None = None,
    ) -> _Result:
        """Run `action` in a transaction, and return its result once that is committed.

        It may be run again after a rollback. `key` names the row that it locks: every daemon takes
        them in ascending order, so that none can deadlock another. `then` gets the result right
        after the commit, before any caller that shares it goes on; it must not block or fail.
        A write that is not `durable` is one that the service can do without: it waits neither for
        the disk nor for a lock that another process keeps.
        """
        if self.backend.short_of_room:
            raise FullError
        return self._write(key, action, durable, then)

    def remove(
        self, key: int, action: Callable[[Connection], _Result], *, durable: bool = True
    ) -> _Result:
        """As `write`, for an action that frees space, and so must work on a full disk."""
        attempts = _REMOVAL_ATTEMPTS
        while True:
            try:
                return self._write(key, action, durable, None)
            except (FullError, DiskError):
                if not (attempts := attempts - 1):
                    raise
            self.backend.make_room()

    def close(self) -> None:
        self._drop_writer()
        self.backend.close()

    def _write(
        self,
        key: int,
        action: Callable[[Connection], _Result],
        durable: bool,
        then: Callable[[_Result], None] | None,
    ) -> _Result:
        write = _Write(key, action, durable, then)
        try:
            with self._lock:
                self._queue.append(write)
                self._leader = self._leader or write
            while not write.finished:
                if self._leader is write:
                    self._lead()
                    self._hand_over(write)
                else:
                    write.turn.acquire()
        except BaseException:
            self._abandon(write)
            raise
        if write.error is not None:
            raise write.error
        result: _Result = write.result
        return result

    def _read(
        self, connect: Callable[[], _Connection], question: Callable[[_Connection], _Result]
    ) -> _Result:
        attempts = 0
        while True:
            connection = None
            try:
                connection = connect()
                return question(connection)
            except BaseException as error:
                if connection is not None:
                    connection.invalidate()
                if not isinstance(error, Exception):
                    raise
                explained, attempts = self._explained(error), attempts + 1
                # The server may have dropped every connection of the pool while they were idle.
                dropped = connection is not None and isinstance(explained, DisconnectedError)
                if not dropped or attempts > CONNECTIONS:
                    raise explained from error
            finally:
                if connection is not None:
                    connection.close()

    def _lead(self) -> None:
        with self._lock:
            self._batch = sorted(self._queue, key=attrgetter("key"))
        start, rest = time.monotonic(), self._batch
        for _ in range(_HELD_ROWS + 1):
            failure = self._commit(rest)
            if not (failure and failure.culprit and isinstance(failure.error, HeldError)):
                break
            rest = [write for write in rest if write.key != failure.culprit.key]
            if not rest:
                break
        held = []
        for write in self._batch:
            # One write's fault must not fail the others, so each runs alone. That can lose a race
            # with another daemon for a unique key, but only once.
            for _ in range(2):
                if write.error is not None and not _affects_all(write.error):
                    self._commit([write])
            if isinstance(write.error, HeldError):
                held.append(write)
            else:
                write.finished = True
        self._held_since = (self._held_since or start) if held else None
        if self._held_since:
            _thin_out(held, stalled=time.monotonic() - self._held_since > _STALL_SECONDS)
        self._batch = []

    def _hand_over(self, leaving: _Write) -> None:
        """Wake the callers whose writes are finished, and the next leader. Can be repeated."""
        with self._lock:
            unfinished = []
            for write in self._queue:
                if write.finished:
                    write.wake()
                else:
                    unfinished.append(write)
            self._queue = unfinished
            if self._leader is leaving:
                self._leader = unfinished[0] if unfinished else None
            if self._leader is not None:
                self._leader.wake()

    def _abandon(self, write: _Write) -> None:
        """Clear up after a caller that was interrupted."""
        write.finished = True
        if self._leader is write:
            # They may have been committed, so only their callers can safely try again.
            for other in self._batch:
                if not other.finished:
                    other.error = StorageError(StatusCode.UNAVAILABLE, "was interrupted in a write")
                    other.finished = True
            self._batch = []
            self._drop_writer()
        self._hand_over(write)

    def _commit(self, batch: list[_Write]) -> _Failure | None:
        """Run the writes in one transaction, on a new connection if the old one is of no use."""
        failure = self._transact(batch)
        if failure and isinstance(failure.error, ReadOnlyError):
            self._drop_writer()
            self.backend.reconnect()
            failure = self._transact(batch)
        for _ in range(CONNECTIONS):
            if not (failure and failure.dropped):
                break
            failure = self._transact(batch)
        for write in batch:
            write.error = failure.error if failure else None
        return failure

    def _transact(self, batch: list[_Write]) -> _Failure | None:
        running, repeatable = None, False
        try:
            fresh = self._writer is None
            writer = self._writer = self._writer or self.backend.engine.connect()
            repeatable = True
            if fresh:
                self.backend.shorten_lock_waits(writer)
            self.backend.begin(writer, durable=any(write.durable for write in batch))
            for running in batch:
                running.result = running.action(writer)
            running, repeatable = None, False  # A commit that gets no answer may have succeeded.
            writer.connection.commit()
        except Exception as error:
            explained = self._explained(error)
            disconnected = isinstance(explained, DisconnectedError)
            if disconnected or not self._roll_back():
                self._drop_writer()
            return _Failure(explained, running, dropped=disconnected and repeatable)
        self.commits += 1
        for write in batch:
            if write.then is not None:
                write.then(write.result)
        return None

    def _roll_back(self) -> bool:
        """Keep the connection if it still works: on a full disk, SQLite could not open another."""
        try:
            if self._writer is not None:
                self._writer.connection.rollback()
        except Exception:
            return False
        return True

    def _drop_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            # Closing is not enough: SQLite keeps its lock for as long as a cursor is left.
            with suppress(Exception):
                writer.connection.rollback()
            writer.invalidate()
            writer.close()

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, PoolTimeoutError):
            return LateError()
        return self.backend.explain(getattr(error, "orig", error)) or error


def _thin_out(held: list[_Write], *, stalled: bool) -> None:
    """Of the writes that another process holds up, fail those that may wait no longer."""
    places = _STALLED_WRITES if stalled else len(held)
    for write in sorted(held, key=attrgetter("arrived")):
        in_time = time.monotonic() - write.arrived < LOCK_SECONDS
        if places and in_time and (write.durable or not stalled):
            places -= 1
        else:
            write.finished = True


def _affects_all(error: Exception) -> bool:
    return isinstance(error, StorageError) and error.code is not StatusCode.DATA_LOSS
