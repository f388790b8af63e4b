"""Checking what a caller gave `minimize`."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats


def check_count(name: str, value: object, lowest: int) -> None:
    if not isinstance(value, Integral) or int(value) < lowest:
        raise InvalidArgumentError(f"{name} must be a whole number from {lowest} up, not {value!r}")


def read_start(start: ArrayLike) -> Floats:
    try:
        point = np.asarray(start, dtype=np.float64)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise InvalidArgumentError(
            f"start must be a list of finite numbers, one per dimension, not {start!r:.80}"
        )
    return point


def read_bounds(bounds: ArrayLike, start: Floats | None) -> Floats:
    """Return a row of low and high for each dimension. SciPy's `Bounds` has `lb` and `ub`."""
    try:
        given: Any = bounds
        box = np.array(np.transpose([given.lb, given.ub]) if hasattr(given, "lb") else given, float)
    except (TypeError, ValueError, OverflowError):
        box = np.empty(0)
    if box.ndim != 2 or box.shape[1] != 2 or not box.size:
        raise InvalidArgumentError(
            f"bounds must be a list of (low, high) pairs, one per dimension, not {bounds!r:.80}"
        )
    if start is not None and len(start) != len(box):
        raise InvalidArgumentError(
            f"start must have a number for each of the {len(box)} bounds, not {len(start)}"
        )
    for index, (low, high) in enumerate(box.tolist()):
        if not 0 <= high - low < np.inf:
            raise InvalidArgumentError(
                f"bounds must be finite, with low at most high, but bounds[{index}] is {low, high}"
            )
        if start is not None and not low <= start[index] <= high:
            raise InvalidArgumentError(
                f"start must be within the bounds, but start[{index}] is {start[index]}, outside"
                f" {low} to {high}"
            )
    return box


def on_rows(function: Callable[[Floats], Any], vectorized: bool) -> Callable[[Floats], Floats]:
    if not callable(function):
        raise InvalidArgumentError(f"function must be callable, not {function!r:.80}")

    def evaluate(points: Floats) -> Floats:
        # A copy, as the function may change its argument.
        points = points.copy()
        values = np.asarray(function(points) if vectorized else [function(row) for row in points])
        if values.size != len(points) or values.dtype.kind not in "biuf":
            raise InvalidArgumentError(
                f"function must return one real number per point, but {len(points)} points gave"
                f" {values.dtype} values of shape {values.shape}"
            )
        return values.astype(np.float64).ravel()

    return evaluate
