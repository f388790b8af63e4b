"""Space that is set aside beside an SQLite file, because even a deletion must first be written."""

import os
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path

_MOST_BYTES = 16 * 2**20
_START_BYTES = 2**17
_AMPLE_BYTES = 10**9
_LOAN_SECONDS = 5


class Reserve:
    """A file that holds 16 MiB, or a quarter of what is free if that is less. Thread-safe."""

    def __init__(self, database: Path) -> None:
        self._path = Path(f"{database}-reserve")
        self._lock = threading.Lock()
        self._owed = 0
        self._used = 0.0

    @property
    def lent(self) -> bool:
        """While its space is free for a removal to use, nothing else may be written."""
        return self._owed > 0

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._path.parent).free

    def allow_start(self) -> None:
        """On a full disk, give up what SQLite needs to open the database."""
        with suppress(OSError):
            if self.free_bytes() < _START_BYTES:
                os.truncate(self._path, max(self._size() - _START_BYTES, 0))

    def lend(self) -> None:
        with self._lock, suppress(OSError):
            self._used = time.monotonic()
            if size := self._size():
                os.truncate(self._path, 0)
                self._owed = max(self._owed, size)

    def extend_loan(self) -> None:
        self._used = time.monotonic()

    def stock(self, *, recall: bool) -> None:
        """Set the space aside. Without `recall`, a loan that is still in use is left alone."""
        with self._lock, suppress(OSError):
            if self.lent and not recall and time.monotonic() < self._used + _LOAN_SECONDS:
                return
            try:
                if (size := self._size()) < _MOST_BYTES:
                    room = size + self.free_bytes()
                    self._grow(size, min(_MOST_BYTES, room, max(self._owed, room // 4)))
            finally:
                self._owed = 0

    def close(self) -> None:
        """Leave the file for the next start only if the disk may be full by then."""
        with suppress(OSError):
            if self.free_bytes() > _AMPLE_BYTES:
                self._path.unlink()

    def _size(self) -> int:
        try:
            return self._path.stat().st_size
        except FileNotFoundError:
            return 0

    def _grow(self, size: int, goal: int) -> None:
        if goal > size:
            descriptor = os.open(self._path, os.O_CREAT | os.O_WRONLY | os.O_APPEND, 0o600)
            with os.fdopen(descriptor, "ab") as file:
                if hasattr(os, "posix_fallocate"):
                    os.posix_fallocate(descriptor, 0, goal)
                else:
                    file.write(bytes(goal - size))
