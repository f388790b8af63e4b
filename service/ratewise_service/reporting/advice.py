"""Signs that a run is not being tuned well, and what to do about each."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise import RatewiseError
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.controllers.base import Floats
from ratewise_service.reporting.objective import Objective
from ratewise_service.reporting.progress import Advice, judge
from ratewise_service.reporting.run import Call, Run, count_outcomes

_NEAR_SHARE = 0.05
_NEAR_NATS = 0.5
_AT_BOUND_SHARE = 0.8
_FAR_DECADES = 30
_FEWEST_FAILURES = 20
_SAMPLE = 2000
_VALUE_CUTS = (0.2, 0.4, 0.6, 0.8)
_REWARD_CUTS = (0.25, 0.5, 0.75, 0.95)
_SIGNIFICANT_DEVIATIONS = 3.0
_NO_SIGNAL = "The rewards carry no signal"


def advise(call: Call, run: Run) -> list[Advice]:
    """Return the warnings that hold now. A run that has barely started gets few."""
    objective = Objective.of(run)
    failing = [found] if objective and (found := judge(run, objective)) else []
    if (outcomes := count_outcomes(run.periods)) < run.enough:
        # A costly search may never have enough, and a broken objective shows at once.
        broken = _FEWEST_FAILURES <= outcomes == sum(each.failed_outcomes for each in run.periods)
        return failing or ([_all_failed(run)] if broken else [])
    if objective and run.has_schedule:  # The loss says all that the rewards could.
        return [*failing, *_at_bounds(run)]
    # Where the rewards say nothing, neither does the place at which the rate has come to rest.
    if silence := _barren(run) or _unrelated(call, run):
        return [*failing, silence]
    return [*failing, *_at_bounds(run), *([] if failing else _stalled(run))]


def _all_failed(run: Run) -> Advice:
    return Advice(
        f"{_NO_SIGNAL}: the last {count_outcomes(run.recent):,} outcomes all failed",
        "Their rewards or errors were NaN or infinite. Check the objective. If large rates make"
        " it diverge, start a new experiment with a lower `high`.",
    )


def _barren(run: Run) -> Advice | None:
    recent = run.recent
    sound = [period for period in recent if period.HasField("best_reward")]
    if not sound:
        return _all_failed(run)
    last = f"the last {count_outcomes(recent):,} outcomes"
    best = max(period.best_reward for period in sound)
    none_failed = not any(period.failed_outcomes for period in recent)
    if none_failed and best == min(period.worst_reward for period in sound):
        return Advice(
            f"{_NO_SIGNAL}: {last} all had the reward {best:.3g}",
            "If the run has converged, it can stop. Otherwise check that the sampled values are"
            " really used and that each child is compared with its own parent, and report a finer"
            " measure, such as the error on every test case.",
        )
    return None


def _unrelated(call: Call, run: Run) -> Advice | None:
    """Look for any link between values and rewards, at the start of the run and at its end.

    The start is where the range was explored. Once it is pruned there is no telling, because near
    the best rate all values do about as well. Nor is there while samples hold to `initial`.
    """
    experiment = run.experiment
    if experiment.pruned_outcomes or experiment.outcomes < _SAMPLE:
        return None
    if run.has_schedule:
        return None
    for start in (0, experiment.outcomes - _SAMPLE):
        request = rpc.ListOutcomesRequest(
            experiment=experiment.name, page_size=_SAMPLE, page_token=str(start)
        )
        try:
            page = call(request, rpc.ListOutcomesResponse)
        except RatewiseError:
            return None  # Damage to an old report need not hide the rest of the run.
        if len(page.rewards) < _SAMPLE or all(map(_held, run.settings.parameters, page.columns)):
            return None
        rewards = _grades(np.nan_to_num(page.rewards[:], nan=-np.inf), _REWARD_CUTS)
        classes = {column.parameter: _classes(column) for column in page.columns}
        # Two parameters may matter only together.
        pairs = [
            classes[each.rows.parameter] * _SAMPLE + classes[each.columns.parameter]
            for each in run.interactions
        ]
        if any(_related(values, rewards) for values in (*classes.values(), *pairs)):
            return None
    return Advice(
        f"{_NO_SIGNAL}: they do not vary with the sampled values",
        f"No link shows in the first or the last {_SAMPLE:,} outcomes. Check that each reward is"
        " reported beside the value that produced it, and that the value is really used. If it"
        " is, the value matters little here, or the measure is too noisy: fix the value, or average"
        " each error over more trials.",
    )


def _held(parameter: pb.Parameter, column: pb.Column) -> bool:
    """Whether most of the values are the initial one."""
    if column.labels:
        return 2 * column.labels[:].count(parameter.choice.initial) > len(column.labels)
    return bool(_is_initial(np.array(column.values[:]), parameter.range).mean() > 0.5)


def _is_initial(values: Floats, bounds: pb.Range) -> NDArray[np.bool_]:
    return np.isclose(values, bounds.initial if bounds.HasField("initial") else np.nan, atol=0)


def _classes(column: pb.Column) -> NDArray[np.intp]:
    if column.labels:
        return np.unique(column.labels[:], return_inverse=True)[1]
    return _grades(np.array(column.values[:]), _VALUE_CUTS)


def _grades(numbers: Floats, cuts: tuple[float, ...]) -> NDArray[np.intp]:
    """Class numbers by quantile. Zeros, often the great majority, get a class of their own."""
    edges = np.append(np.quantile(numbers, cuts, method="lower"), [np.nextafter(0, -1), 0])
    return np.sort(edges).searchsorted(numbers)


def _related(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Pearson's test of independence, made a normal deviate as by Wilson and Hilferty."""
    rows, columns = (np.unique(each, return_inverse=True)[1] for each in (first, second))
    seen = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(seen, (rows, columns), 1)
    freedom = (seen.shape[0] - 1) * (seen.shape[1] - 1)
    if not freedom:
        return False
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / len(rows)
    statistic = float(((seen - expected) ** 2 / expected).sum())
    variance = 2 / (9 * freedom)
    deviate = (math.cbrt(statistic / freedom) - 1 + variance) / math.sqrt(variance)
    return bool(deviate > _SIGNIFICANT_DEVIATIONS)


def _at_bounds(run: Run) -> Iterator[Advice]:
    settings, recent = run.settings, run.recent
    for index, parameter in enumerate(settings.parameters):
        if not parameter.HasField("range") or run.is_scheduled(parameter):
            continue
        bounds = parameter.range
        medians = np.array([period.spreads[index].median for period in recent])
        sides = [("upper", bounds.high), ("lower", bounds.low)]
        if run.kind.decays and settings.HasField("budget"):
            del sides[1]  # It is meant to decay to the bottom.
        # A value that is held where the user put it has not been drawn to the bound.
        held = _is_initial(medians, bounds)
        for side, bound in sides:
            if (_near(medians, bound, bounds) & ~held).mean() >= _AT_BOUND_SHARE:
                yield Advice(
                    f"“{parameter.name}” sits at its {side} bound, {bound:.3g}",
                    _remedy(settings, bounds, upper=side == "upper"),
                )


def _remedy(settings: pb.Settings, bounds: pb.Range, *, upper: bool) -> str:
    """Suggest a wider range only where there can be one."""
    bound, linear = bounds.high if upper else bounds.low, bounds.scale == pb.SCALE_LINEAR
    mutates = settings.kind == pb.KIND_MUTATION_RATE
    if upper and bound == 1 and mutates and not linear and len(settings.parameters) == 1:
        return (
            "Every gene then changes, so random children do as well as near ones. Check that each"
            " child is compared with its own parent, and that selection keeps the better ones."
        )
    is_share = bounds.low >= 0 and (linear or mutates)
    if is_share and bound == (1 if upper else 0):
        otherwise = "a wider range may help" if upper else "the search has all but stopped moving"
        return (
            f"If it is a probability or a share, nothing is wrong: you can fix it at {bound:g} and"
            f" leave it out of the next experiment. If it scales a step, {otherwise}."
        )
    if not linear and math.log10(bound) * (1 if upper else -1) > _FAR_DECADES:
        if upper:
            return "Check the sign of the rewards, and that the objective has an optimum at all."
        return "Steps this small change nothing. The run has converged, and can stop."
    wider = "A better value may lie beyond it. If your optimizer can take one, start a new"
    if upper:
        most = ", up to 1 for a probability" if is_share and bound < 1 else ""
        return f"{wider} experiment with a higher `high`{most}."
    return f"{wider} experiment with a lower `low`. A rate also sinks once the run has converged."


def _near(values: Floats, bound: float, bounds: pb.Range) -> NDArray[np.bool_]:
    if bounds.scale == pb.SCALE_LINEAR:
        # Halved, since a range may be wider than the largest float.
        return np.abs(values / 2 - bound / 2) <= _NEAR_SHARE * (bounds.high / 2 - bounds.low / 2)
    width = math.log(bounds.high) - math.log(bounds.low)
    distances: Floats = np.abs(np.log(values) - math.log(bound))
    return distances <= min(_NEAR_SHARE * width, _NEAR_NATS)


def _stalled(run: Run) -> Iterator[Advice]:
    if not any(period.improved_outcomes for period in run.recent):
        yield Advice(
            f"None of the last {count_outcomes(run.recent):,} outcomes was an improvement",
            "The run may have converged. If it has not, check the sign: a reward above 0 means"
            " better, and fitnesses that are reported as errors need `maximize`.",
        )
