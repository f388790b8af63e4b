"""Bringing columns of any scale to the size at which constants and functions work."""

import math
from dataclasses import dataclass

import numpy as np

from ratewise_gp.push.columns import Floats

_LEFT_ALONE = 0.2, 10.0  # typical sizes that need no scaling, so that sin(x) stays sin(x)
_FAR_FROM_ZERO = 50  # in standard deviations: dates, say
_MARGIN = 0.1


@dataclass(frozen=True)
class Scale:
    """A column is (value - origin) / unit. Both are round numbers, so formulas stay readable."""

    origin: float
    unit: float

    @classmethod
    def of(cls, column: Floats) -> "Scale":
        mean = float(column.mean())
        spread = root_mean_square(column - mean)
        if column.min() == column.max():
            return cls(float(column[0]), 1.0)
        far = abs(mean) > _FAR_FROM_ZERO * spread
        origin = round(mean, -math.floor(math.log10(spread))) if far else 0.0
        size = root_mean_square(column - origin)
        fine = _LEFT_ALONE[0] <= size <= _LEFT_ALONE[1]
        return cls(origin, 1.0 if fine else float(f"1e{round(math.log10(size))}"))

    def __call__(self, column: Floats) -> Floats:
        return (column - self.origin) / self.unit


def root_mean_square(values: Floats) -> float:
    """Safe from overflow and underflow. NaN if any value is."""
    largest = float(np.abs(values).max())
    return largest * math.sqrt(np.mean((values / largest) ** 2)) if largest > 0 else largest


def box_of(columns: Floats) -> Floats:
    """Return the range of each, a little widened for rows yet to come, but with the same signs."""
    low, high = columns.min(axis=1), columns.max(axis=1)
    margin = _MARGIN * (high - low)
    wide_low = np.where(low >= 0, np.maximum(low - margin, low / 2), low - margin)
    wide_high = np.where(high <= 0, np.minimum(high + margin, high / 2), high + margin)
    return np.column_stack([wide_low, wide_high])
