"""Removing the rows of pruned and deleted reports, in steps that let other writes through."""

import hashlib
import logging
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any, TypeVar

from sqlalchemy import Connection, Executable, delete, select

from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.database import Database
from ratewise_service.storage.prepared import insert_new
from ratewise_service.storage.schema import experiments, pruned_requests, reports, sweeps

REMEMBERED_SECONDS = 24 * 3600
"""How long the request id of a pruned report still stops a second count."""

# The most that one transaction removes.
_STEP_REPORTS = 500
_STEP_OUTCOMES = 200_000
_STEP_REQUESTS = 5000

_EVERY_REPORT = 2**63 - 1
_RETRY_SECONDS = 30

_log = logging.getLogger(__name__)
_r, _p = reports.c, pruned_requests.c
_Result = TypeVar("_Result")


def request_hash(request_id: str) -> bytes:
    return hashlib.blake2b(request_id.encode(), digest_size=16).digest()


def schedule_sweep(connection: Connection, key: int, last_report: int | None) -> None:
    """Note that an experiment's reports up to that one are to go, or with None, all that it has."""
    last = _EVERY_REPORT if last_report is None else last_report
    row = {"experiment_id": key, "last_report": last}
    connection.execute(insert_new(sweeps, connection.dialect), row)


class _StoppedError(Exception):
    pass


class Sweeper:
    """Works off the table `sweeps`, in a thread that lives as long as there is work. Thread-safe.

    Any step can be repeated, so a sweep survives a crash, and several daemons may work on one.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._waiting: list[threading.Event] = []
        self._thread: threading.Thread | None = None

    def start(self) -> threading.Event:
        """Return an event that is set when all that is due now has been swept, or has failed."""
        done = threading.Event()
        with self._lock:
            self._waiting.append(done)
            if self._thread is None or not self._thread.is_alive():
                thread = threading.Thread(target=self._run, name="ratewise-sweeper", daemon=True)
                thread.start()
                self._thread = thread
        return done

    def stop(self) -> None:
        """Finish the step under way, and leave the rest to the next start of a service."""
        self._stop.set()
        if thread := self._thread:
            thread.join()

    def _run(self) -> None:
        retry_at: float | None = None
        while True:
            with self._lock:
                waiting, self._waiting = self._waiting, []
                if not waiting and (retry_at is None or self._stop.is_set()):
                    self._thread = None
                    return
            if waiting or time.monotonic() > (retry_at or 0):
                retry_at = None if self._try_to_sweep() else time.monotonic() + _RETRY_SECONDS
            else:
                self._stop.wait(0.5)
            for done in waiting:
                done.set()

    def _try_to_sweep(self) -> bool:
        try:
            self._sweep_all()
        except _StoppedError:
            pass
        except StorageError as error:
            _log.warning("old reports not removed yet", extra={"error": str(error)})
            return False
        except Exception:
            _log.exception("cannot remove old reports")
        return True

    def _sweep_all(self) -> None:
        due = self._read(select(sweeps).order_by(*sweeps.c))
        for key, last in due:
            for entries in self._batches(key, last):
                self._remove_reports(key, last, entries)
            self._forget_requests(key)
            while self._step(self._database.backend.reclaim):
                pass
            self._execute(delete(sweeps).filter_by(experiment_id=key, last_report=last))
        if due:
            self._database.backend.tidy()

    def _batches(self, key: int, last: int) -> Iterator[Sequence[Any]]:
        """Rows before the start of the log never change, so they are read outside any write."""
        columns = _r.sequence, _r.request_id, _r.time, _r.first_outcome, _r.outcomes, _r.digest
        query = select(*columns).where(_r.experiment_id == key, _r.sequence <= last)
        query, reached = query.order_by(_r.sequence).limit(_STEP_REPORTS), 0
        while entries := self._read(query.where(_r.sequence > reached)):
            totals = list(accumulate(entry.outcomes for entry in entries))
            entries = entries[: max(1, bisect_right(totals, _STEP_OUTCOMES))]
            reached = entries[-1].sequence
            yield entries

    def _remove_reports(self, key: int, last: int, entries: Sequence[Any]) -> None:
        oldest = time.time() - REMEMBERED_SECONDS
        remembered = [
            {
                "experiment_id": key,
                "request_hash": request_hash(request_id),
                "time": int(when),
                "end_outcome": first + count,
                "digest": digest,
            }
            for _, request_id, when, first, count, digest in entries
            if last != _EVERY_REPORT and request_id is not None and when >= oldest
        ]
        span = _r.sequence.between(entries[0].sequence, entries[-1].sequence)
        this_sweep = select(sweeps).filter_by(experiment_id=key, last_report=last)

        def action(connection: Connection) -> None:
            # A backup that is restored meanwhile brings the reports back, and calls the sweep off.
            if not connection.execute(this_sweep).first():
                return
            if remembered:
                connection.execute(insert_new(pruned_requests, connection.dialect), remembered)
            connection.execute(delete(reports).where(_r.experiment_id == key, span))

        self._step(action)

    def _forget_requests(self, key: int) -> None:
        """Remove the request ids that are too old, or all of them if the experiment is gone."""
        exists = self._read(select(experiments.c.id).where(experiments.c.id == key))
        oldest = int(time.time()) - REMEMBERED_SECONDS if exists else _EVERY_REPORT
        reached = b""
        while True:
            rest = _p.experiment_id == key, _p.request_hash > reached
            query = select(_p.request_hash).where(*rest).order_by(_p.request_hash)
            edge = self._read(query.offset(_STEP_REQUESTS - 1).limit(1))
            removal = delete(pruned_requests).where(*rest, _p.time < oldest)
            if not edge:
                self._execute(removal)
                return
            reached = edge[0][0]
            self._execute(removal.where(_p.request_hash <= reached))

    def _read(self, query: Executable) -> Sequence[Any]:
        if self._stop.is_set():
            raise _StoppedError
        return self._database.read(query, {})

    def _execute(self, statement: Executable) -> None:
        self._step(lambda connection: connection.execute(statement).close())

    def _step(self, action: Callable[[Connection], _Result]) -> _Result:
        start = time.monotonic()
        result = self._database.remove(0, action, durable=False)
        # Other daemons poll for SQLite's write lock, and would never find it free without a pause.
        if self._stop.wait(min(time.monotonic() - start, 0.5)):
            raise _StoppedError
        return result
