"""Looking after the files of an SQLite database for as long as it is in use."""

import logging
import os
import sqlite3
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from grpc import StatusCode

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import ATTEMPT_SECONDS, LOCK_SECONDS, StorageError
from ratewise_service.storage.backup import write_copy
from ratewise_service.storage.claim import Claim
from ratewise_service.storage.placement import OVERWRITTEN, TRUNCATED, Placement
from ratewise_service.storage.reserve import Reserve
from ratewise_service.storage.sqlite_file import keep_open

_ROUND_SECONDS = 0.5

_log = logging.getLogger(__name__)


class Keeper:
    """Holds the files open, so that it can save what they hold if they lose their place.

    It looks before each write, and twice a second in a thread of its own. Thread-safe.
    """

    def __init__(
        self,
        path: Path,
        connection: sqlite3.Connection,
        claim: Claim,
        reserve: Reserve,
        *,
        on_loss: Callable[[], None],
    ) -> None:
        self._path, self._connection, self._reserve = path, connection, reserve
        self._claim, self._on_loss = claim, on_loss
        connection.execute("PRAGMA freelist_count").fetchall()  # A read opens all three files.
        self._placement = Placement(path)
        self._change = self._placement.change()
        self._outcome: str | None = None
        self._lock = threading.Lock()  # For the connection.
        self._closed = threading.Event()
        reserve.stock(recall=True)
        self._thread = threading.Thread(target=self._watch, name="ratewise-files", daemon=True)
        self._thread.start()

    def in_place(self) -> bool:
        """Once this is False it stays so: a restart decides which file is the database."""
        if self._change is None and (change := self._placement.change()):
            self._change = change
        return self._change is None

    def refusal(self) -> StorageError:
        """Save what the files hold, unless that has been done. Hold no transaction meanwhile."""
        with self._lock:
            first = self._outcome is None
            if first:
                self._outcome = self._rescue()
                self._on_loss()
        problem = f"{self._change} while in use ({self._path}). {self._outcome}"
        error = StorageError(StatusCode.UNAVAILABLE, problem)
        if first:
            _log.critical("database lost", extra={"error": str(error)})
        return error

    def empty_log(self) -> None:
        """Move the log into the main file if the disk has room for that, and free its space."""
        with self._lock, suppress(OSError, sqlite3.Error):
            if self.in_place() and not self._claim.lost():
                pages, size = (self._ask(f"PRAGMA page_{each}") for each in ("count", "size"))
                # One that fails halfway has used up the room, and freed nothing.
                if pages * size - self._path.stat().st_size <= self._reserve.free_bytes():
                    self._checkpoint(ATTEMPT_SECONDS)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        if not self.in_place():
            self.refusal()
        if self._change in (OVERWRITTEN, TRUNCATED):
            keep_open(self._connection)  # Closing would copy a log that does not fit.
        else:
            self._connection.close()

    def _watch(self) -> None:
        while not self._closed.wait(_ROUND_SECONDS):
            if not self.in_place():
                self.refusal()
                return
            self._reserve.stock(recall=False)

    def _rescue(self) -> str:
        if self._claim.lost():
            return "It may be in use on another host, so it was left alone: restart the service"
        if self._change == TRUNCATED:
            return "The newest reports were in it: restart the service to go on without them"
        overwritten, emptied = self._change == OVERWRITTEN, False
        with suppress(sqlite3.Error):
            if overwritten:  # Only wait for the write that may be under way.
                self._connection.executescript("BEGIN IMMEDIATE; ROLLBACK")
            else:
                emptied = self._checkpoint(LOCK_SECONDS)
        kept = self._placement.holds("") and not overwritten
        if kept and emptied:
            return "Nothing is lost: restart the service"
        name = f"{self._path.name}.rescued-{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        # SQLite would take a log that is left there for the log of the next file at that path.
        if not kept:
            with suppress(OSError):
                if self._placement.holds("-wal") and not emptied:
                    Path(f"{self._path}-wal").rename(self._path.with_name(f"{name}.log"))
                for suffix in filter(self._placement.holds, ("-wal", "-shm")):
                    Path(f"{self._path}{suffix}").unlink()
        failures = []
        for directory in (lambda: self._path.parent, tempfile.gettempdir):
            try:
                write_copy(self._connection, copy := Path(directory(), name))
            except (OSError, sqlite3.Error, StartError) as error:
                failures.append("it is damaged" if isinstance(error, StartError) else str(error))
            else:
                saved = "What was left" if overwritten else "Every report that was acknowledged"
                return (
                    f"{saved} is saved in {copy}: stop the service, and start it on the file that"
                    " you want"
                )
        return f"What it held could not be saved ({failures[0]}): restart the service on a backup"

    def _checkpoint(self, seconds: float) -> bool:
        self._ask(f"PRAGMA busy_timeout={round(1000 * seconds)}")
        return not self._ask("PRAGMA wal_checkpoint(TRUNCATE)")

    def _ask(self, pragma: str) -> int:
        return int(self._connection.execute(pragma).fetchall()[0][0])
