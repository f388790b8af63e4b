"""Copying an SQLite database while a daemon writes to it."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from ratewise_service.errors import StartError
from ratewise_service.storage.claim import Claim
from ratewise_service.storage.sqlite_file import check_file, check_version, connect


def back_up(source: Path, target: Path) -> None:
    """Write a checked copy of one moment of `source`. `target` appears whole or not at all."""
    check_version()
    claim = Claim(source.resolve())
    if source.is_file():
        claim.take()  # Even a reader writes to the -shm file, and tidies the log when it closes.
    try:
        _back_up(source, target)
    finally:
        claim.release()


def _back_up(source: Path, target: Path) -> None:
    if check_file(source, seconds=0.1) is None:
        raise StartError(f"{source} is empty")
    if target.exists() and target.samefile(source):
        raise StartError(f"{target} is the database itself")
    if Path(f"{target}-wal").exists():
        raise StartError(f"{target} is in use, or was not closed: {target}-wal lies beside it")
    try:
        with closing(connect(source.resolve(), "mode=rw")) as reader:
            write_copy(reader, target)
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", error)
        raise StartError(f"cannot copy {source} to {target}: {reason}") from None


def write_copy(reader: sqlite3.Connection, target: Path) -> None:
    """Copy what a connection sees. Raises `StartError` if that is damaged."""
    with tempfile.TemporaryDirectory(prefix=".backup-", dir=target.parent) as directory:
        copy = Path(directory, target.name)
        copy.touch(0o600)
        with closing(sqlite3.connect(copy)) as writer:
            # In one step: a copy in several starts over whenever a report arrives.
            reader.backup(writer)
        check_file(copy, seconds=None)
        copy.replace(target)
    _sync_directory(target.parent)


def _sync_directory(directory: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
