"""Which experiments are in memory."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from grpc import StatusCode

from ratewise_service import limits
from ratewise_service.errors import ServiceError, check_text, not_found
from ratewise_service.experiments.experiment import Experiment
from ratewise_service.experiments.turns import Turns
from ratewise_service.storage.rows import Stored
from ratewise_service.storage.store import Store

_MAY_BE_STALE = (StatusCode.NOT_FOUND, StatusCode.INVALID_ARGUMENT)
_SMALL_BYTES = 10**6
_Result = TypeVar("_Result")


@dataclass(slots=True)
class _Entry:
    experiment: Experiment
    nbytes: int
    used: float


class Cache:
    """Keeps the most recently used experiments, up to `capacity` bytes. Thread-safe.

    The log is the truth, so an experiment can leave at any moment, even while a call uses it.
    Calls to large ones take turns, so that those in use fit in `capacity` too.
    """

    def __init__(self, store: Store, capacity: int) -> None:
        self.nbytes = 0
        self._store = store
        self._capacity = capacity
        self._turns = Turns(capacity, small=_SMALL_BYTES)
        self._lock = threading.Lock()
        self._entries: OrderedDict[str, _Entry] = OrderedDict()

    def __len__(self) -> int:
        return len(self._entries)

    def stored(self, name: str) -> Stored:
        """Look an experiment up in the database."""
        check_text("experiment", name, limits.NAME_LENGTH)
        stored = self._store.find(name)
        if stored is None:
            raise not_found(name)
        return stored

    def create(
        self, name: str, settings: str, *, request_id: str = "", replace: bool = False
    ) -> tuple[Stored, bool]:
        """Do as `Store.create` does, and let go of what is replaced."""
        result = self._store.create(name, settings, request_id=request_id, replace=replace)
        if replace:
            self.forget(name)
            self._store.sweeper.start()
        return result

    def use(self, name: str, action: Callable[[Experiment], _Result]) -> _Result:
        """Run `action` on the experiment. It must change nothing if it refuses."""
        entry = self._entries.get(name)
        experiment = entry.experiment if entry else self._current(self.stored(name))
        while True:
            try:
                if (size := experiment.bytes_in_use) <= _SMALL_BYTES:
                    return self._run(experiment, action)
                with self._turns.take(size, experiment):
                    return self._run(experiment, action)
            except ServiceError as error:
                # It may have been replaced by a new one of the same name.
                if error.code not in _MAY_BE_STALE:
                    raise
                stored = self.stored(name)
                if stored.key == experiment.key:
                    raise
            experiment = self._current(stored)

    def forget(self, name: str) -> None:
        with self._lock:
            self._remove(name)

    def forget_idle(self, seconds: float) -> None:
        with self._lock:
            for name, entry in list(self._entries.items()):
                if entry.used < time.monotonic() - seconds:
                    self._remove(name)

    def _current(self, stored: Stored) -> Experiment:
        with self._lock:
            entry = self._entries.get(stored.name)
            if entry is None or entry.experiment.key != stored.key:
                entry = self._put(Experiment(self._store, stored))
        return entry.experiment

    def _run(self, experiment: Experiment, action: Callable[[Experiment], _Result]) -> _Result:
        answered = False
        try:
            result, answered = action(experiment), True
            return result
        finally:  # A call that is refused may have loaded it too.
            with self._lock:
                entry = self._entries.get(experiment.name)
                if entry and entry.experiment is experiment:
                    self._touch(entry)
                elif answered and entry is None:
                    self._put(experiment)
                else:
                    experiment.unload()

    def _put(self, experiment: Experiment) -> _Entry:
        self._remove(experiment.name)
        entry = self._entries[experiment.name] = _Entry(experiment, 0, time.monotonic())
        self._touch(entry)
        return entry

    def _touch(self, entry: _Entry) -> None:
        nbytes = entry.experiment.nbytes
        self.nbytes += nbytes - entry.nbytes
        entry.nbytes, entry.used = nbytes, time.monotonic()
        self._entries.move_to_end(entry.experiment.name)
        while self.nbytes > self._capacity and len(self._entries) > 1:
            self._remove(next(iter(self._entries)))

    def _remove(self, name: str) -> None:
        if entry := self._entries.pop(name, None):
            self.nbytes -= entry.nbytes
            entry.experiment.unload()  # A call that waits for its turn would keep it in memory.
