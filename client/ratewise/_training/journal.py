"""The record of a run whose rate is scheduled here, kept in an experiment if there is one.

What talks to a service is imported only when there is one.
"""

from __future__ import annotations

import math
import os
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ratewise._experiments.experiment import Experiment
    from ratewise._training.delivery import Report
    from ratewise._training.opening import Opening
    from ratewise._training.recording import Recording
    from ratewise._training.schedule import Schedule

_BATCH = 10  # Steps in a report, if values are drawn...
_REPORTS, _LARGEST_BATCH = 20, 50  # ...or else enough for so many reports, up to this.
_LONGEST_REPORT = 1000  # Of the steps that have waited for an experiment.
_LONGEST_WAIT = 5.0


class _Step(NamedTuple):
    values: dict[str, float]
    gain: float
    distance: float
    loss: float = math.nan


class Journal:
    """Reports one outcome for each step, and draws the parameters other than the rate.

    An outcome has the values of the step before, that step's gain as its reward, its size as the
    distance, and the loss that it led to.

    Args:
        experiment: Without one, a run gets its own at RATEWISE_SERVER, if that is set.
        writes: False on all ranks but one. They keep the same counts, so that the checkpoint of any
            rank will do.

    Attributes:
        ratios: Of each group's rate to the scheduled one, if they differ.
    """

    def __init__(self, experiment: Experiment | None, patience: float, *, writes: bool) -> None:
        self.rate_name = "rate"
        self.ratios: dict[str, float] = {}
        self._recording: Recording | None = None
        self._draws = experiment is not None and len(experiment.settings.parameters) > 1
        if experiment:
            from ratewise._training import recording

            self.rate_name = recording.find_rate(experiment)
            if writes:
                batch, patience = _BATCH * self._draws, patience * self._draws
                self._recording = recording.Recording(experiment, batch, patience)
        # Opened at the first step, when it is known whether a checkpoint names one.
        self._unopened = writes and not experiment and bool(os.environ.get("RATEWISE_SERVER"))
        self._opening: Opening | None = None
        self._inherited: dict[str, Any] = {}
        self._sent = 0
        self._last_values: dict[str, float] | None = None
        self._unsent: list[_Step] = []
        self._warnings: list[tuple[int, str]] = []

    @property
    def experiment(self) -> Experiment | None:
        return self._recording.experiment if self._recording else None

    def values(self, rate: float, step: int) -> dict[str, float]:
        return (self._recording.values(step) if self._recording else {}) | {self.rate_name: rate}

    def begin(self, schedule: Schedule) -> bool:
        """Call before a step. Return whether the run has just been given its experiment."""
        if self._unopened:
            from ratewise._training.opening import Opening

            self._unopened, name = False, self._inherited.get("experiment")
            self._opening = Opening(name, schedule.total, schedule.low, schedule.high)
        if self._opening:
            return self._adopt(self._opening.poll())
        if self._recording and not self._recording.begun:
            self._recording.begin()
            return True
        return False

    def add(self, values: dict[str, float], gain: float, distance: float, loss: float) -> None:
        self._unsent.append(_Step(self._last_values or values, gain, distance, loss))
        self._last_values = values

    def warn(self, step: int, text: str) -> None:
        self._warnings.append((step, text))

    def send(self, schedule: Schedule) -> None:
        """Report what is held, if it is enough."""
        enough = _BATCH if self._draws else min((schedule.total or 0) // _REPORTS, _LARGEST_BATCH)
        if schedule.steps == schedule.total:
            self.close(_LONGEST_WAIT)
        elif len(self._unsent) >= enough and (reports := self._reports()) and self._recording:
            self._recording.exchange(reports)

    def close(self, timeout: float) -> None:
        if self._opening:
            self._adopt(self._opening.wait(timeout))
        reports = self._reports()
        if self._recording:
            self._recording.close(reports, timeout)

    def state(self) -> dict[str, Any]:
        return {
            "sent": self._sent,
            "last_values": self._last_values,
            "unsent": self._unsent,
            "warnings": self._warnings,
            "recording": self._recording.state() if self._recording else self._inherited,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._sent, self._last_values = state["sent"], state["last_values"]
        self._unsent = [_Step(*step) for step in state["unsent"]]
        self._warnings = [(step, text) for step, text in state.get("warnings", [])]
        self._inherited = state["recording"]
        if (self._last_values or {}).keys() != self.values(0.0, 0).keys():
            # There were no steps, or they had other parameters and do not fit this experiment.
            self._sent += len(self._unsent)
            self._last_values, self._unsent, self._inherited = None, [], {}
        if self._recording and self._inherited:
            self._recording.restore(self._inherited, begun=True)

    def _adopt(self, recording: Recording | None) -> bool:
        if recording:
            self._recording, self._opening = recording, None
            recording.restore(self._inherited, begun=True)
        return recording is not None

    def _reports(self) -> list[Report]:
        """Give up what is held, unless an experiment may yet come for it."""
        if (self._opening and self._opening.hopeful) or not (self._unsent or self._warnings):
            return []
        unsent, self._unsent = self._unsent, []
        starts = range(0, len(unsent) or 1, _LONGEST_REPORT)
        reports = [self._report(unsent[start : start + _LONGEST_REPORT]) for start in starts]
        reports[-1]["warnings"], self._warnings = self._warnings, []
        return reports

    def _report(self, steps: list[_Step]) -> Report:
        self._sent += len(steps)
        return {
            "run": "step",
            "first": self._sent - len(steps),
            "values": {name: [step.values[name] for step in steps] for name in self.values(0.0, 0)},
            "rewards": [step.gain for step in steps],
            "distances": [step.distance for step in steps],
            "losses": [step.loss for step in steps],
            "ratios": self.ratios,
        }
