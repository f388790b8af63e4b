"""What a training run has said of itself, beside its outcomes."""

import json

import numpy as np

from ratewise.internal import KIND_NUMBERS, to_word
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service import limits
from ratewise_service.controllers.base import State
from ratewise_service.controllers.kinds import KINDS
from ratewise_service.experiments.report import Report


def scheduled_by_distances(settings: pb.Settings) -> list[str]:
    """The ranges that a client of release 0.2.0 sets itself, if it reports distances."""
    names = KINDS[to_word(KIND_NUMBERS, settings.kind)].scheduled
    return [
        each.name for each in settings.parameters if each.name in names and each.HasField("range")
    ]


class TrainingRecord:
    """Part of a learner, and so kept through pruning.

    Attributes:
        scheduled: The latest value of each parameter that the caller sets itself.
        warnings: The latest warnings, as the step and the text.
    """

    def __init__(self, settings: pb.Settings) -> None:
        self.scheduled: dict[str, float] = {}
        self.warnings: list[tuple[int, str]] = []
        self._steps = 0
        self._rows = {parameter.name: row for row, parameter in enumerate(settings.parameters)}
        self._implied = scheduled_by_distances(settings)

    def add(self, report: Report) -> None:
        if (training := report.training) is not None:
            if report.outcomes:
                self._note_values([training.scheduled] if training.scheduled else [], report)
                if (first := training.first_step) < self._steps:  # Resumed from a checkpoint.
                    self.warnings = [(step, text) for step, text in self.warnings if step <= first]
                self._steps = first + report.outcomes
            new = [(each.step, each.text) for each in training.warnings]
            self.warnings = list(dict.fromkeys(self.warnings + new))[-limits.WARNINGS_KEPT :]
        elif self.scheduled or (self._implied and report.distances is not None):
            self._note_values(list(self.scheduled) or self._implied, report)

    def state(self) -> State:
        text = json.dumps([self._steps, self.scheduled, self.warnings])
        return {"training": np.frombuffer(text.encode(), np.uint8)}

    def restore(self, state: State) -> None:
        if "training" in state:
            self._steps, self.scheduled, warnings = json.loads(state["training"].tobytes())
            self.warnings = [(step, text) for step, text in warnings]
        elif "scheduled" in state:  # Release 0.2.0.
            self.scheduled = dict(zip(self._implied, state["scheduled"].tolist(), strict=True))

    @property
    def nbytes(self) -> int:
        return sum(100 + len(text) for _, text in self.warnings) if self.warnings else 0

    def _note_values(self, names: list[str], report: Report) -> None:
        self.scheduled = {name: report.matrix.item(self._rows[name], -1) for name in names}
