"""A store for a database that ends with its process, and that no other process uses."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import Connection, update

from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.database import Database
from ratewise_service.storage.rows import Head, Key, Logged, Mark, Receipt, Stored, digest_of
from ratewise_service.storage.schema import experiments, reports
from ratewise_service.storage.store import Store

_WAITING_BYTES = 2**20
_ROW_BYTES = 400
_FILTER_BYTES = 2**21

_COLUMNS = ("experiment_id", "request_id", *Logged._fields)
_INSERT = (
    f"INSERT OR IGNORE INTO {reports.name} ({', '.join(_COLUMNS)})"
    f" VALUES ({', '.join('?' * len(_COLUMNS))})"
)


class _Counts(NamedTuple):
    """The columns of `experiments` that reports and seeded samples change."""

    reports: int
    outcomes: int
    failed_outcomes: int
    outcomes_with_distances: int
    contents: int
    updated: float
    draws: int
    draw_id: str | None


class TemporaryStore(Store):
    """Answers as `Store` does, but keeps the newest reports in memory and commits them together.

    They are written to SQLite when they pass a megabyte, and before any other use of the database.
    If that fails they stay, and the call that needed it is refused, so none is lost.
    """

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self._lock = threading.RLock()
        # A report counts once `_counts` covers it, so an interrupted append leaves no trace.
        self._counts: dict[Key, _Counts] = {}
        self._rows: dict[tuple[Key, int], tuple[Any, ...]] = {}
        self._requests: set[str] = set()
        self._nbytes = 0
        # A Bloom filter of the request ids seen. It spares nearly every new one the query.
        self._seen = bytearray(b"\xff" if self.page(None, "", 1) else b"\0") * _FILTER_BYTES

    def close(self) -> None:
        with suppress(StorageError):
            self._flush()
        super().close()

    def head(self, key: Key) -> Head | None:
        with self._lock:
            counts = self._counts.get(key) or self._load(key)
        return Head(counts.reports, counts.draws, counts.updated) if counts else None

    def claim_draw(self, key: Key, request_id: str) -> Head | None:
        with self._lock:
            counts = self._counts.get(key) or self._load(key)
            if counts is None:
                return None
            draws = counts.draws + (counts.draw_id != request_id)
            self._counts[key] = _Counts(*counts[:-2], draws, request_id or None)
        return Head(counts.reports, draws, counts.updated)

    def append(
        self,
        key: Key,
        request_id: str,
        payload: bytes,
        count: int,
        failed: int,
        *,
        distances: bytes | None = None,
        details: bytes | None = None,
        then: Callable[[Receipt | None], None] | None = None,
    ) -> Receipt | None:
        digest = digest_of(payload, distances, details)
        with self._lock:
            if self._nbytes > _WAITING_BYTES or request_id in self._requests:
                self._flush()
            counts = self._counts.get(key) or self._load(key)
            if counts is None:
                return None
            if request_id:
                if self._see(request_id) and (earlier := self._recall(key, request_id, digest)):
                    return earlier
                self._requests.add(request_id)
            before, first, failures, measured, contents, updated, *_ = counts
            sequence, now = before + 1, time.time()
            entry = sequence, now, first, count, digest, payload, distances, details
            self._rows[key, sequence] = (key.id, request_id or None, *entry)
            self._nbytes += _ROW_BYTES + len(payload)
            if details:
                self._nbytes += len(details)
                contents |= details[0]
            measured += 0 if distances is None else count
            receipt = Receipt(sequence, first + count, False, True, now, updated)
            self._counts[key] = _Counts(
                sequence, first + count, failures + failed, measured, contents, now, 0, None
            )
            if then is not None:
                then(receipt)
        return receipt

    def find(self, name: str) -> Stored | None:
        self._flush()
        return super().find(name)

    def page(self, before_id: int | None, name_contains: str, count: int) -> list[Stored]:
        self._flush()
        return super().page(before_id, name_contains, count)

    def log(self, key: Key, after: Mark, count: int, end_outcome: int) -> list[Logged]:
        self._flush()
        return super().log(key, after, count, end_outcome)

    def save_snapshot(self, key: Key, taken: Mark, payload: bytes) -> None:
        self._flush()
        super().save_snapshot(key, taken, payload)

    def prune(self, key: Key, keep: int, taken: Mark, snapshot: bytes) -> int | None:
        self._flush()
        return super().prune(key, keep, taken, snapshot)

    def create(
        self, name: str, settings: str, *, request_id: str = "", replace: bool = False
    ) -> tuple[Stored, bool]:
        with self._lock:
            return super().create(name, settings, request_id=request_id, replace=replace)

    def delete(self, key: Key) -> bool:
        with self._lock:
            self._flush()
            return super().delete(key)

    def _load(self, key: Key) -> _Counts | None:
        columns = [experiments.c[name] for name in _Counts._fields]
        query = experiments.select().with_only_columns(*columns).where(experiments.c.id == key.id)
        for row in self._database.read(query, {}):
            self._counts[key] = _Counts._make(row)
        return self._counts.get(key)

    def _see(self, request_id: str) -> bool:
        """Note a request id, and say whether it may have been seen before."""
        code = hash(request_id)
        place, bits = code % _FILTER_BYTES, 1 << (code >> 24 & 7) | 1 << (code >> 27 & 7)
        before = self._seen[place]
        self._seen[place] = before | bits
        return before & bits == bits

    def _flush(self) -> None:
        """Write all that waits. Repeating this after an interrupt does no harm."""
        with self._lock:
            counted = self._counts.copy()
            rows = [
                row
                for (key, sequence), row in self._rows.items()
                if key in counted and sequence <= counted[key].reports
            ]

            def action(connection: Connection) -> None:
                if rows:
                    connection.exec_driver_sql(_INSERT, rows)
                for key, counts in counted.items():
                    change = update(experiments).where(experiments.c.id == key.id)
                    connection.execute(change, counts._asdict())

            if counted:
                self._database.write(0, action)
            self._counts, self._rows, self._requests, self._nbytes = {}, {}, set(), 0
