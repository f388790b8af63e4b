"""A report's outcomes as arrays: from a request, and to and from the log."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ratewise import rewards_from_errors
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.controllers.base import Floats
from ratewise_service.errors import invalid
from ratewise_service.experiments.axes import Axis, ChoiceAxis, RangeAxis

_SLICE = 2**14


class Report(NamedTuple):
    """A batch of outcomes.

    Attributes:
        matrix: A row per parameter, then the rewards, with NaN for a failed outcome.
        distances: How far each child lies from its parent, finite and at least 0, if it was said.
    """

    matrix: Floats
    distances: Floats | None = None

    @classmethod
    def unpack(cls, payload: bytes, distances: bytes | None, parameters: int) -> Self:
        matrix = _unpack(payload).reshape(parameters + 1, -1)
        return cls(matrix, None if distances is None else _unpack(distances))

    def pack(self) -> tuple[bytes, bytes | None]:
        """Return the payload and the distances as the log holds them."""
        return _pack(self.matrix), None if self.distances is None else _pack(self.distances)

    @property
    def outcomes(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def failed_outcomes(self) -> int:
        if self.matrix.shape[1] == 1:
            return int(math.isnan(self.matrix.item(-1)))
        return int(np.count_nonzero(np.isnan(self.matrix[-1])))


def read_report(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, axes: Sequence[Axis]
) -> Report:
    """Check a whole report, and return its arrays."""
    if lone := _read_lone_outcome(request, settings, axes):
        return lone
    rows = _read_columns(request, axes) if request.columns else [_read_rates(request, axes)]
    field = "each column" if request.columns else "rates"
    count = len(rows[0])
    matrix = np.array([*rows, _read_rewards(request, settings, field, count)])
    return Report(matrix, _read_distances(request.distances, field, count))


def check_batch(field: str, count: int, parameters: int) -> None:
    most = min(limits.BATCH_OUTCOMES, limits.BATCH_VALUES // parameters)
    if not 1 <= count <= most:
        raise invalid(f"{field} is {count:,}; a batch holds from 1 to {most:,} outcomes")


def _pack(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def _unpack(packed: bytes) -> Floats:
    return np.frombuffer(packed, "<f8").astype(np.float64)


def _read_lone_outcome(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, axes: Sequence[Axis]
) -> Report | None:
    """Take one sound rate and reward without NumPy's checks, which cost several times as much."""
    rates, rewards = request.rates, request.rewards
    if not (len(rates) == len(rewards) == len(axes) == 1 and isinstance(axes[0], RangeAxis)):
        return None
    if request.columns or request.parent_errors or request.child_errors or request.distances:
        return None
    rate, reward, bounds = rates[0], rewards[0], settings.parameters[0].range
    sound = bounds.low <= rate <= bounds.high and math.isfinite(reward)
    return Report(np.array([[rate], [reward]])) if sound else None


def _read_rates(request: rpc.ReportOutcomeRequest, axes: Sequence[Axis]) -> Floats:
    axis = axes[0]
    if len(axes) > 1 or not isinstance(axis, RangeAxis):
        raise invalid(f"rates serves a lone range; give columns for {_names(axes)}")
    check_batch("the length of rates", len(request.rates), 1)
    return axis.read("rates", request.rates)


def _read_columns(request: rpc.ReportOutcomeRequest, axes: Sequence[Axis]) -> list[Floats]:
    if request.rates:
        raise invalid("give rates or columns, not both")
    given = [column.parameter for column in request.columns[: limits.PARAMETERS + 1]]
    if sorted(given) != sorted(axis.name for axis in axes):
        raise invalid(f"columns must name each of {_names(axes)} once, not {given!r:.300}")
    rows: list[Floats] = []
    for axis in axes:
        column = request.columns[given.index(axis.name)]
        field = f"columns[{axis.name!r}]"
        count = len(column.values) + len(column.labels)
        check_batch(f"the length of {field}", count, len(axes))
        if rows and count != len(rows[0]):
            raise invalid(
                f"{field} has {count:,} entries but columns[{axes[0].name!r}] has {len(rows[0]):,}"
            )
        if isinstance(axis, ChoiceAxis):
            if column.values:
                raise invalid(f"{field} is a choice: give labels, not values")
            rows.append(axis.read(field, column.labels))
        else:
            if column.labels:
                raise invalid(f"{field} is a range: give values, not labels")
            rows.append(axis.read(field, column.values))
    return rows


def _read_rewards(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, field: str, count: int
) -> Floats:
    parents, children = request.parent_errors, request.child_errors
    if bool(request.rewards) == bool(parents or children):
        raise invalid("give rewards, or both parent_errors and child_errors")
    if request.rewards:
        if len(request.rewards) != count:
            raise invalid(f"rewards has {len(request.rewards):,} entries but {field} has {count:,}")
        rewards = np.array(request.rewards[:])
    elif len(children) % count:
        raise invalid(
            f"child_errors has {len(children):,} entries, which is not a multiple of the"
            f" {count:,} that {field} has"
        )
    elif not children or len(parents) not in (len(children), len(children) // count):
        raise invalid(
            f"parent_errors has {len(parents):,} entries but child_errors has {len(children):,}"
        )
    elif len(parents) == count < len(children):
        raise invalid(
            f"the {count:,} entries of parent_errors could be one parent's errors or one error of"
            f" each parent: give {count:,} for each child"
        )
    else:
        cases = len(children) // count
        rewards = rewards_from_errors(
            _as_array(parents).reshape(-1, cases),
            _as_array(children).reshape(-1, cases),
            error_scale=settings.error_scale,
            maximize=settings.maximize,
        )
    # One bit pattern for every failure, so that a resent report has the same digest.
    rewards[~np.isfinite(rewards)] = np.nan
    return rewards


def _as_array(numbers: Sequence[float]) -> Floats:
    """Copy in slices, between which other calls get the interpreter."""
    array = np.empty(len(numbers))
    for start in range(0, len(array), _SLICE):
        array[start : start + _SLICE] = numbers[start : start + _SLICE]
    return array


def _read_distances(given: Sequence[float], field: str, count: int) -> Floats | None:
    if not given:
        return None
    if len(given) != count:
        raise invalid(f"distances has {len(given):,} entries but {field} has {count:,}")
    distances = np.array(given[:], dtype=np.float64)
    sound = np.isfinite(distances) & (distances >= 0)
    if not sound.all():
        index = int(sound.argmin())
        raise invalid(f"distances[{index}] must be finite and at least 0, not {distances[index]}")
    return distances


def _names(axes: Sequence[Axis]) -> str:
    return f"{[axis.name for axis in axes]!r:.300}"
