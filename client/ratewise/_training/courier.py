"""Carrying batches of outcomes to the service, and fresh values back, off the caller's thread."""

import threading
import time
import warnings
import weakref
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from ratewise._experiments.experiment import Experiment
from ratewise._training.delivery import Columns, Delivery, Report

_WAITING_SHARE = 0.05
"""Once its patience is spent, the caller waits for at most this share of its time."""

_SILENCE_SECONDS = 2.0
"""A service that is silent for this much longer than the caller's patience has gone away."""


class Courier:
    """Sends the reports in `outbox` in order, then leaves newly drawn values in `fresh`.

    Trips run on the courier's thread. A report leaves the outbox only once the service has it, and
    a trip that fails is made again at the next `dispatch`. The methods are for one thread.
    """

    def __init__(self, experiment: Experiment, batch: int, patience: float) -> None:
        self.outbox: deque[Report] = deque()
        self.fresh: Columns | None = None
        self._experiment = experiment
        self._delivery = Delivery(experiment, resumed=False)
        self._batch = batch
        self._patience = self._allowance = patience
        self._trip: threading.Event | None = None  # Set when the trip is over.
        self._error: str | None = None
        self._heard = self._waited = time.monotonic()
        self._warned = False
        # One lasting thread, because starting one waits for the operating system to schedule it.
        self._jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
        threading.Thread(target=_work, args=[self._jobs], name="ratewise", daemon=True).start()
        weakref.finalize(self, self._jobs.put, None)

    def successor(
        self, experiment: Experiment, outbox: list[Report], fresh: Columns | None
    ) -> "Courier":
        """Return a courier with this load, which no trip under way can disturb."""
        courier = Courier(experiment, self._batch, self._patience)
        courier.outbox.extend(outbox)
        courier.fresh = fresh
        courier._delivery = Delivery(experiment, resumed=True)
        if trip := self._trip:  # Its reports must not arrive after the successor's.
            courier._jobs.put(trip.wait)
        return courier

    def draw(self) -> Columns:
        """Ask for a batch of values, on the calling thread."""
        drawn = self._experiment.sample_parameters(self._batch)
        return {name: values.tolist() for name, values in drawn.items()}

    def dispatch(self) -> None:
        """Start a trip, unless one is under way."""
        if self._trip is None and self.outbox:
            self._heard = time.monotonic()
            self._trip = threading.Event()
            self._jobs.put(partial(self._travel, self._trip))

    def settle(self) -> None:
        """Give the trip under way what patience is left, and warn if the service has gone."""
        if self._trip is None:
            return
        start = time.monotonic()
        earned = _WAITING_SHARE * (start - self._waited)
        self._allowance = min(self._allowance + earned, self._patience)
        if not self._warned:
            self._trip.wait(max(self._allowance, 0.0))
        self._waited = time.monotonic()
        self._allowance -= self._waited - start
        self._review(_SILENCE_SECONDS + self._patience)

    def drain(self, timeout: float) -> None:
        """Send everything, giving up when the service has been silent for `timeout` seconds."""
        self._heard = time.monotonic()
        for _ in range(2):  # The trip under way may have set out before the last report.
            self.dispatch()
            while self._trip and not self._trip.is_set() and self._silence() < timeout:
                self._trip.wait(0.05)
            self._review(timeout)

    def _silence(self) -> float:
        return time.monotonic() - self._heard

    def _review(self, longest_silence: float) -> None:
        if self._trip is None:
            return
        if not self._trip.is_set():
            if self._silence() >= longest_silence:
                self._warn(f"the service has not answered for {self._silence():.0f} s")
            return
        self._trip = None
        if self._error is None:
            self._warned = False
        else:
            self._warn(self._error)

    def _warn(self, cause: str) -> None:
        if not self._warned:
            self._warned = True
            meanwhile = "carries on with its last rates" if self._batch else "is not being recorded"
            warnings.warn(
                f"Ratewise experiment {self._experiment.name!r} {meanwhile}, and will catch up"
                f" when it can: {cause}",
                RuntimeWarning,
                stacklevel=2,
            )

    def _travel(self, trip: threading.Event) -> None:
        try:
            while self.outbox:
                self._delivery.deliver(self.outbox[0])
                self.outbox.popleft()
                self._heard = time.monotonic()
            self.fresh = self.draw()
            self._error = None
        except Exception as error:  # Whatever it is, training must go on and hear of it.
            self._error = str(error)
        finally:
            trip.set()


def _work(jobs: SimpleQueue[Callable[[], object] | None]) -> None:
    while job := jobs.get():
        job()
        del job  # It holds the courier, whose end is this thread's signal to stop.
