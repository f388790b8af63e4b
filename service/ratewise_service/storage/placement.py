"""Whether an open SQLite database is still the one that its path leads to.

SQLite goes on writing to files that have been deleted, moved or replaced, and does not notice when
a program copies over one.
"""

import os
import struct
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

SUFFIXES = ("", "-wal", "-shm")
OVERWRITTEN = "file was overwritten"
TRUNCATED = "-wal file was truncated"

_HEAD_BYTES = 2**16
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24


class _Checkpoints(NamedTuple):
    """From the -shm file, as "WAL-mode File Format" in SQLite's documentation lays it out."""

    salts: bytes
    finished: bytes
    attempted: bytes


class _Look(NamedTuple):
    checkpoints: _Checkpoints
    modified: int
    contents: tuple[int, bytes]


class Placement:
    """Thread-safe. A connection that has read must stay open for as long as this is used."""

    def __init__(self, path: Path) -> None:
        self._path = str(path)
        self._opened: dict[str, os.stat_result] = {}
        for suffix in SUFFIXES:
            with suppress(FileNotFoundError):
                self._opened[suffix] = os.stat(self._path + suffix)  # noqa: PTH116
        self._descriptors = _descriptors_of(self._opened)
        self._last: _Look | None = None

    def change(self) -> str | None:
        """Say what has become of the files, if anything."""
        header = self._header()
        for suffix, opened in self._opened.items():
            try:
                now = os.stat(self._path + suffix)  # noqa: PTH116
            except (FileNotFoundError, NotADirectoryError):
                return f"{suffix} file was deleted or moved".lstrip()
            except OSError:
                continue  # The disk fails, which SQLite will find too, and it may recover.
            if now.st_ino != opened.st_ino or now.st_dev != opened.st_dev:
                return f"{suffix} file was replaced".lstrip()
            if not suffix and self._overwritten(now.st_mtime_ns, header):
                return OVERWRITTEN
            # SQLite changes the header before it shortens the log, and after it lengthens it.
            if suffix == "-wal" and now.st_size < _log_bytes(header) and header == self._header():
                return TRUNCATED
        return None

    def holds(self, suffix: str) -> bool:
        """Whether that one of the files is still at its path."""
        try:
            return os.path.samestat(Path(self._path + suffix).stat(), self._opened[suffix])
        except (OSError, KeyError):
            return False

    def _overwritten(self, modified: int, header: bytes) -> bool:
        """Only a checkpoint writes to the main file, and each leaves a trace in the -shm file."""
        last, checkpoints = self._last, _checkpoints(header)
        if not header or (last and (last.checkpoints, last.modified) == (checkpoints, modified)):
            return False
        try:
            main = self._descriptors[""]
            contents = os.fstat(main).st_size, os.pread(main, _HEAD_BYTES, 0)
        except (OSError, KeyError):
            return False
        if checkpoints.finished != checkpoints.attempted:
            return False  # One is under way.
        if checkpoints != _checkpoints(self._header()):
            return False
        if last and last.checkpoints == checkpoints and last.contents != contents:
            return True
        self._last = _Look(checkpoints, modified, contents)
        return False

    def _header(self) -> bytes:
        """The start of the -shm file, or nothing if it cannot be read."""
        try:
            descriptor = self._descriptors["-shm"]
            return os.pread(descriptor, 132, 0)
        except (OSError, KeyError):
            return b""


def _checkpoints(header: bytes) -> _Checkpoints:
    return _Checkpoints(header[32:40], header[96:100], header[128:132])


def _log_bytes(header: bytes) -> int:
    """How much of the log is committed. The two copies of that differ while they are written."""
    if len(header) < 96 or header[:48] != header[48:96]:
        return 0
    page, frames = struct.unpack_from("=HI", header, 14)
    return _LOG_HEADER_BYTES + frames * (_FRAME_HEADER_BYTES + page) if frames else 0


def _descriptors_of(files: dict[str, os.stat_result]) -> dict[str, int]:
    """Find SQLite's own. To close one of ours would release all its locks on that file."""
    found: dict[str, int] = {}
    with suppress(OSError):  # Windows has no such list, and lets nobody move an open file.
        for entry in Path("/dev/fd").iterdir():
            with suppress(OSError):
                status = os.fstat(descriptor := int(entry.name))
                found |= {key: descriptor for key in files if os.path.samestat(status, files[key])}
    return found
