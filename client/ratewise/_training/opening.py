"""Getting an experiment at RATEWISE_SERVER for a run that was given none."""

import threading
import time
import warnings

from ratewise._errors import ConflictError, RatewiseError, UnavailableError
from ratewise._experiments.client import connect
from ratewise._training.recording import Recording

_TIMEOUT = 5.0
_PAUSE = 10.0  # Seconds between tries.
_POINTS = 200  # The dashboard draws one for each round.


class Opening:
    """Waits for the first try. If the service is down, it tries again on another thread."""

    def __init__(self, name: str | None, total: int | None, low: float, high: float) -> None:
        self._name, self._total, self._low, self._high = name, total, low, high
        self._recording: Recording | None = None
        self._error: RatewiseError | None = None
        self._thread: threading.Thread | None = None
        self._try()
        if self._error:
            when = " yet, and will catch up when it can" if self.hopeful else ""
            warnings.warn(
                f"Ratewise trains on, but cannot record this run at RATEWISE_SERVER{when}:"
                f" {self._error}",
                RuntimeWarning,
                stacklevel=2,
            )

    @property
    def hopeful(self) -> bool:
        """Whether the service has not refused."""
        return self._error is None or isinstance(self._error, UnavailableError)

    def poll(self) -> Recording | None:
        if self._recording is None and self._idle and time.monotonic() - self._tried > _PAUSE:
            self._start()
        return self._recording

    def wait(self, timeout: float) -> Recording | None:
        """Make a last try."""
        if self._recording is None and self._idle:
            self._start()
        if self._thread:
            self._thread.join(timeout)
        return self._recording

    @property
    def _idle(self) -> bool:
        return self.hopeful and not (self._thread and self._thread.is_alive())

    def _start(self) -> None:
        self._thread = threading.Thread(target=self._try, name="ratewise", daemon=True)
        self._thread.start()

    def _try(self) -> None:
        try:
            client = connect(timeout=_TIMEOUT)
            try:
                experiment = client.experiment(
                    self._name,
                    kind="learning-rate",
                    low=self._low,
                    high=self._high,
                    budget=self._total,
                    round_size=max((self._total or 0) // _POINTS, 1),
                )
            except ConflictError:  # The run has been extended.
                experiment = client.experiment(self._name, kind="learning-rate")
            self._name = experiment.name
            self._recording, self._error = Recording(experiment, 0, 0.0), None
        except RatewiseError as error:
            self._error = error
        self._tried = time.monotonic()
