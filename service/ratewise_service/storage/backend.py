"""What differs between the two databases."""

from contextlib import AbstractContextManager
from typing import Protocol

from grpc import StatusCode
from sqlalchemy import Connection, Engine

from ratewise.internal import DATABASE_FAULT
from ratewise_service.errors import ServiceError

LOCK_SECONDS = 5
"""How long to wait for another process's lock before telling the caller to try again."""

ATTEMPT_SECONDS = 0.2
"""A write waits for a lock in attempts this long, between which the others can give up."""

CONNECTIONS = 9
POOL = {
    # Transactions are begun by hand, so that a read is one statement with nothing around it.
    "isolation_level": "AUTOCOMMIT",
    "pool_reset_on_return": None,
    "pool_size": CONNECTIONS,
    "max_overflow": 0,
    "pool_timeout": 2 * LOCK_SECONDS,
    "pool_use_lifo": True,
    "hide_parameters": True,
}


class StorageError(ServiceError):
    """A fault of the database. Clients of release 0.1.0 know it by how the message begins."""

    reason = DATABASE_FAULT

    def __init__(self, code: StatusCode, problem: str) -> None:
        super().__init__(code, f"the database {problem}")
        self._problem = problem

    def again(self) -> "StorageError":
        """The same refusal without its traceback, which holds on to a request."""
        return StorageError(self.code, self._problem)


class ReadOnlyError(StorageError):
    """A connection that is read-only stays so: only a new one can tell whether that has changed."""

    def __init__(self, advice: str = "") -> None:
        super().__init__(StatusCode.UNAVAILABLE, f"is read-only{advice}")


class HeldError(StorageError):
    def __init__(self) -> None:
        super().__init__(StatusCode.UNAVAILABLE, "is held by another process")


class FullError(StorageError):
    def __init__(self) -> None:
        super().__init__(StatusCode.RESOURCE_EXHAUSTED, "cannot grow: its disk is full")


class DiskError(StorageError):
    """A quota or a limit on the size of files looks like this."""

    def __init__(self) -> None:
        super().__init__(StatusCode.UNAVAILABLE, "is on a disk that is full or failing")


class LateError(StorageError):
    def __init__(self) -> None:
        super().__init__(StatusCode.UNAVAILABLE, "does not answer in time")


class DisconnectedError(StorageError):
    def __init__(self, reason: str) -> None:
        super().__init__(StatusCode.UNAVAILABLE, f"cannot be reached: {reason}")


class Backend(Protocol):
    """A database that has been found to be ours or empty, and has not been written yet."""

    engine: Engine
    label: str
    """Its name for messages, with no password."""

    @property
    def short_of_room(self) -> bool:
        """Whether what is free on the disk is only for writes that remove something."""

    def prepare(self, connection: Connection) -> None:
        """Set the database up for use, before any migration."""

    def shorten_lock_waits(self, connection: Connection) -> None:
        """Make this connection wait `ATTEMPT_SECONDS` for a lock, and not `LOCK_SECONDS`."""

    def begin(self, connection: Connection, *, durable: bool) -> None:
        """Begin a write. Unless it is durable, its commit may be lost in a power cut."""

    def migrating(self, connection: Connection) -> AbstractContextManager[None]:
        """Hold a transaction that has no deadline, and keeps other daemons from migrating."""

    def check_complete(self, connection: Connection) -> None:
        """Fail if the tables are being restored, so that a row which is missing may yet come."""

    def reconnect(self) -> None:
        """Close the connections that are idle, so that new ones are made."""

    def make_room(self) -> None:
        """Find room on a full disk for a write that removes something."""

    def tidy(self) -> None:
        """Finish up after removals."""

    def reclaim(self, connection: Connection) -> bool:
        """Give some free space back to the disk, and say whether there is more."""

    def explain(self, error: BaseException) -> StorageError | None:
        """Put an error of the driver into words, unless it points to a bug of ours."""

    def close(self) -> None:
        """Close the connections that are in the pool, and let go of the database."""
