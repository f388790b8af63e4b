"""Connecting to an SQLite file, and checking it without a write."""

import ctypes
import os
import sqlite3
import threading
from pathlib import Path, PurePath
from urllib.parse import quote

from sqlalchemy import Connection, Engine, NullPool, create_engine
from sqlalchemy.exc import DBAPIError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import LOCK_SECONDS
from ratewise_service.storage.revisions import revision_of

OLDEST_SQLITE = (3, 26)


def check_version() -> None:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StartError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and Ratewise needs"
            f" {'.'.join(map(str, OLDEST_SQLITE))} or later. Use a Python that brings its own, such"
            " as conda's or uv's, or a PostgreSQL database."
        )


def check_file(path: Path, seconds: float | None) -> str | None:
    """Refuse a file that is not a sound database of ours, without touching it.

    Returns its revision. The search for damage ends after `seconds`; checksums in the log catch
    what it had no time to reach.
    """
    if not path.is_file():
        raise StartError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    if path.stat().st_size == 1:  # SQLite would take it for an empty database, and overwrite it.
        raise StartError(f"{path} is not a Ratewise database, or is damaged")
    engine = read_only_engine(path)
    try:
        with engine.connect() as connection:
            revision = revision_of(connection, str(path), shared=False)
            damage = _find_damage(driver_of(connection), seconds)
    except (DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        if primary_code(cause) == sqlite3.SQLITE_NOTADB:
            raise StartError(f"{path} is not a Ratewise database, or is damaged: {cause}") from None
        if primary_code(cause) not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR):
            raise StartError(f"cannot read {path}: {cause}") from None
        damage = str(cause)
    except UnicodeDecodeError:
        damage = "its schema is not text"
    if damage:
        raise StartError(f"{path} is damaged ({damage}). It was left as it is: restore a backup.")
    return revision


def read_only_engine(path: Path) -> Engine:
    # Even a read-only connection would leave -wal and -shm files beside a database at rest.
    path = path.resolve()
    options = "mode=ro" if Path(f"{path}-wal").exists() else "mode=ro&immutable=1"
    return create_engine("sqlite://", creator=lambda: connect(path, options), poolclass=NullPool)


def _find_damage(connection: sqlite3.Connection, seconds: float | None) -> str | None:
    out_of_time = threading.Event()

    def give_up() -> None:
        out_of_time.set()
        connection.interrupt()

    timer = threading.Timer(seconds or threading.TIMEOUT_MAX, give_up)
    timer.start()
    try:
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error:
        if not out_of_time.is_set():
            raise
    finally:
        timer.cancel()
        timer.join()
    return None if out_of_time.is_set() or verdict == "ok" else str(verdict.splitlines()[-1])


def connect(
    path: PurePath, options: str, factory: type[sqlite3.Connection] = sqlite3.Connection
) -> sqlite3.Connection:
    # The whole path is escaped, so SQLite gets it as it is. In a URI of the usual form, the server
    # of a Windows share would be an authority, which SQLite refuses.
    connection = sqlite3.connect(
        f"file:{quote(os.fsencode(path), safe='')}?{options}",
        factory=factory,
        uri=True,
        timeout=LOCK_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    # One damaged text must not fail a query over many experiments.
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection


def keep_open(connection: sqlite3.Connection) -> None:
    """Never close a connection, not even when the interpreter exits."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(connection))


def driver_of(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def primary_code(error: BaseException | None) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
