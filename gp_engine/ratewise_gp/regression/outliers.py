"""Rows whose target is a mistake, which one formula would have to bend out of shape to reach.

A row is a suspect if it is far from its neighbours. It is left out if the formula of the other rows
misses it by far too, and if naming it as an exception makes the description of all rows shorter.
So the steep end of a curve stays, as its formula needs no more to pass through it.
"""

import math
from collections.abc import Callable

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp._linear import linear_fit
from ratewise_gp.regression.judging.fitting import Fit
from ratewise_gp.regression.judging.snapping import CLOSE_FIT
from ratewise_gp.regression.residuals import neighbours, ranks
from ratewise_gp.regression.rows import Rows
from ratewise_gp.regression.task import JUDGED_ROWS, Task

_FEWEST_VALUES, _MOST_SHARE = 8, 0.2
_NEIGHBOURS = 6
_ODD = 8.0  # times the usual distance from the neighbours, which is 0.7 standard deviations
_FAR, _FAR_IF_ROUGH = 7.0, 12.0  # in standard deviations of the noise
_PRICE = 3.0  # of an exception, beside its place and its digits


def find(task: Task, rows: Rows, best: Fit, explore: Callable[[Rows], Fit]) -> Words:
    """Return the outliers among `rows`, which are the task's and then those held out.

    `best` is the task's best formula, and `explore` finds that of other rows.
    """
    judged, nothing = len(best.sample), np.empty(0, np.int64)
    if len(np.unique(rows.target[:JUDGED_ROWS])) < _FEWEST_VALUES:  # no class is a mistake
        return nothing

    def misses(fit: Fit) -> Floats:
        values = fit.tape.run(fit.constants, task.variables(rows.inputs))[-1]
        return np.asarray(np.nan_to_num(np.abs(rows.target - values)) * np.sqrt(rows.weights))

    odd, distances = _suspects(rows.taken(slice(JUDGED_ROWS)))
    seen, other, saved = odd[odd < judged], best, math.inf
    # A formula that has a constant just for one row passes through it, and explains nothing.
    is_explained = (misses(best)[seen] < distances[seen] / 4) & (best.leverages[seen] < 0.9)
    if not is_explained.all():
        other = explore(rows.taken(np.setdiff1d(np.arange(judged), seen)))
        saved = best.length - other.length - len(seen) * math.log(other.noise)
    is_close = other.error <= CLOSE_FIT * other.sample.spread
    # Noise often grows with the target, so a row is measured against the noisiest tenth too.
    left, others = misses(other), np.delete(np.arange(len(rows.target)), odd)
    noise = max(other.noise, float(np.quantile(left[others], 0.95)) / 2, 1e-4 * other.sample.spread)
    is_far = left > (_FAR if is_close else _FAR_IF_ROUGH) * noise
    is_far[: len(distances)] &= np.isin(np.arange(len(distances)), odd)
    is_far[len(distances) :] &= left[len(distances) :] > _FAR_IF_ROUGH * other.sample.spread
    if other is best:
        is_far[:judged] = False
    far = np.flatnonzero(is_far)
    # Beyond the other rows a formula is a guess, and there only its own rows can refute it.
    inner = rows.inputs[:, others]
    low, high = inner.min(axis=1, keepdims=True), inner.max(axis=1, keepdims=True)
    is_beyond = ((rows.inputs[:, far] < low) | (rows.inputs[:, far] > high)).any(axis=0)
    far = far[~is_beyond | (left[far] > _FAR_IF_ROUGH * noise + np.ptp(rows.target[others]) / 2)]
    exceptions = left[far[far < judged]]
    cost = (_PRICE + math.log(judged) + np.log1p(exceptions / other.noise)).sum()
    return np.asarray(far if saved > cost else far[far >= judged])


def _suspects(rows: Rows) -> tuple[Words, Floats]:
    """Return the rows that are far from their neighbours, and each row's distance from those."""
    count = len(rows.target)
    near = neighbours(ranks(rows.inputs), min(_NEIGHBOURS, count // 2))
    usual = np.arange(count)
    for _ in range(4):  # a plane through the rows that agree best
        slopes, intercept = linear_fit(rows.inputs[:, usual], rows.target[usual])
        left = rows.target - slopes @ rows.inputs - intercept
        usual = np.argsort(np.abs(left - np.median(left)))[: math.ceil((1 - _MOST_SHARE) * count)]
    distances = np.abs(left - np.median(left[near], axis=1))
    local = np.median(np.abs(left[near] - np.median(left[near], axis=1, keepdims=True)), axis=1)
    scale = np.maximum(local, np.median(distances) + 1e-5 * rows.target[usual].std())
    odd = np.flatnonzero(distances > _ODD * scale)
    is_level = np.ptp(np.delete(rows.target, odd)) == 0  # as with rare events
    return odd[: 0 if is_level or len(odd) > _MOST_SHARE * count else None], distances
