"""A report's outcomes as arrays, and their form in the log."""

import math
from typing import NamedTuple, Self

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats
from ratewise_service.storage.rows import Logged

ERRORS, COSTS, TRAINING = 1, 2, 4
"""The flags in the first byte of a report's details. What they announce follows in this order."""


class Report(NamedTuple):
    """A batch of outcomes.

    Attributes:
        matrix: A row per parameter, then the rewards, with NaN for a failed outcome.
        distances: How far each child lies from its parent, finite and at least 0, if it was said.
        errors: The parents' errors and the children's, as two rows, if they were said. They are in
            the caller's unit and sign, and NaN for a failure. A training step has only the second.
        costs: What each outcome cost, finite and at least 0, if it was said.
        training: What a training run added, but for its losses, which are in `errors`. Only a
            report that has this can be without outcomes.
    """

    matrix: Floats
    distances: Floats | None = None
    errors: Floats | None = None
    costs: Floats | None = None
    training: pb.Training | None = None

    @classmethod
    def unpack(cls, entry: Logged, parameters: int) -> Self:
        matrix = _unpack(entry.payload).reshape(parameters + 1, -1)
        distances = None if entry.distances is None else _unpack(entry.distances)
        if entry.details is None:
            return cls(matrix, distances)
        flags, rest, row = entry.details[0], entry.details[1:], matrix[0].nbytes
        errors = costs = None
        if flags & ERRORS:
            errors, rest = _unpack(rest[: 2 * row]).reshape(2, -1), rest[2 * row :]
        if flags & COSTS:
            costs, rest = _unpack(rest[:row]), rest[row:]
        training = pb.Training.FromString(rest) if flags & TRAINING else None
        return cls(matrix, distances, errors, costs, training)

    def pack(self) -> tuple[bytes, bytes | None, bytes | None]:
        """Return the payload, the distances and the details as the log holds them."""
        matrix, distances, errors, costs, training = self
        flags, details = 0, b""
        if errors is not None:
            flags, details = ERRORS, _pack(errors)
        if costs is not None:
            flags, details = flags | COSTS, details + _pack(costs)
        if training is not None:
            flags, details = flags | TRAINING, details + training.SerializeToString()
        return (
            _pack(matrix),
            None if distances is None else _pack(distances),
            flags.to_bytes() + details if flags else None,
        )

    @property
    def outcomes(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def failed_outcomes(self) -> int:
        if self.matrix.shape[1] == 1:
            return int(math.isnan(self.matrix.item(-1)))
        return int(np.count_nonzero(np.isnan(self.matrix[-1])))


def _pack(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def _unpack(packed: bytes) -> Floats:
    return np.frombuffer(packed, "<f8").astype(np.float64)
