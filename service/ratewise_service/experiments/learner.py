"""All that an experiment has learned from a prefix of its log."""

import io
import zlib
from collections.abc import Sequence

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Controller, Floats
from ratewise_service.controllers.registry import controller_class
from ratewise_service.experiments.axes import Axis, ChoiceAxis
from ratewise_service.experiments.history import History
from ratewise_service.experiments.settings import setups

SNAPSHOT_VERSION = 1


class Learner:
    """A controller per parameter and the history, after `reports` reports. Not thread-safe."""

    def __init__(self, settings: pb.Settings, axes: Sequence[Axis], entropy: int) -> None:
        self._axes = axes
        self._controllers = [
            controller_class(parameter.algorithm)(setup)
            for parameter, setup in zip(settings.parameters, setups(settings, entropy), strict=True)
        ]
        self.history = History(axes, settings.round_size)
        self.reports = 0
        self.outcomes = 0

    def learn(self, matrix: Floats, distances: Floats | None = None) -> None:
        """Take the next report of the log, as `outcomes.Report` describes it.

        A controller of one parameter has no use for the distances.
        """
        for row, (axis, controller) in enumerate(zip(self._axes, self._controllers, strict=True)):
            controller.update(axis.to_positions(matrix[row]), matrix[-1])
        self.history.add(matrix)
        self.reports += 1
        self.outcomes += matrix.shape[1]

    def sample(self, count: int, rng: np.random.Generator) -> list[Floats]:
        """Draw each parameter's values."""
        return [
            axis.to_values(controller.sample(count, rng))
            for axis, controller in zip(self._axes, self._controllers, strict=True)
        ]

    def curves(self) -> list[pb.RewardCurve]:
        return list(map(_curve, self._axes, self._controllers))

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
            part.restore(
                {key[len(prefix) :]: a for key, a in arrays.items() if key.startswith(prefix)}
            )

    @property
    def nbytes(self) -> int:
        return self.history.nbytes + sum(each.nbytes for each in self._controllers)

    def _parts(self) -> dict[str, Controller | History]:
        numbered = {f"{index}.": each for index, each in enumerate(self._controllers)}
        return {"history.": self.history, **numbered}


def _curve(axis: Axis, controller: Controller) -> pb.RewardCurve:
    curve = controller.curve()
    known = ~np.isnan(curve.scores)
    column = axis.column(axis.to_values(curve.positions[known]))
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
