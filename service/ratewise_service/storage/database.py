"""Reads, and writes that share their commits."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from grpc import StatusCode
from sqlalchemy import Connection, Executable, Row
from sqlalchemy.exc import TimeoutError as PoolTimeoutError

from ratewise_service.storage.backend import Backend, ReadOnlyError, StorageError
from ratewise_service.storage.prepared import Prepared

_Result = TypeVar("_Result")


@dataclass(eq=False, slots=True)
class _Write:
    key: int
    action: Callable[[Connection], Any]
    durable: bool
    then: Callable[[Any], None] | None
    turn: threading.Lock = field(default_factory=threading.Lock)
    finished: bool = False
    result: Any = None
    error: Exception | None = None


class Database:
    """A backend in use. Thread-safe, and its faults are raised as `StorageError`.

    Writes that arrive during a commit go into the next one together, so many callers share one wait
    for the disk. The first of them runs the transaction; a lone caller involves no other thread.
    """

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.commits = 0
        self._lock = threading.Lock()
        self._queue: list[_Write] = []
        self._busy = False
        self._writer: Connection | None = None

    def read(self, query: Executable, parameters: Mapping[str, Any]) -> Sequence[Row[Any]]:
        try:
            with self.backend.engine.connect() as connection:
                return connection.execute(query, parameters).all()
        except Exception as error:
            raise self._explained(error) from error

    def read_first(self, query: Prepared, parameters: Mapping[str, Any]) -> Any:
        connection = None
        try:
            connection = self.backend.engine.raw_connection()
            return query.first(connection, parameters)
        except Exception as error:
            if connection is not None:
                connection.invalidate()
            raise self._explained(error) from error
        finally:
            if connection is not None:
                connection.close()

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
        """
        write = _Write(key, action, durable, then)
        write.turn.acquire()
        with self._lock:
            self._queue.append(write)
            must_wait, self._busy = self._busy, True
        if must_wait:
            write.turn.acquire()
        if not write.finished:
            self._lead()
        if write.error is not None:
            raise write.error
        result: _Result = write.result
        return result

    def close(self) -> None:
        """Close the connections. Any further use opens new ones."""
        self._drop_writer()
        self.backend.engine.dispose()

    def _lead(self) -> None:
        with self._lock:
            batch, self._queue = self._queue, []
        batch.sort(key=lambda write: write.key)
        error = self._commit(batch)
        if isinstance(error, ReadOnlyError):
            self.close()
            error = self._commit(batch)
        for write in batch:
            write.error = error
            # One write's fault must not fail the others, so each runs alone. That can lose a race
            # with another daemon for a unique key, but only once.
            for _ in range(2):
                if write.error is not None and not _affects_all(write.error):
                    write.error = self._commit([write])
            write.finished = True
        with self._lock:
            self._busy = bool(self._queue)
            successor = self._queue[:1]
        for write in successor + batch:
            write.turn.release()

    def _commit(self, batch: list[_Write]) -> Exception | None:
        try:
            if self._writer is None:
                self._writer = self.backend.engine.connect()
            self.backend.begin(self._writer, durable=any(write.durable for write in batch))
            for write in batch:
                write.result = write.action(self._writer)
            self._writer.connection.commit()
        except Exception as error:
            self._roll_back()
            return self._explained(error)
        self.commits += 1
        for write in batch:
            if write.then is not None:
                write.then(write.result)
        return None

    def _roll_back(self) -> None:
        """Keep the connection if it still works: on a full disk, SQLite could not open another."""
        try:
            if self._writer is not None:
                self._writer.connection.rollback()
        except Exception:
            self._drop_writer()

    def _drop_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            writer.invalidate()
            writer.close()

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, PoolTimeoutError):
            return StorageError(StatusCode.UNAVAILABLE, "is too slow to answer")
        return self.backend.explain(getattr(error, "orig", error)) or error


def _affects_all(error: Exception) -> bool:
    return isinstance(error, StorageError) and error.code is not StatusCode.DATA_LOSS
