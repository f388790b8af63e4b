"""Signs in a run's errors, or in its loss, that it is failing."""

import math
from dataclasses import dataclass

import numpy as np

from ratewise_service.controllers.base import Floats
from ratewise_service.reporting.objective import Objective
from ratewise_service.reporting.run import Run, count_outcomes

_PARTS = 10
_FEWEST_REPORTS = 10
_FEWEST_STEPS = 50
_PATIENT_STEPS = 200
_SAME = 1e-9
"""Errors that differ by less than this share are rounding."""
_LITTLE = 0.01
"""A gain is nothing to speak of below this share both of the error and of the whole run's gain."""
_CLEAR_DEVIATIONS = 4.0
_LOST_SHARE = 0.25
"""A loss has risen once it has given back this share of its fall."""
_HIDDEN_SHARE = 0.2
"""Where noise could hide a fall of this share, as in fine-tuning, a flat loss means nothing."""
_CHECK_SELECTION = (
    "Check that selection keeps the better children, and that `maximize` is set if and only if"
    " higher is better. Annealing may do this until it has cooled."
)


@dataclass(frozen=True)
class Advice:
    problem: str
    advice: str


def judge(run: Run, objective: Objective) -> Advice | None:
    """Return what is wrong with the run's progress, as far as its figures can tell."""
    if run.is_training:
        return _judge_loss(run, objective)
    if count_outcomes(run.periods) < run.enough:
        return None
    return _worse_than_at_first(objective) or _stuck(run, objective)


def _worse_than_at_first(objective: Objective) -> Advice | None:
    """Go by each period's best: a controller may make worse children on purpose."""
    if (parts := _Parts.of(objective.sign * objective.bests)) is None:
        return None
    first, last = parts.medians[0], parts.medians[-1]
    if last - first <= parts.margin:
        return None
    return Advice(
        f"The {objective.name} is worse than at the start: the best of a round has gone from"
        f" {parts.words(first, objective)} to {parts.words(last, objective)}",
        _CHECK_SELECTION,
    )


def _stuck(run: Run, objective: Objective) -> Advice | None:
    best = float(objective.records[-1])
    if math.isnan(best) or (best == 0 and objective.sign > 0):  # An error of 0 is a solution.
        return None
    # Halved, since errors may differ by more than the largest float.
    ends, gains = run.ends, np.abs(objective.records / 2 - best / 2)
    found = gains <= _LITTLE * min(abs(best) / 2, np.nanmax(gains))
    since = ends[-1] - ends[int(found.argmax())]
    # An inferred round stops at 100 outcomes, which may be a small part of a generation.
    experiment = run.experiment
    size = experiment.outcomes / (experiment.reports or 1) if run.settings.infer_round_size else 0
    if since < max(run.enough, ends[-1] / 2, _FEWEST_REPORTS * size):
        return None
    parts = _Parts.of(objective.sign * objective.bests)
    receding = parts is not None and parts.medians[-1] > parts.medians[0]
    return Advice(
        f"The best {objective.name}, {best:.6g}, has improved by less than {_LITTLE:.0%} in the"
        f" last {since:,} outcomes, which are {since / ends[-1]:.0%} of the run",
        _CHECK_SELECTION
        if receding
        else "If that is good enough, the run can stop. Otherwise it is stuck: start it again from"
        " another point, or with a larger population.",
    )


def _judge_loss(run: Run, objective: Objective) -> Advice | None:
    name, losses = objective.name, objective.sign * objective.typicals
    sound = np.flatnonzero(~np.isnan(losses))
    # A step whose loss was not given has none either, but it has not failed.
    if math.isnan(losses[-1]) and run.periods[-1].failed_outcomes:
        step = run.ends[sound[-1]] if len(sound) else 0
        return Advice(
            f"The {name} has not been finite since step {step:,}",
            "Look for a NaN in the data. Then resume from an earlier checkpoint, with a lower"
            " upper bound on the rate.",
        )
    if count_outcomes(run.periods) < _FEWEST_STEPS or (parts := _Parts.of(losses)) is None:
        return None
    first, lowest, last = parts.medians[0], parts.medians.min(), parts.medians[-1]
    # A loss may do all its falling, or collapse, within the first part.
    if abs(parts.start - last) > max(_CLEAR_DEVIATIONS * parts.noise, _LITTLE * abs(last)):
        first = max(first, parts.start) if last < parts.start else parts.start
        lowest = min(lowest, first)
    exception = "This is no fault where the target moves, as in a GAN or in reinforcement learning."
    if last - lowest > max(parts.margin, _LOST_SHARE * (first - lowest)):
        return Advice(
            f"The {name} has got worse, from {parts.words(lowest, objective)} to"
            f" {parts.words(last, objective)}",
            "Resume from a checkpoint before that, with a lower upper bound on the rate."
            f" {exception}",
        )
    warming_up = run.ends[-1] < min(_PATIENT_STEPS, run.settings.budget / 2 or math.inf)
    unseen = max(parts.margin / 2, _LITTLE * abs(first))
    if not warming_up and first - last <= unseen <= _HIDDEN_SHARE * abs(first):
        return Advice(
            f"The {name} has not clearly improved in {run.ends[-1]:,} steps",
            "Check that the weights get gradients, and that the rate is not held at a bound."
            f" {exception}",
        )
    return None


@dataclass(frozen=True)
class _Parts:
    """A series in ten parts, divided by `unit` so that no difference can overflow.

    Attributes:
        start: Its first value.
        medians: The median of each part.
        noise: The standard deviation of one value around its neighbours.
        margin: A difference between two medians that neither noise nor rounding explains.
    """

    unit: float
    start: float
    medians: Floats
    noise: float
    margin: float

    @staticmethod
    def of(series: Floats) -> "_Parts | None":
        series = series[~np.isnan(series)]
        if len(series) < _PARTS:
            return None
        unit = float(np.abs(series).max()) or 1.0
        series = series / unit
        medians = np.array([np.median(part) for part in np.array_split(series, _PARTS)])
        # For normal noise, the median size of a second difference is 1.65 deviations, and two
        # medians of n values differ by 1.77 / sqrt(n) of them.
        noise = float(np.median(np.abs(np.diff(series, 2)))) / 1.65
        margin = _CLEAR_DEVIATIONS * 1.77 * noise / math.sqrt(len(series) // _PARTS)
        return _Parts(unit, series[0], medians, noise, margin + _SAME * abs(medians[-1]))

    def words(self, value: float, objective: Objective) -> str:
        return f"{objective.sign * value * self.unit:.6g}"
