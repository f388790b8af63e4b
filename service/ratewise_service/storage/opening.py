"""From what the user typed to a database that is ready."""

import logging
import os
import sqlite3

from sqlalchemy import URL
from sqlalchemy.exc import DBAPIError

from ratewise_service.errors import StartError
from ratewise_service.storage.backend import Backend, StorageError
from ratewise_service.storage.database import Database
from ratewise_service.storage.location import locate
from ratewise_service.storage.postgres import Postgres
from ratewise_service.storage.revisions import migrate, revision_of
from ratewise_service.storage.schema import REVISIONS
from ratewise_service.storage.sqlite import Sqlite

_log = logging.getLogger(__name__)


def open_database(location: str | os.PathLike[str], *, durable: bool = True) -> Database:
    """Open a database, creating or migrating it as needed. One that is refused is not written."""
    place = locate(location)
    backend: Backend = Postgres(place) if isinstance(place, URL) else Sqlite(place, durable=durable)
    try:
        _bring_up_to_date(backend, shared=isinstance(place, URL))
    except (DBAPIError, sqlite3.Error, StorageError) as error:
        cause = getattr(error, "orig", error)
        reason = backend.explain(cause) or str(cause).partition("\n")[0]
        backend.close()
        raise StartError(f"cannot open {backend.label}: {reason}") from None
    except BaseException:
        backend.close()
        raise
    _log.info("database opened", extra={"database": backend.label})
    return Database(backend)


def _bring_up_to_date(backend: Backend, *, shared: bool) -> None:
    with backend.engine.connect() as connection:
        revision = revision_of(connection, backend.label, shared=shared)
        backend.prepare(connection)
        if revision != REVISIONS[-1]:
            with backend.migrating(connection):
                migrate(connection)
                connection.connection.commit()
            _log.info("database migrated", extra={"old": revision, "new": REVISIONS[-1]})
