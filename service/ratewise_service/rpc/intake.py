"""Bounding the memory of the gRPC messages that are arriving.

gRPC tells a message's size only once all of it is in memory, and sends little of it until it is
asked for. So only a few are asked for at a time. A small one is there at once, and gives its place
to the next. One that is slow to arrive is set aside, so that it holds nobody up, and those set
aside are told to try again if the process grows too much meanwhile.

Waiting for a place would slow a crowd of workers down. So a connection whose last message
was small starts aside, until any large one arrives.
"""

import logging
import mmap
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import grpc

from ratewise_service.errors import ServiceError, invalid
from ratewise_service.limits import MESSAGE_BYTES
from ratewise_service.rpc.turns import SMALL_BYTES

_PLACES = 3
_KNOWN_PEERS = 10_000
_ROUND_SECONDS = 0.05
# A message is slow after the first time if the process has stopped growing, else after the second.
_STALLED_SECONDS, _SLOW_SECONDS = 0.1, 2.0
_STEADY_BYTES = 2**20
_ASIDE_BYTES = 200 * 10**6
# So that some always get through, the oldest are spared, unless they have had this long.
_SPARED, _SPARED_SECONDS = 2, 120
_BUSY = "the service is receiving too many large requests at once: send this one again"

_log = logging.getLogger(__name__)


class Arrival:
    """One call's message."""

    __slots__ = ("admitted", "context", "peer", "refused", "since", "size")
    admitted: threading.Lock  # If it has to wait.

    def __init__(self, context: grpc.ServicerContext) -> None:
        self.context = context
        self.refused = False
        self.since: float | None = None  # While it is being received.
        self.peer: str | None = None  # If it found no place.
        self.size = 0  # If it is large, and did not wait for a place.


class Intake:
    """Thread-safe. A call enters, receives its message, and leaves when its turn has come."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queue: deque[Arrival] = deque()
        self._placed: set[Arrival] = set()
        self._aside: dict[Arrival, float] = {}  # Oldest first.
        self._modest: set[str] = set()
        self._watched = False

    def enter(self, context: grpc.ServicerContext) -> Arrival:
        arrival = Arrival(context)
        if len(self._placed) >= _PLACES:
            arrival.peer = context.peer()  # Not under the lock: it lets other threads run.
        with self._lock:
            if len(self._placed) < _PLACES:
                arrival.since = time.monotonic()
                self._placed.add(arrival)
                return arrival
            if not self._watched:
                threading.Thread(target=self._watch, name="ratewise-intake", daemon=True).start()
                self._watched = True
            if arrival.peer in self._modest:
                arrival.since = self._aside[arrival] = time.monotonic()
                return arrival
            arrival.admitted = threading.Lock()
            arrival.admitted.acquire()
            self._queue.append(arrival)
        arrival.admitted.acquire()
        return arrival

    def receive(self, arrival: Arrival, messages: Iterator[bytes]) -> bytes:
        """Return the message. A large one has a place while it waits, even if it was set aside."""
        body = next(messages, None)
        with self._lock:
            arrival.since = None
            aside = self._aside.pop(arrival, None) is not None
            if body is not None and len(body) > SMALL_BYTES:
                self._modest.clear()
                if aside:
                    arrival.refused = sum(each.size for each in self._placed) > MESSAGE_BYTES
                    arrival.size = len(body)
                self._placed.add(arrival)
            else:
                self._placed.discard(arrival)
                if arrival.peer:
                    self._note_modest(arrival.peer)
                if self._queue:
                    self._admit()
        if arrival.refused:
            raise ServiceError(grpc.StatusCode.UNAVAILABLE, _BUSY)
        if body is None:
            raise invalid("the call has no request")
        return body

    def leave(self, arrival: Arrival) -> None:
        """Can be repeated."""
        if arrival.since is not None or arrival in self._placed:
            with self._lock:
                self._aside.pop(arrival, None)
                self._placed.discard(arrival)
                self._admit()

    def _note_modest(self, peer: str) -> None:
        if len(self._modest) >= _KNOWN_PEERS:
            self._modest.clear()
        self._modest.add(peer)

    def _admit(self) -> None:
        while self._queue and len(self._placed) < _PLACES:
            arrival = self._queue.popleft()
            arrival.since = time.monotonic()
            self._placed.add(arrival)
            arrival.admitted.release()

    def _watch(self) -> None:
        resident = least = _resident_bytes()
        while True:
            time.sleep(_ROUND_SECONDS)
            before, resident, now = resident, _resident_bytes(), time.monotonic()
            with self._lock:
                if not (self._queue or self._aside):
                    self._watched = False
                    return
                least = min(least, resident) if self._aside else resident
                if resident > least + _ASIDE_BYTES:
                    self._turn_away(now)
                steady = abs(resident - before) < _STEADY_BYTES
                self._set_aside(now - (_STALLED_SECONDS if steady else _SLOW_SECONDS))

    def _set_aside(self, admitted_before: float) -> None:
        times = {each: each.since for each in self._placed if each.since is not None}
        if self._queue and len(times) == len(self._placed):  # Else it is the work that is slow.
            self._aside |= {each: at for each, at in times.items() if at < admitted_before}
            self._placed -= self._aside.keys()
            self._admit()

    def _turn_away(self, now: float) -> None:
        spared = [each for each, since in self._aside.items() if now < since + _SPARED_SECONDS]
        for arrival in self._aside.keys() - spared[:_SPARED]:
            if self._aside[arrival] > now - _ROUND_SECONDS:
                continue  # It may well be small.
            _log.warning("call refused", extra={"error": _BUSY})
            del self._aside[arrival]
            arrival.refused = True
            _cancel(arrival.context)


def _cancel(context: Any) -> None:
    """The public ways to give a status work only on the call's own thread, which is waiting."""
    with suppress(AttributeError, TypeError):
        context._rpc_event.call.cancel(grpc.StatusCode.UNAVAILABLE.value[0], _BUSY.encode())
        return
    context.cancel()


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
