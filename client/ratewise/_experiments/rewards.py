"""From errors to rewards: the paper's equations 1 and 2."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewise._errors import InvalidArgumentError

_LARGEST = np.finfo(np.float64).max


def rewards_from_errors(
    parent_errors: ArrayLike,
    child_errors: ArrayLike,
    *,
    error_scale: float = 1.0,
    maximize: bool = False,
) -> NDArray[np.float64]:
    """Return how much each child improved on its parent, as the service computes it.

    Give one error per child, or one row of errors per child. The reward is the drop in the mean of
    `sgn(x) log(1 + |x| / error_scale)`, or of `x` itself when `error_scale` is 0. With `maximize`
    the values are fitnesses, and the reward is the rise. If all the children have one parent,
    `parent_errors` may be just its error, or its row.

    A child with a NaN or infinite error has failed, and its reward is NaN. A sound child of a
    failed parent gets 0, as there is nothing to measure it against.
    """
    parents = as_floats("parent_errors", parent_errors, dimensions=2)
    children = as_floats("child_errors", child_errors, dimensions=2)
    parents = _matched(parents, children)
    if children.ndim == 2 and children.shape[1] == 0:
        raise InvalidArgumentError("child_errors needs at least one error per child")
    if not 0 <= error_scale < np.inf:
        raise InvalidArgumentError(f"error_scale must be finite and at least 0, not {error_scale}")
    if children.size == 1:
        lone = _lone_reward(parents.item(), children.item(), float(error_scale))
        if lone is not None:
            return np.array([0.0 - lone if maximize else lone])
    with np.errstate(all="ignore"):
        before, after = _mean_error(parents, error_scale), _mean_error(children, error_scale)
        rewards = np.clip(after - before if maximize else before - after, -_LARGEST, _LARGEST)
    np.copyto(rewards, 0.0, where=np.isnan(before))
    rewards[np.isnan(after)] = np.nan
    return rewards


def mean_errors(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return one figure for each error or row of errors; it is finite only if they all are.

    Equal rows get equal bits, whatever batch they are in and however that is laid out in memory.
    """
    if errors.ndim == 1:
        return errors
    rows = np.ascontiguousarray(errors)
    with np.errstate(all="ignore"):
        means: NDArray[np.float64] = rows.sum(axis=1) / rows.shape[1]
        if (large := ~np.isfinite(means)).any():
            shares = rows[large] / rows.shape[1]
            sums = np.clip(shares.sum(axis=1), -_LARGEST, _LARGEST)
            means[large] = np.where(np.isfinite(shares).all(axis=1), sums, np.nan)
    return means


def as_floats(field: str, values: ArrayLike, dimensions: int = 1) -> NDArray[np.float64]:
    """Convert what a caller passed as `field` to an array of 1 to `dimensions` dimensions."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidArgumentError(f"{field} must be an array of numbers: {error}") from None
    if array.ndim > dimensions:
        unit = "one number" if dimensions == 1 else "one number or one row"
        raise InvalidArgumentError(f"{field} needs {unit} per outcome, not shape {array.shape}")
    return array if array.ndim else array.reshape(1)


def _matched(parents: NDArray[np.float64], children: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the parents' errors with a row for each child, or with one row for them all."""
    one_parent = (1, *children.shape[1:])
    if parents.shape in (children.shape, one_parent):
        return parents
    if children.ndim == 2 and parents.shape == children.shape[1:]:
        if len(parents) == len(children) > 1:
            raise InvalidArgumentError(
                f"parent_errors has shape {parents.shape}, which could be one parent's errors or"
                f" one error of each parent: give shape {one_parent} or {children.shape}"
            )
        return parents[None]
    raise InvalidArgumentError(
        f"parent_errors has shape {parents.shape} but child_errors has shape {children.shape}"
    )


def _lone_reward(parent: float, child: float, scale: float) -> float | None:
    """The same arithmetic for one ordinary outcome, where arrays cost ten times as much."""
    if scale:
        sizes = abs(parent) / scale, abs(child) / scale
        if min(sizes) < 1e-100:  # These could set off the caller's trap for underflow.
            return None
        before, after = np.log1p(sizes).tolist()
        parent, child = math.copysign(before, parent), math.copysign(after, child)
    return parent - child if parent and child and math.isfinite(parent - child) else None


def _mean_error(errors: NDArray[np.float64], scale: float) -> NDArray[np.float64]:
    """Average each row's transformed errors; NaN for a row that is not all finite."""
    rows = errors[:, None] if errors.ndim == 1 else errors
    transformed = rows
    if scale:
        # The paper's sgn(x) log(c + |x|) is not monotonic for c < 1. This form is, and it has the
        # same differences for x >= 0.
        transformed = np.abs(rows)  # Then in place, as a report can hold millions of errors.
        transformed /= scale
        np.minimum(transformed, _LARGEST, out=transformed)
        np.copysign(np.log1p(transformed, out=transformed), rows, out=transformed)
    means = (transformed / rows.shape[1]).sum(axis=1)
    return np.where(np.isfinite(rows).all(axis=1), means, np.nan)
