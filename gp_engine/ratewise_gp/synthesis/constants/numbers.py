"""Numbers: the usual ones, thresholds, and the coefficients of a fit."""

import collections
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.typed.words import BOOLEAN, FLOAT, INTEGER, LIST, STRING

Column = tuple[int, Sequence[Any]]
"""A type, and the values."""

_USUAL = {
    6.0: (0, 1, 2),
    1.5: (-1, 3, 10),
    0.7: (-2, 4, 5, 100),
    0.25: (6, 7, 8, 9, 0.5, 60, 1000),
    0.08: (-3, -4, 11, 12, 20, 24, 26, 30, 50, 0.1, 0.25, math.pi),
}
_FOUND, _NEAR, _SEEN = 2.0, 0.5, 0.05
_MOST_THRESHOLDS = 5
_QUANTILES = 10
_CLOSE_FIT, _EXACT_FIT = 0.05, 1e-4  # the root mean square error, as a share of the outputs'


def suggested(inputs: Sequence[Column], output: Column) -> Iterator[tuple[float, float]]:
    yield from ((value, weight) for weight, values in _USUAL.items() for value in values)
    kind, wanted = output
    measures = [measure for column in inputs for measure in _measures(*column)]
    counts = collections.Counter(map(repr, wanted))
    classes = [repr(x) if counts[repr(x)] > max(1, len(wanted) // 30) else "" for x in wanted]
    for measure in measures:
        yield from _thresholds(measure, classes)
        yield from ((x, _SEEN) for x in sorted(measure)[:: max(1, len(measure) // _QUANTILES)])
    if kind < BOOLEAN:
        yield from _coefficients(measures, wanted)
    if kind == INTEGER:
        yield max(wanted) + 1, _NEAR  # what they may be the remainders by
    for list_kind, lists in inputs:
        if list_kind - LIST in (FLOAT, INTEGER) and kind >= LIST:
            pairs = list(zip(lists, wanted, strict=True))
            elements = [x for given in lists for x in given]
            yield from _thresholds(elements, [x in kept for given, kept in pairs for x in given])
            if kind - LIST < BOOLEAN and all(len(a) == len(b) for a, b in pairs):
                yield from _coefficients([elements], [x for each in wanted for x in each])


def _measures(kind: int, values: Sequence[Any]) -> Iterator[Sequence[float]]:
    """Return the numbers by which an input may be judged."""
    if kind < BOOLEAN:
        yield values
    if kind >= STRING:
        yield list(map(len, values))
    if kind - LIST in (FLOAT, INTEGER):
        yield list(map(sum, values))


def _thresholds(measure: Sequence[float], classes: Sequence[Any]) -> Iterator[tuple[float, float]]:
    """If the class changes at few points along the measure, return the numbers around those."""
    ordered = itertools.pairwise(sorted(zip(measure, classes, strict=True)))
    gaps = [(low, high) for (low, before), (high, after) in ordered if before != after]
    for low, high in gaps if len(gaps) <= _MOST_THRESHOLDS else ():
        yield from ((low, _NEAR), (high, _NEAR), (roundest(low, high), _FOUND))


def roundest(low: float, high: float) -> float:
    """Return the number from `low` to `high` that has the fewest digits, or ends in a 5."""
    if low <= 0 <= high:
        return 0
    highest = math.ceil(math.log10(max(abs(low), abs(high))))
    for power in range(highest, max(-300, highest - 16), -1):
        for step in (10.0**power, 10.0**power / 2):
            if low <= (value := float(f"{math.ceil(low / step) * step:.15g}")) <= high:
                return value
    return low


def _coefficients(
    measures: Sequence[Sequence[float]], wanted: Sequence[float]
) -> Iterator[tuple[float, float]]:
    """Fit a sum of the measures, and a product of their powers."""
    if not measures or len(wanted) < len(measures) + 3:
        return
    x, y = np.array(measures, np.float64).T, np.array(wanted, np.float64)
    coefficients, error = least_squares(x, y)
    values = list(coefficients if error < _EXACT_FIT else coefficients[:-1])
    yield from _rounded(values if error < _CLOSE_FIT else [], error)
    positive = (x > 0).all(axis=1) & (y > 0)
    if positive.sum() > len(measures) + 3:
        powers, error = least_squares(np.log(x[positive]), np.log(y[positive]))
        if error < _EXACT_FIT and abs(powers[-1]) < 100:
            yield from _rounded([math.exp(powers[-1]), *powers[:-1]], error)


def least_squares(x: Floats, y: Floats) -> tuple[Floats, float]:
    """Return the weights of the columns and then the intercept, and the relative error."""
    terms = np.column_stack([x, np.ones(len(y))])
    with np.errstate(all="ignore"):
        weights = np.linalg.lstsq(terms, y, rcond=None)[0]
        return weights, float(np.std(terms @ weights - y) / np.std(y))


def _rounded(values: Sequence[float], error: float) -> Iterator[tuple[float, float]]:
    """Return each value or its reciprocal, whichever is shorter, as round as the error allows."""
    margin = max(error / 2, 1e-11)
    for value in (float(x) for x in values if 1e-9 < abs(x) < 1e18):
        forms = [roundest(x - abs(x) * margin, x + abs(x) * margin) for x in (value, 1 / value)]
        shortest = min(forms, key=lambda x: len(f"{abs(x):.15g}".strip("0.")))
        yield from ((shortest, _FOUND), (abs(shortest), _FOUND), (forms[0], _NEAR))
