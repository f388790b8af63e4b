"""A table's numbers, split into the rows that are fitted and those that are held out."""

from random import Random
from typing import NamedTuple

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.regression.columns import Columns
from ratewise_gp.regression.scaling import root_mean_square

FEWEST_ROWS = 4
_FITTED_ROWS = 100_000  # the most that the final constants are tuned on


class Rows(NamedTuple):
    inputs: Floats  # a row for each variable
    target: Floats
    weights: Floats  # their mean is about 1

    def taken(self, places: slice | Words) -> "Rows":
        return Rows(np.ascontiguousarray(self.inputs[:, places]), *(a[places] for a in self[1:]))

    def joined(self, other: "Rows") -> "Rows":
        return Rows(*map(np.hstack, zip(self, other, strict=True)))

    def error(self, predictions: Floats) -> float:
        shares = self.weights / self.weights.mean()
        return root_mean_square((predictions - self.target) * np.sqrt(shares))


class Split(NamedTuple):
    train: Rows  # in a random order
    held: Rows  # the table's other rows
    given: Rows  # those of the test table
    places: Words  # in the columns, of the training rows and then of those held out


def split(columns: Columns, seed: int, held: int, *, trains_on_ends: bool) -> Split:
    """With `trains_on_ends`, the first input's lowest and highest rows are never held out."""
    rng, values = Random(seed), np.vstack([columns.values, columns.weights])
    rows = values.shape[1]
    # Unlike a shuffle, sorting by random keys gives the same order in every Python and NumPy.
    keys = np.array([rng.random() for _ in range(rows)])
    if trains_on_ends and held:
        keys[[values[0].argmin(), values[0].argmax()]] = -2, -1
    places, count = np.argsort(keys), min(_FITTED_ROWS, rows - held)
    if count < FEWEST_ROWS:
        raise InvalidArgumentError(f"a fit needs {FEWEST_ROWS} rows to train on, not {count}")
    unit = values[-1, places[:count]].mean()

    def rows_of(part: Floats) -> Rows:
        return Rows(part[:-2], part[-2], part[-1] / unit)

    train = rows_of(values[:, places[:count]])
    if train.target.min() == train.target.max():
        raise InvalidArgumentError(
            f"{columns.target!r} is {train.target[0]:g} in every training row"
        )
    given = rows_of(np.vstack([columns.test_values, columns.test_weights]))
    return Split(train, rows_of(values[:, places[count:]]), given, places)
