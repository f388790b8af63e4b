"""What a child's fitness says about the values that made it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.rewards import rewards_from_errors


class Score(NamedTuple):
    """An error to minimize, and a constraint violation that is 0 for a feasible individual."""

    error: float
    violation: float = 0.0


class Outcome(NamedTuple):
    """The values that made a child, its score, and that of its better parent."""

    values: Mapping[str, Any]
    parent: Score
    child: Score
    distance: float | None = None
    cost: float | None = None


def best(scores: Iterable[Score]) -> Score:
    """Return the least violation, and among equals the least error. A failure comes last."""
    return min(scores, key=lambda s: (not all(map(math.isfinite, s)), s.violation, s.error))


def rewards(outcomes: Sequence[Outcome], error_scale: float) -> NDArray[np.float64]:
    """Return the drop in each child's violation or, where there is no change, in its error."""
    parents = np.array([each.parent for each in outcomes])
    children = np.array([each.child for each in outcomes])
    by_error, by_violation = (
        rewards_from_errors(before, after, error_scale=error_scale)
        for before, after in zip(parents.T, children.T, strict=True)
    )
    return np.where(by_violation == 0, by_error, by_violation)


def require_one_objective(count: int) -> None:
    if count != 1:
        raise InvalidArgumentError(
            f"Ratewise needs one objective to tell a better child from a worse, not {count}:"
            " combine them, or report rewards of your own with Experiment.report"
        )
