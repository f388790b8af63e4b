"""Bringing columns of any scale to the size at which constants and functions work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from ratewise_gp._arrays import Floats

_LEFT_ALONE = 0.2, 10.0  # typical sizes that need no scaling, so that sin(x) stays sin(x)
_FAR_FROM_ZERO = 50  # in standard deviations: dates, say
_MARGIN = 0.25  # of a column's range, added at each end
_PROBES, _POINTS = 128, 512
_PROBE_SHIFT = 0.15  # in quantiles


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
        # The origin is the mean, rounded at the first digit of the spread.
        origin = round(mean, -math.floor(math.log10(spread))) if far else 0.0
        size = root_mean_square(column - origin)
        fine = _LEFT_ALONE[0] <= size <= _LEFT_ALONE[1]
        return cls(origin, 1.0 if fine else float(f"1e{round(math.log10(size))}"))

    def __call__(self, column: Floats) -> Floats:
        return (column - self.origin) / self.unit


def scaled(inputs: Floats, scales: Sequence[Scale]) -> Floats:
    return np.array([scale(column) for scale, column in zip(scales, inputs, strict=True)])


def root_mean_square(values: Floats) -> float:
    """Safe from overflow and underflow. NaN if any value is."""
    largest = float(np.abs(values).max())
    return largest * math.sqrt(np.mean((values / largest) ** 2)) if largest > 0 else largest


def box_of(columns: Floats) -> Floats:
    """Return the range of each, a little widened for rows yet to come, but with the same signs."""
    low, high = columns.min(axis=1), columns.max(axis=1)
    margin = _MARGIN * (high - low)
    raised = -_lowered(-high, -low, margin)
    return np.column_stack([_lowered(low, high, margin), raised])


def _lowered(low: Floats, high: Floats, margin: Floats) -> Floats:
    """Lower each `low` by its margin, but keep one that is not negative from crossing zero.

    Such a one goes down by at most half that margin of its range on a logarithmic scale.
    """
    ratios = np.divide(low, high, out=np.zeros_like(low), where=low > 0)
    return np.where(low >= 0, np.maximum(low - margin, low * ratios ** (_MARGIN / 2)), low - margin)


def points_in(box: Floats) -> Floats:
    """Return points all over a box. Many lie on its faces and corners, where formulas fail."""
    rng = Random(0)
    shares = np.array([[rng.uniform(-1, 2) for _ in range(_POINTS)] for _ in box]).clip(0, 1)
    return np.asarray(box[:, :1] * (1 - shares) + box[:, 1:] * shares)


def probes_near(columns: Floats, box: Floats) -> Floats:
    """Return inputs like those of the table, each moved some way through its column's range."""
    rng, rows = Random(0), columns.shape[1]
    probes = np.empty((len(columns), _PROBES))
    for probe, column, (low, high) in zip(probes, columns, box, strict=True):
        # A probe starts at a row's rank in the column, and moves by up to `reach` ranks.
        ordered, reach = np.sort(column), rows * _PROBE_SHIFT
        ranks = np.searchsorted(ordered, np.resize(column, _PROBES)) + 1.0
        ranks += [reach * (rng.random() - rng.random()) for _ in probe]
        # Ranks before the first or after the last lead on to the edges of the box.
        places = np.concatenate([[1 - reach], np.arange(1, rows + 1), [rows + reach]])
        probe[:] = np.interp(ranks, places, np.concatenate([[low], ordered, [high]]))
    return probes
