"""Keeping an SQLite file on a network file system to one host at a time.

SQLite's connections agree on the write-ahead log through shared memory, which does not reach
another host, and file locks may not reach it either. So a host claims the database by creating
a file beside it, which is atomic on every such file system. A claim never expires: a host that
seems to be gone may only be suspended or cut off.
"""

import json
import logging
import os
import socket
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, Literal

from grpc import StatusCode

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.filesystems import network_file_system

_ATTEMPTS = 40
_PAUSE_SECONDS = 0.05
_OTHER_WAYS = "To run several, give each its own --db, or share a PostgreSQL database."

_log = logging.getLogger(__name__)


class Claim:
    """One process's share in its host's claim. The last process to leave removes the claim.

    A database on a local disk needs none, but respects one: this host may be the file server.
    """

    def __init__(self, database: Path) -> None:
        self._database = database
        self._path = Path(f"{database}-host")
        self._shared_memory = Path(f"{database}-shm")
        self._file_system = network_file_system(database)
        self._file: BinaryIO | None = None
        self._content: bytes | None = None

    @property
    def taken(self) -> bool:
        return self._content is not None

    def take(self) -> None:
        """Claim the database if that is needed, or raise `StartError`. Can be repeated."""
        try:
            for _ in range(_ATTEMPTS):
                if self.taken or not (self._file_system or self._path.exists()):
                    return
                if self._file_system:
                    self._create()
                if self._join():
                    fields = {"file_system": self._file_system, "claim": str(self._path)}
                    _log.info("database claimed for this host", extra=fields)
                    return
                time.sleep(_PAUSE_SECONDS)
        except OSError as error:
            raise StartError(
                f"{self._database} is on a network file system ({self._file_system}), and cannot be"
                f" claimed for this host: {self._path.name}: {error.strerror}. Use a database on a"
                " local disk, or PostgreSQL. To keep this one, copy it there with its -wal file,"
                " if it has one, while no daemon runs."
            ) from None
        raise self._refusal("an unknown host")

    def lost(self) -> bool:
        """Whether the claim was removed, so that another host may have written since."""
        try:
            return self._content is not None and self._path.read_bytes() != self._content
        except OSError:
            return True

    def check(self) -> None:
        if self.lost():
            raise StorageError(
                StatusCode.UNAVAILABLE,
                "may be in use on another host, since its -host file is gone: restart this daemon",
            )

    def release(self) -> None:
        """Leave, after the process's connections have been closed."""
        file, self._file = self._file, None
        if file is None:
            return
        # This fails while another process of the host has a share; on Windows, the unlink does.
        with suppress(OSError), file:
            _flock(file, "UN")
            _flock(file, "EX")
            if not self.lost() and not self._shared_memory.exists():
                if sys.platform == "win32":
                    file.close()
                self._path.unlink()

    def _create(self) -> None:
        try:
            file = self._path.open("x+b", buffering=0)
        except FileExistsError:
            return
        try:
            with file:
                if self._shared_memory.exists():
                    raise self._refusal("a program that made no claim, such as an older release,")
                _flock(file, "UN")  # If there are no locks, fail while the claim can be withdrawn.
                file.write(json.dumps(self._host() | {"claim": uuid.uuid4().hex}).encode())
                os.fsync(file.fileno())
        except BaseException:
            self._path.unlink()
            raise

    def _join(self) -> bool:
        """False if the claim is just being written or removed."""
        try:
            file = self._path.open("r+b", buffering=0)
        except FileNotFoundError:
            return False
        try:
            content = file.read()
            owner = dict(json.loads(content))
            if not self._host().items() <= owner.items():
                other = f"the host {owner.get('name')!r}"
                if owner.get("name") == socket.gethostname():
                    other += " (a namesake, another mount, or this host before a restart)"
                raise self._refusal(other)
            _flock(file, "SH")
            if self._path.read_bytes() == content:
                self._file, self._content = file, content
        except (ValueError, TypeError, FileNotFoundError):
            pass
        finally:
            if self._file is None:
                file.close()
        return self.taken

    def _host(self) -> dict[str, Any]:
        """What two processes must have in common to share memory through a file."""
        try:
            kernel = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        except OSError:
            kernel = f"{uuid.getnode():x}"
        mount = self._database.parent.stat().st_dev
        return {"name": socket.gethostname(), "kernel": kernel, "mount": mount}

    def _refusal(self, user: str) -> StartError:
        return StartError(
            f"{self._database} is on a network file system, and {user} has it open or did not close"
            " it. SQLite is safe on one host at a time: connect to the daemon there, or stop it."
            f" {_OTHER_WAYS} If you are sure that none is running, delete {self._path} and"
            f" {self._shared_memory}, but keep the -wal file, which holds reports."
        )


def _flock(file: BinaryIO, how: Literal["SH", "EX", "UN"]) -> None:
    """Count the processes of one host, for which even a lock that stays on the host will do."""
    if sys.platform != "win32":
        import fcntl

        modes = {"SH": fcntl.LOCK_SH, "EX": fcntl.LOCK_EX | fcntl.LOCK_NB, "UN": fcntl.LOCK_UN}
        fcntl.flock(file, modes[how])
