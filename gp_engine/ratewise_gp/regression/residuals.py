"""Whether what a formula leaves unexplained looks like noise."""

import math

import numpy as np
from scipy.spatial import KDTree

from ratewise_gp._arrays import Floats, Words

_ROWS = 2000
_UNLIKELY, _LEAST_CORRELATION = 2.6, 0.2  # the first in standard errors: 1 in 200 by chance


def has_pattern(inputs: Floats, residuals: Floats) -> bool:
    """Tell whether neighbouring rows have like residuals, by the correlation of their ranks.

    With one input, this is the rank form of von Neumann's test.
    """
    rows = np.vstack([inputs[:, :_ROWS], residuals[:_ROWS]])
    rows = rows[:, np.sort(np.unique(rows, axis=1, return_index=True)[1])]  # a copy is no neighbour
    if rows.shape[1] < 4 or np.ptp(rows[-1]) == 0:
        return False
    places, sizes = np.unique(ranks(rows[:-1]), axis=0), ranks(rows[-1:])[0]
    if len(places) == 1:
        order = np.argsort(places[0], kind="stable")
        pairs = np.column_stack([order[:-1], order[1:]])
    else:
        nearest = np.column_stack([np.arange(len(sizes)), neighbours(places, 1)[:, 0]])
        pairs = np.unique(np.sort(nearest, axis=1), axis=0)
    sizes = (sizes - sizes.mean()) / sizes.std()
    correlation = float(sizes[pairs].prod(axis=1).mean()) + 1 / len(sizes)  # less its bias
    return correlation > max(_LEAST_CORRELATION, _UNLIKELY / math.sqrt(len(pairs)))


def ranks(rows: Floats) -> Floats:
    """Return each value's place in its row. Equal values share the mean of theirs."""
    ordered = np.sort(rows, axis=1)
    return np.array(
        [
            (np.searchsorted(order, row) + np.searchsorted(order, row, "right")) / 2
            for row, order in zip(rows, ordered, strict=True)
        ]
    )


def neighbours(places: Floats, count: int) -> Words:
    """Return the indices of the nearest other rows, given a row of places for each input."""
    found = KDTree(places.T).query(places.T, count + 1)[1]
    is_itself = found == np.arange(len(found))[:, None]
    is_itself[~is_itself.any(axis=1), -1] = True
    return np.asarray(found[~is_itself].reshape(-1, count))
