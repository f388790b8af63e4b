"""Connections to PostgreSQL that give up on a server which has gone silent.

TCP's keepalive and the server's own timeouts do not help with a session that is frozen, or with a
proxy that holds the connection and passes nothing on. Importing this needs psycopg.
"""

import threading
import time
from collections.abc import Generator
from contextlib import ExitStack
from typing import Any

import psycopg

from ratewise_service.storage.backend import LOCK_SECONDS

SILENCE_SECONDS = LOCK_SECONDS + 3
"""Longer than a wait for a lock, and shorter than the drain of a daemon that is stopping."""


class SilenceError(psycopg.OperationalError):
    """No byte has moved for `SILENCE_SECONDS`, or a connection could not be made in time."""


class Server:
    """Makes connections, which share what they find out. Thread-safe."""

    def __init__(self, set_up: str) -> None:
        self.silences = 0
        self._set_up = set_up
        self._unreachable = False
        self._trying = threading.Lock()

    def connect(self, *arguments: Any, **options: Any) -> "Session":
        """While the server is silent, one caller at a time waits for it. The rest are refused."""
        with ExitStack() as stack:
            if self._unreachable:
                if not self._trying.acquire(blocking=False):
                    raise SilenceError
                stack.callback(self._trying.release)
            try:
                session = Session.connect(*arguments, **options, autocommit=True)
            except psycopg.errors.ConnectionTimeout:
                self._unreachable = True
                raise SilenceError from None
            session.server, session.silences = self, self.silences
            try:
                session.execute(self._set_up)
            except BaseException:
                session.close()
                raise
            self._unreachable = False
            return session

    def note_silence(self) -> None:
        self.silences += 1
        self._unreachable = True


class Session(psycopg.Connection[Any]):
    server: Server
    silences: int
    patient = False
    """Set for a migration, which takes as long as it takes."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        """psycopg runs every exchange with the server through this."""
        if self.silences != self.server.silences and not self.pgconn.transaction_status:
            # It is probably as dead as the one that timed out, and a new one costs less than
            # finding out.
            self.close()
            raise psycopg.OperationalError("the connection was given up")
        try:
            return super().wait(gen if self.patient else _timed(gen), *arguments, **options)
        except SilenceError:
            self.server.note_silence()
            self.close()
            raise


def _timed(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """Pass on what an exchange waits for. psycopg sends what is ready, or 0 ten times a second."""
    try:
        wanted, heard = next(exchange), time.monotonic()
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENCE_SECONDS:
                raise SilenceError
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value
