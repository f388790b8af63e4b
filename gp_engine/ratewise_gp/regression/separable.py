"""Nonlinear least squares by variable projection (Golub and Pereyra, 1973), from many starts.

Most constants of a curve are weights, which linear least squares gives exactly. Only the inner
ones are searched for, and from far worse starts than would do if all were tuned together. The first
axis of each array is the start, so that one call of NumPy serves them all.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ratewise_gp._arrays import Floats

System: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]
"""From sets of inner constants to the columns of each set, and the goal that they are to sum to."""

_RIDGE = 1e-14
_NUDGE = 1e-7  # of a constant's unit, for its derivatives
_DAMPINGS = np.array([1e-3, 0.1, 3.0, 300.0])  # are tried at once, times the last that served
_LEAST_SINGULAR_VALUE = 1e-9


def solved(columns: Floats, goal: Floats) -> tuple[Floats, Floats]:
    """Return each set's best weights and its residuals, which are NaN if it is not defined."""
    norms = np.sqrt(np.einsum("bkn,bkn->bk", columns, columns))
    is_usable = ((norms > 1e-140) & (norms < 1e140)).all(axis=1)
    if not is_usable.all():
        norms[~is_usable] = 1.0
        columns = np.where(is_usable[:, None, None], columns, 0.0)
    columns = columns / norms[..., None]
    products = columns @ columns.transpose(0, 2, 1) + _RIDGE * np.eye(columns.shape[1])
    inverse = np.linalg.inv(products)
    weights, left = np.zeros(norms.shape), np.broadcast_to(goal, columns.shape[::2])
    for _ in range(2):  # the second pass wins back the digits that the normal equations lose
        step = (inverse @ (columns @ left[..., None]))[..., 0]
        weights, left = weights + step, left - (step[:, None] @ columns)[:, 0]
    left[~is_usable] = np.nan
    return weights / norms, left


def squared_sums(residuals: Floats) -> Floats:
    """NaN becomes infinity."""
    return np.asarray(np.fmin(np.einsum("...n,...n->...", residuals, residuals), np.inf))


def tuned(
    system: System,
    starts: Floats,
    *,
    steps: int,
    least_gain: float,
    units: Callable[[Floats], Floats] = np.ones_like,
) -> tuple[Floats, Floats]:
    """Return the constants that Levenberg-Marquardt steps lead to, and the sums of squares.

    A start is done once a step gains less than the share `least_gain` of its sum.
    """
    constants, count = starts.copy(), starts.shape[1]

    def residuals(sets: Floats) -> Floats:
        flat = solved(*system(sets.reshape(sets.shape[0] * sets.shape[1], count)))[1]
        return flat.reshape(*sets.shape[:2], flat.shape[1])

    left = residuals(constants[:, None])[:, 0]
    sums, dampings = squared_sums(left), np.full(len(starts), 1e-2)
    busy = np.flatnonzero(sums < np.inf)
    for _ in range(steps if count else 0):
        if not len(busy):
            break
        nudges = _NUDGE * units(constants[busy])
        nudged = constants[busy, None] + nudges[:, None] * np.eye(count)
        slopes = left[busy, None] - residuals(nudged)
        slopes[~np.isfinite(slopes)] = 0.0
        norms = np.sqrt(squared_sums(slopes)) + 1e-300
        slopes /= norms[..., None]
        curvatures, axes = np.linalg.eigh(slopes @ slopes.transpose(0, 2, 1))
        pulls = (slopes @ left[busy, :, None]).transpose(0, 2, 1) @ axes
        tried = dampings[busy, None] * _DAMPINGS
        moves = pulls / (np.abs(curvatures[:, None]) + tried[..., None]) @ axes.transpose(0, 2, 1)
        trials = constants[busy, None] + moves * (nudges / norms)[:, None]
        trials_left = residuals(trials)
        trial_sums = squared_sums(trials_left)
        best = np.arange(len(busy)), trial_sums.argmin(axis=1)
        gains = 1 - trial_sums[best] / sums[busy]
        won, winners = gains > 0, busy[gains > 0]
        constants[winners], left[winners] = trials[best][won], trials_left[best][won]
        sums[winners] = trial_sums[best][won]
        dampings[busy] = np.where(won, np.maximum(tried[best], 1e-12), 30 * tried[:, -1])
        busy = busy[(gains > least_gain) | (~won & (tried[:, -1] < 1))]
    return constants, sums


def standard_errors(slopes: Floats, residuals: Floats) -> Floats:
    """Return each constant's, given a row of derivatives for each. The noise is estimated.

    It is infinite for a constant that others could make up for.
    """
    count, rows = slopes.shape
    if not 0 < count < rows:
        return np.full(count, np.inf)
    norms = np.sqrt(squared_sums(slopes)) + 1e-300
    axes, sizes, _ = np.linalg.svd(slopes / norms[:, None], full_matrices=False)
    is_blind = sizes < _LEAST_SINGULAR_VALUE
    variances = ((axes[:, ~is_blind] / sizes[~is_blind]) ** 2).sum(axis=1)
    errors = np.sqrt(variances * (residuals @ residuals) / (rows - count)) / norms
    return np.where((np.abs(axes[:, is_blind]) > 1e-4).any(axis=1), np.inf, errors)
