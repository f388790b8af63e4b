"""Work that takes much memory waits for its turn."""

import threading
from collections import Counter, deque
from collections.abc import Hashable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from grpc import StatusCode

from ratewise_service.storage.backend import StorageError

_NO_WAIT = nullcontext()


class Turns:
    """First come, first served. What is larger than all the room has it to itself. Thread-safe.

    When a turn finds the database unavailable, those who wait get its refusal. Otherwise each of
    them would wait for the database in its turn, and the last for the sum.
    """

    def __init__(self, room: int, *, small: int) -> None:
        self._room, self._small = room, small
        self._changed = threading.Condition()
        self._queue: deque[object] = deque()
        self._sizes: dict[Hashable, int] = {}
        self._users: Counter[Hashable] = Counter()
        self._refusal: StorageError | None = None

    def take(self, size: int, what: Hashable = None) -> AbstractContextManager[None]:
        """Hold room for that many bytes. Those who name the same thing share its room."""
        return _NO_WAIT if size <= self._small else self._turn(size, what or object())

    @contextmanager
    def _turn(self, size: int, what: Hashable) -> Iterator[None]:
        self._enter(size, what)
        try:
            yield
        except StorageError as error:
            if error.code is StatusCode.UNAVAILABLE:
                self._refusal = error.again()
            raise
        finally:
            with self._changed:
                self._users[what] -= 1
                if not self._users[what]:
                    del self._users[what], self._sizes[what]
                self._changed.notify_all()

    def _enter(self, size: int, what: Hashable) -> None:
        with self._changed:
            earlier, ticket = self._refusal, object()
            self._queue.append(ticket)
            try:
                while True:
                    if self._refusal and self._refusal is not earlier:
                        raise self._refusal.again()
                    if self._queue[0] is ticket and self._fits(size, what):
                        break
                    self._changed.wait()
            finally:
                self._queue.remove(ticket)
                self._changed.notify_all()
            self._sizes.setdefault(what, size)
            self._users[what] += 1

    def _fits(self, size: int, what: Hashable) -> bool:
        held = self._sizes
        return what in held or not held or sum(held.values()) + size <= self._room
