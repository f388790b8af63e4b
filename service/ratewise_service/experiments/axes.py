"""One parameter's values: on the wire, in the log, and as positions for its controller.

The log holds a range's values as they were reported, and a choice's labels as their indices.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import LINEAR_SPAN, Floats
from ratewise_service.errors import invalid


class RangeAxis:
    """A number between two bounds."""

    def __init__(self, name: str, bounds: pb.Range) -> None:
        self.name = name
        self.linear = bounds.scale == pb.SCALE_LINEAR
        self._low, self._high = bounds.low, bounds.high
        self._lowest, self._highest = min(_roundings(bounds.low)), max(_roundings(bounds.high))
        self.span = (
            (0.0, LINEAR_SPAN) if self.linear else (math.log(self._low), math.log(self._high))
        )
        self._initial: tuple[float, float] | None = None
        """Its position and its value, which must come back as it was given, to the last bit."""
        if bounds.HasField("initial"):
            self._initial = self.to_positions(np.array([bounds.initial])).item(), bounds.initial

    def read(self, field: str, values: Sequence[float]) -> Floats:
        """Check reported values against the bounds."""
        array = np.array(values[:], dtype=np.float64)
        inside = (array >= self._lowest) & (array <= self._highest)
        if not inside.all():
            index = int(inside.argmin())
            raise invalid(
                f"{field}[{index}] is {array[index]}, outside the range of {self.name!r}:"
                f" {self._low} to {self._high}"
            )
        return array

    def to_positions(self, values: Floats) -> Floats:
        if self.linear:
            positions = (values - self._low) / (self._high - self._low) * LINEAR_SPAN
        else:
            positions = np.log(values)
        return _clip(positions, *self.span)

    def to_values(self, positions: Floats) -> Floats:
        if self.linear:
            values = self._low + positions / LINEAR_SPAN * (self._high - self._low)
        else:
            values = np.exp(positions)
        if self._initial:
            values[positions == self._initial[0]] = self._initial[1]
        return _clip(values, self._low, self._high)

    def column(self, values: Floats) -> pb.Column:
        return pb.Column(parameter=self.name, values=values.tolist())


class ChoiceAxis:
    """One of several labels."""

    linear = False

    def __init__(self, name: str, choice: pb.Choice) -> None:
        self.name = name
        self.labels = tuple(choice.labels)
        self.span = (0.0, len(self.labels) - 1.0)
        self._indices = {label: index for index, label in enumerate(self.labels)}

    def read(self, field: str, labels: Sequence[str]) -> Floats:
        """Turn reported labels into indices."""
        try:
            return np.array([self._indices[label] for label in labels], dtype=np.float64)
        except KeyError as error:
            (label,) = error.args
            raise invalid(
                f"{field}[{list(labels).index(label)}] is {label!r:.80}, not one of the labels of"
                f" {self.name!r}: {', '.join(self.labels):.300}"
            ) from None

    def to_positions(self, values: Floats) -> Floats:
        return values

    def to_values(self, positions: Floats) -> Floats:
        return positions

    def column(self, values: Floats) -> pb.Column:
        labels = [self.labels[index] for index in values.astype(np.int64).tolist()]
        return pb.Column(parameter=self.name, labels=labels)


Axis = RangeAxis | ChoiceAxis


def axis_of(parameter: pb.Parameter) -> Axis:
    if parameter.HasField("choice"):
        return ChoiceAxis(parameter.name, parameter.choice)
    return RangeAxis(parameter.name, parameter.range)


@functools.lru_cache(maxsize=1024)
def _roundings(bound: float) -> tuple[float, ...]:
    """What a bound may have become in 32 bits, or printed with six digits or more and read back."""
    printed = [float(f"{bound:.{digits}{form}}") for digits in range(6, 18) for form in "gf"]
    with np.errstate(over="ignore"):
        single = [float(np.float32(each)) for each in printed]
    candidates = [*printed, *single, bound * (1 - 2**-23), bound * (1 + 2**-23)]
    return (bound, *(each for each in candidates if each and math.isfinite(each)))


def _clip(values: Floats, low: float, high: float) -> Floats:
    if values.size == 1 and low < values.item() < high:
        return values
    # np.clip takes several times as long on the one-element arrays that are common here.
    return np.minimum(np.maximum(values, low), high)
