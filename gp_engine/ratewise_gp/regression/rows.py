"""A table's numbers, split into the rows that are fitted and those that are held out."""

from random import Random
from typing import NamedTuple

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.regression.columns import Columns
from ratewise_gp.regression.scaling import root_mean_square
from ratewise_gp.solving import held_out

FEWEST_ROWS = 4
_FITTED_ROWS = 100_000  # the most that the final constants are tuned on


class Rows(NamedTuple):
    inputs: Floats  # a row for each variable
    target: Floats
    weights: Floats  # their mean is 1

    @classmethod
    def of(cls, values: Floats) -> "Rows":
        weights = values[-1]
        return cls(values[:-2], values[-2], weights / weights.mean() if weights.size else weights)

    def error(self, predictions: Floats) -> float:
        return root_mean_square((predictions - self.target) * np.sqrt(self.weights))


def split(columns: Columns, seed: int, holdout: float | None, has_test: bool) -> tuple[Rows, Rows]:
    """Return the training rows in a random order, and the others."""
    rng, values = Random(seed), np.vstack([columns.values, columns.weights])
    rows = values.shape[1]
    # Unlike a shuffle, sorting by random keys gives the same order in every Python and NumPy.
    shuffled = values[:, np.argsort([rng.random() for _ in range(rows)])]
    count = min(_FITTED_ROWS, rows - held_out(rows, holdout, has_test))
    if count < FEWEST_ROWS:
        raise InvalidArgumentError(f"a fit needs {FEWEST_ROWS} rows to train on, not {count}")
    train = Rows.of(shuffled[:, :count])
    if train.target.min() == train.target.max():
        raise InvalidArgumentError(
            f"{columns.target!r} is {train.target[0]:g} in every training row"
        )
    given = np.vstack([columns.test_values, columns.test_weights])
    return train, Rows.of(np.hstack([shuffled[:, count:], given]))
