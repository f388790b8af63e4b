"""From what the user typed to a database that is ready."""

import logging
import os
import sqlite3
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import Backend
from ratewise_service.storage.database import Database
from ratewise_service.storage.postgres import Postgres
from ratewise_service.storage.revisions import migrate, revision_of
from ratewise_service.storage.schema import REVISIONS
from ratewise_service.storage.sqlite import Sqlite

_log = logging.getLogger(__name__)


def locate(location: str | os.PathLike[str]) -> Path | URL:
    """Tell an SQLite file, named by path or URL, from a PostgreSQL URL."""
    text = os.fspath(location)
    if "://" in text:
        # Nothing that failed to parse is echoed: there is no telling which part is a password.
        try:
            url = make_url(text)
        except (ArgumentError, ValueError):
            raise StartError("the database URL is malformed") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            if "@" in f"{url.host}{url.database}":
                raise StartError("the database URL is malformed: write an @ in a password as %40")
            return url
        if url.get_backend_name() != "sqlite":
            raise StartError(
                f"the database must be a file or a postgresql:// URL, not {url.drivername}://"
            )
        text = url.database or ""
    if text in ("", ":memory:"):
        raise StartError("the database must be a file, so that reports outlast the service")
    return Path(text).expanduser()


def open_database(location: str | os.PathLike[str], *, durable: bool = True) -> Database:
    """Open a database, creating or migrating it as needed. One that is refused is not written."""
    place = locate(location)
    backend: Backend = Postgres(place) if isinstance(place, URL) else Sqlite(place, durable=durable)
    try:
        _bring_up_to_date(backend, shared=isinstance(place, URL))
    except (DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        reason = backend.explain(cause) or str(cause).partition("\n")[0]
        backend.engine.dispose()
        raise StartError(f"cannot open {backend.label}: {reason}") from None
    except StartError:
        backend.engine.dispose()
        raise
    _log.info("database opened", extra={"database": backend.label})
    return Database(backend)


def _bring_up_to_date(backend: Backend, *, shared: bool) -> None:
    with backend.engine.connect() as connection:
        revision = revision_of(connection, backend.label, shared=shared)
        backend.prepare(connection)
        if revision != REVISIONS[-1]:
            backend.begin(connection, durable=True)
            backend.lock_schema(connection)
            migrate(connection)
            connection.connection.commit()
            _log.info("database migrated", extra={"old": revision, "new": REVISIONS[-1]})
