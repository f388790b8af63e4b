"""The record of a run whose rate is scheduled here, kept in an experiment if there is one."""

import os
import warnings
from typing import Any

from ratewise._errors import ConflictError, RatewiseError
from ratewise._experiments.client import connect
from ratewise._experiments.experiment import Experiment
from ratewise._training.courier import Report
from ratewise._training.recording import Recording, find_rate
from ratewise._training.schedule import Schedule

_BATCH = 10  # Steps in a report, if values are drawn...
_REPORTS, _LARGEST_BATCH = 20, 50  # ...or else enough for so many reports, up to this.
_LONGEST_WAIT = 5.0
_POINTS = 200  # The dashboard draws one for each round.


class Journal:
    """Reports one outcome for each step, and draws the parameters other than the rate.

    An outcome has the values of the step before, that step's gain as its reward, and its size as
    the distance. The distances tell the service that the rate was not its own choice.

    Args:
        experiment: Without one, a run gets its own at RATEWISE_SERVER, if that is set.
        writes: False on all ranks but one. They keep the same counts, so that the checkpoint of any
            rank will do.
    """

    def __init__(self, experiment: Experiment | None, patience: float, *, writes: bool) -> None:
        self.rate_name = find_rate(experiment) if experiment else "rate"
        self._recording: Recording | None = None
        self._draws = experiment is not None and len(experiment.settings.parameters) > 1
        if experiment and writes:
            self._recording = Recording(experiment, _BATCH * self._draws, patience * self._draws)
        # Opened at the first step, when it is known whether a checkpoint names one.
        self._unopened = writes and not experiment and bool(os.environ.get("RATEWISE_SERVER"))
        self._inherited: dict[str, Any] = {}
        self._sent = 0
        self._last_values: dict[str, float] | None = None
        self._unsent: list[tuple[dict[str, float], float, float]] = []

    @property
    def experiment(self) -> Experiment | None:
        return self._recording.experiment if self._recording else None

    def values(self, rate: float, step: int) -> dict[str, float]:
        return (self._recording.values(step) if self._recording else {}) | {self.rate_name: rate}

    def begin(self, schedule: Schedule) -> bool:
        """Call before a step. Return whether the run has just been given its experiment."""
        if self._unopened:
            self._unopened = False
            self._open(schedule)
            return self._recording is not None
        if self._recording and not self._recording.begun:
            self._recording.begin()
            return True
        return False

    def add(self, values: dict[str, float], gain: float, distance: float) -> None:
        self._unsent.append((self._last_values or values, gain, distance))
        self._last_values = values

    def send(self, schedule: Schedule) -> None:
        """Report what is held, if it is enough. A run that is repeated makes the same reports."""
        enough = _BATCH if self._draws else min((schedule.total or 0) // _REPORTS, _LARGEST_BATCH)
        if schedule.steps == schedule.total:
            self.close(_LONGEST_WAIT)
        elif len(self._unsent) >= enough and (report := self._report()) and self._recording:
            self._recording.exchange(report)

    def close(self, timeout: float) -> None:
        report = self._report()
        if self._recording:
            self._recording.close(report, timeout)

    def state(self) -> dict[str, Any]:
        own = {"sent": self._sent, "last_values": self._last_values, "unsent": self._unsent}
        return own | {"recording": self._recording.state() if self._recording else self._inherited}

    def restore(self, state: dict[str, Any]) -> None:
        self._sent, self._last_values = state["sent"], state["last_values"]
        self._unsent = [(values, gain, distance) for values, gain, distance in state["unsent"]]
        self._inherited = state["recording"]
        if (self._last_values or {}).keys() != self.values(0.0, 0).keys():
            # There were no steps, or they had other parameters and do not fit this experiment.
            self._sent += len(self._unsent)
            self._last_values, self._unsent, self._inherited = None, [], {}
        if self._recording and self._inherited:
            self._recording.restore(self._inherited, begun=True)

    def _open(self, schedule: Schedule) -> None:
        name = self._inherited.get("experiment")
        try:
            client = connect(timeout=_LONGEST_WAIT)
            try:
                experiment = client.experiment(
                    name,
                    kind="learning-rate",
                    low=schedule.low,
                    high=schedule.high,
                    budget=schedule.total,
                    round_size=max((schedule.total or 0) // _POINTS, 1),
                )
            except ConflictError:  # The run has been extended.
                experiment = client.experiment(name, kind="learning-rate")
            self._recording = Recording(experiment, 0, 0.0)
        except RatewiseError as error:
            text = f"Ratewise trains on, but cannot record this run at RATEWISE_SERVER: {error}"
            warnings.warn(text, RuntimeWarning, stacklevel=2)
            return
        self._recording.restore(self._inherited, begun=True)

    def _report(self) -> Report | None:
        unsent, self._unsent = self._unsent, []
        if not unsent:
            return None
        values, gains, distances = zip(*unsent, strict=True)
        self._sent += len(unsent)
        return Report(
            run="step",
            first=self._sent - len(unsent),
            values={name: [each[name] for each in values] for name in values[0]},
            rewards=list(gains),
            distances=list(distances),
        )
