"""What a child's fitness says about the values that made it."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.rewards import rewards_from_errors

_Floats = NDArray[np.float64]


class Score(NamedTuple):
    """An error to minimize, or one for each objective, and a violation that is 0 if feasible."""

    error: float | tuple[float, ...]
    violation: float = 0.0

    @classmethod
    def of(cls, errors: Sequence[float], violation: float = 0.0) -> "Score":
        return cls(float(errors[0]) if len(errors) == 1 else tuple(map(float, errors)), violation)


class Outcome(NamedTuple):
    """The values that made a child, the scores of its parents, and its own."""

    values: Mapping[str, Any]
    parents: tuple[Score, ...]
    child: Score
    distance: float | None = None
    cost: float | None = None


def cost_of(cost: Callable[[Any], float] | None, child: object) -> float | None:
    """Apply the user's function, if there is one."""
    if cost is None:
        return None
    value: object = cost(child)
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InvalidArgumentError(
            f"cost must return a finite number of at least 0, not {value!r:.80}"
        )
    return float(value)


def judge(
    outcomes: Sequence[Outcome], earlier: Sequence[Outcome], error_scale: float
) -> tuple[_Floats, tuple[_Floats, _Floats] | None]:
    """Return the rewards, and with one objective the errors of the better parents and the children.

    A reward is the drop in the violation or, where there is no change in that, in the error. An
    infeasible individual's error is returned as NaN. With several objectives, the error is how far
    an individual lies behind the parents of these and the `earlier` outcomes.
    """
    pairs = [(each.parents, each.child) for each in outcomes]
    scores = [score for parents, child in pairs for score in (*parents, child)]
    if several := any(isinstance(score.error, tuple) for score in scores):
        rivals = [score for each in (*earlier, *outcomes) for score in each.parents]
        merged = _merge_objectives(scores, rivals)
        pairs = [(tuple(merged[x] for x in parents), merged[child]) for parents, child in pairs]
    better = (min(parents, key=_rank) if parents[1:] else parents[0] for parents, _ in pairs)
    before = np.array(list(zip(*better, strict=True)))  # A row of errors, and one of violations.
    after = np.array(list(zip(*(child for _, child in pairs), strict=True)))
    rewards = rewards_from_errors(before[0], after[0], error_scale=error_scale)
    if before[1].any() or after[1].any():
        by_violation = rewards_from_errors(before[1], after[1], error_scale=error_scale)
        rewards = np.where(by_violation == 0, rewards, by_violation)
    if several:  # The front moves, so these errors mean nothing from one report to the next.
        return rewards, None
    parents, children = (np.where(each[1] == 0, each[0], np.nan) for each in (before, after))
    return rewards, (parents, children)


def _rank(score: Score) -> tuple[Any, ...]:
    """The least violation first, and among equals the least error. A failure comes last."""
    return not _is_sound(score), score.violation, score.error


def _is_sound(score: Score) -> bool:
    errors = score.error if isinstance(score.error, tuple) else (score.error,)
    return all(map(math.isfinite, (*errors, score.violation)))


def _merge_objectives(scores: Sequence[Score], rivals: Sequence[Score]) -> dict[Score, Score]:
    """Give each score one error: how far all its objectives must fall to reach the rivals' front.

    This is the additive epsilon indicator. It is 0 on the front, and below 0 for a point that
    extends the front or fills a gap in it. The unit of each objective is the rivals' spread in it.
    """
    merged = {score: Score(math.nan, score.violation) for score in scores}
    sound = [score for score in merged if _is_sound(score)]
    if not sound:
        return merged
    rivals = [score for score in dict.fromkeys(rivals) if _is_sound(score)] or sound
    least = min(score.violation for score in rivals)
    front = np.array([score.error for score in rivals if score.violation == least])
    points = np.array([score.error for score in sound])
    ahead = np.full((len(points), len(front)), np.inf)
    for own, theirs in zip(points.T, front.T, strict=True):
        spread = np.ptp(theirs) or np.ptp(own) or 1.0
        np.minimum(ahead, (own[:, None] - theirs) / spread, out=ahead)
    errors = ahead.max(axis=1).tolist()
    return merged | {x: Score(error, x.violation) for x, error in zip(sound, errors, strict=True)}
