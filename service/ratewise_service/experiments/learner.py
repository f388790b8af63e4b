"""All that an experiment has learned from a prefix of its log."""

import io
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.controllers.base import Controller, Curve, Floats, Outcomes, state_under
from ratewise_service.controllers.registry import (
    ENSEMBLE,
    JOINT,
    controller_class,
    joint_controller,
)
from ratewise_service.experiments.axes import Axis, ChoiceAxis
from ratewise_service.experiments.history import History
from ratewise_service.experiments.report import Report
from ratewise_service.experiments.settings import setups
from ratewise_service.experiments.training import TrainingRecord

if TYPE_CHECKING:
    from ratewise_service.controllers.ensemble import Ensemble
    from ratewise_service.controllers.joint import JointController

    _Part = Controller | Ensemble | JointController | History | TrainingRecord

SNAPSHOT_VERSION = 1


class Learner:
    """The controllers and the history, after `reports` reports. Not thread-safe.

    A parameter has a controller of its own, or shares a *group*: the ensemble, or in experiments of
    earlier releases the joint controller.
    """

    def __init__(self, settings: pb.Settings, axes: Sequence[Axis], entropy: int) -> None:
        self._axes = axes
        algorithms = [parameter.algorithm for parameter in settings.parameters]
        described = setups(settings, entropy)
        self._controllers = {
            row: controller_class(algorithm)(described[row])
            for row, algorithm in enumerate(algorithms)
            if algorithm != JOINT and algorithm not in ENSEMBLE
        }
        self._group_rows = [row for row in range(len(axes)) if row not in self._controllers]
        self._joint: JointController | None = None
        self._ensemble: Ensemble | None = None
        grouped = [described[row] for row in self._group_rows]
        if JOINT in algorithms:
            self._joint = joint_controller(grouped)
        elif grouped:
            from ratewise_service.controllers import ensemble  # It loads Numba.

            names = [algorithms[row] for row in self._group_rows]
            self._ensemble = ensemble.Ensemble(grouped, names, settings.error_scale)
        self._group = self._ensemble or self._joint
        self._maximize = settings.maximize
        round_size = None if settings.infer_round_size else settings.round_size
        self.history = History(axes, round_size, maximize=settings.maximize)
        self._training = TrainingRecord(settings)
        self.reports = 0
        self.outcomes = 0

    def learn(self, report: Report) -> None:
        """Take the next report of the log."""
        if outcomes := report.outcomes:
            self._teach(report)
            if report.training is None:
                self.history.add(report.matrix, report.errors)
            else:
                self.history.add_steps(report.matrix, report.errors, report.training)
        self._training.add(report)
        self.reports += 1
        self.outcomes += outcomes

    def sample(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """Draw each parameter's values."""
        positions = {row: each.sample(count, rng) for row, each in self._controllers.items()}
        if self._group:
            positions.update(zip(self._group_rows, self._group.sample(count, rng), strict=True))
        return [axis.to_values(positions[row]) for row, axis in enumerate(self._axes)]

    def curves(self) -> list[pb.RewardCurve]:
        curves = {row: each.curve() for row, each in self._controllers.items()}
        if self._group:
            curves.update(zip(self._group_rows, self._group.curves(), strict=True))
        messages = [_curve(axis, curves[row]) for row, axis in enumerate(self._axes)]
        for row, axis in enumerate(self._axes):
            if (value := self._training.scheduled.get(axis.name)) is not None:
                messages[row] = pb.RewardCurve(
                    parameter=axis.name, current_value=value, scheduled=True
                )
        for table in self._group.interactions() if self._group else ():
            first, second = (self._group_rows[index] for index in table.parameters)
            messages[first].interactions.add(
                rows=_column(self._axes[first], table.rows),
                columns=_column(self._axes[second], table.columns),
                scores=table.scores.ravel().tolist(),
                outcomes=table.trials.ravel().tolist(),
            )
        return messages

    def summary(self) -> rpc.GetHistoryResponse:
        periods, rounds = self.history.periods()
        return rpc.GetHistoryResponse(
            periods=periods,
            rounds_per_period=rounds,
            round_size=self.history.round_size,
            groups=self.history.groups(),
            warnings=[pb.TrainingWarning(step=n, text=text) for n, text in self._training.warnings],
        )

    def snapshot(self) -> bytes:
        """Return the state as a compressed .npz archive of plain arrays."""
        arrays = {"header": np.array([SNAPSHOT_VERSION, self.reports, self.outcomes])}
        for prefix, part in self._parts().items():
            arrays |= {prefix + key: array for key, array in part.state().items()}
        archive = io.BytesIO()
        np.savez(archive, **arrays)  # type: ignore[arg-type]
        return zlib.compress(archive.getbuffer(), 1)

    def restore(self, snapshot: bytes) -> None:
        """Take over a snapshot. If this raises, it was damaged, and the learner is unusable."""
        with np.load(io.BytesIO(zlib.decompress(snapshot)), allow_pickle=False) as archive:
            arrays = dict(archive)
        version, self.reports, self.outcomes = arrays["header"].tolist()
        if version != SNAPSHOT_VERSION:
            raise ValueError(f"snapshot version {version} is unknown")
        for prefix, part in self._parts().items():
            part.restore(state_under(prefix, arrays))

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self._parts().values())

    def _teach(self, report: Report) -> None:
        matrix, errors = report.matrix, report.errors
        for row, controller in self._controllers.items():
            controller.update(self._axes[row].to_positions(matrix[row]), matrix[-1])
        positions = [self._axes[row].to_positions(matrix[row]) for row in self._group_rows]
        if self._ensemble:
            errors = -errors if self._maximize and errors is not None else errors
            self._ensemble.update(
                Outcomes(positions, matrix[-1], report.distances, errors, report.costs)
            )
        elif self._joint:
            self._joint.update(positions, matrix[-1], report.distances)

    def _parts(self) -> "dict[str, _Part]":
        numbered = {f"{row}.": each for row, each in self._controllers.items()}
        group = {"joint." if self._joint else "ensemble.": self._group} if self._group else {}
        return {"history.": self.history, "": self._training, **numbered, **group}


def _column(axis: Axis, positions: Floats) -> pb.Column:
    return axis.column(axis.to_values(positions))


def _curve(axis: Axis, curve: Curve) -> pb.RewardCurve:
    known = ~np.isnan(curve.scores)
    column = _column(axis, curve.positions[known])
    result = pb.RewardCurve(
        parameter=axis.name,
        values=column.values,
        labels=column.labels,
        scores=curve.scores[known].tolist(),
    )
    if curve.centre is not None:
        if isinstance(axis, ChoiceAxis):
            result.current_label = axis.labels[int(curve.centre)]
        else:
            result.current_value = axis.to_values(np.array([curve.centre]))[0]
    return result
