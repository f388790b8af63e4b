"""Checking a request to report outcomes, and turning it into arrays."""

import math
from collections.abc import Sequence

import numpy as np

from ratewise import rewards_from_errors
from ratewise.internal import mean_errors
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.controllers.base import Floats
from ratewise_service.errors import check_between, check_text, invalid
from ratewise_service.experiments.axes import Axis, ChoiceAxis, RangeAxis
from ratewise_service.experiments.report import Report

_SLICE = 2**14


def read_report(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, axes: Sequence[Axis]
) -> Report:
    """Check a whole report, and return its arrays."""
    if lone := _read_lone_outcome(request, settings, axes):
        return lone
    if request.training.warnings and not _has_outcomes(request):
        warnings = _read_training(request.training, axes, "rates", 0)
        return Report(np.empty((len(axes) + 1, 0)), training=warnings)
    rows = _read_columns(request, axes) if request.columns else [_read_rates(request, axes)]
    field = "each column" if request.columns else "rates"
    count = len(rows[0])
    rewards, errors = _read_rewards(request, settings, field, count)
    training = None
    if request.HasField("training"):
        training = _read_training(request.training, axes, field, count)
        if losses := request.training.losses:
            if errors is not None:
                raise invalid("give training.losses or errors, not both")
            errors = np.full((2, count), np.nan)
            errors[1] = _read_figures("training.losses", losses, field, count)
    return Report(
        np.array([*rows, rewards]),
        _read_amounts("distances", request.distances, field, count),
        errors,
        _read_amounts("costs", request.costs, field, count),
        training,
    )


def has_details(request: rpc.ReportOutcomeRequest, report: Report) -> bool:
    """Whether the request has a field that services before 0.3.0 drop."""
    if report.costs is not None or report.training is not None:
        return True
    return report.errors is not None and bool(request.mean_child_errors)


def check_batch(field: str, count: int, parameters: int) -> None:
    most = min(limits.BATCH_OUTCOMES, limits.BATCH_VALUES // parameters)
    if not 1 <= count <= most:
        raise invalid(f"{field} is {count:,}; a batch holds from 1 to {most:,} outcomes")


def _read_lone_outcome(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, axes: Sequence[Axis]
) -> Report | None:
    """Take one sound rate and reward without NumPy's checks, which cost several times as much."""
    rates, rewards = request.rates, request.rewards
    if not (len(rates) == len(rewards) == len(axes) == 1 and isinstance(axes[0], RangeAxis)):
        return None
    if request.columns or request.parent_errors or request.child_errors or request.distances:
        return None
    if request.HasField("training"):
        return None
    rate, reward, bounds = rates[0], rewards[0], settings.parameters[0].range
    if not (bounds.low <= rate <= bounds.high and math.isfinite(reward)):
        return None
    parents, children, costs = request.mean_parent_errors, request.mean_child_errors, request.costs
    errors = None
    if parents or children:
        if not (len(parents) == len(children) == 1):
            return None
        parent, child = parents[0] + 0.0, children[0] + 0.0
        if not math.isfinite(parent - child):
            return None
        errors = np.array([[parent], [child]])
    if costs and not (len(costs) == 1 and 0 <= costs[0] < math.inf):
        return None
    return Report(np.array([[rate], [reward]]), None, errors, np.array(costs[:]) if costs else None)


def _has_outcomes(request: rpc.ReportOutcomeRequest) -> bool:
    lists = (value for field, value in request.ListFields() if field.type == field.TYPE_DOUBLE)
    return any(lists) or any(column.values or column.labels for column in request.columns)


def _read_rates(request: rpc.ReportOutcomeRequest, axes: Sequence[Axis]) -> Floats:
    axis = axes[0]
    if len(axes) > 1 or not isinstance(axis, RangeAxis):
        raise invalid(f"rates serves a lone range; give columns for {_names(axes)}")
    check_batch("the length of rates", len(request.rates), 1)
    return axis.read("rates", request.rates)


def _read_columns(request: rpc.ReportOutcomeRequest, axes: Sequence[Axis]) -> list[Floats]:
    if request.rates:
        raise invalid("give rates or columns, not both")
    given = [column.parameter for column in request.columns[: limits.PARAMETERS + 1]]
    if sorted(given) != sorted(axis.name for axis in axes):
        raise invalid(f"columns must name each of {_names(axes)} once, not {given!r:.300}")
    rows: list[Floats] = []
    for axis in axes:
        column = request.columns[given.index(axis.name)]
        field = f"columns[{axis.name!r}]"
        count = len(column.values) + len(column.labels)
        check_batch(f"the length of {field}", count, len(axes))
        if rows and count != len(rows[0]):
            raise invalid(
                f"{field} has {count:,} entries but columns[{axes[0].name!r}] has {len(rows[0]):,}"
            )
        if isinstance(axis, ChoiceAxis):
            if column.values:
                raise invalid(f"{field} is a choice: give labels, not values")
            rows.append(axis.read(field, column.labels))
        else:
            if column.labels:
                raise invalid(f"{field} is a range: give values, not labels")
            rows.append(axis.read(field, column.values))
    return rows


def _read_rewards(
    request: rpc.ReportOutcomeRequest, settings: pb.Settings, field: str, count: int
) -> tuple[Floats, Floats | None]:
    """Return the rewards, and the errors as `Report` has them."""
    parents, children = request.parent_errors, request.child_errors
    if bool(request.rewards) == bool(parents or children):
        raise invalid("give rewards, or both parent_errors and child_errors")
    if request.rewards:
        rewards = _read_figures("rewards", request.rewards, field, count)
        return rewards, _read_mean_errors(request, field, count)
    if request.mean_parent_errors or request.mean_child_errors:
        raise invalid("mean_parent_errors and mean_child_errors go with rewards")
    if len(children) % count:
        raise invalid(
            f"child_errors has {len(children):,} entries, which is not a multiple of the"
            f" {count:,} that {field} has"
        )
    if not children or len(parents) not in (len(children), len(children) // count):
        raise invalid(
            f"parent_errors has {len(parents):,} entries but child_errors has {len(children):,}"
        )
    if len(parents) == count < len(children):
        raise invalid(
            f"the {count:,} entries of parent_errors could be one parent's errors or one error of"
            f" each parent: give {count:,} for each child"
        )
    cases = len(children) // count
    before, after = (_as_array(each).reshape(-1, cases) for each in (parents, children))
    rewards = rewards_from_errors(
        before, after, error_scale=settings.error_scale, maximize=settings.maximize
    )
    return _with_plain_nans(rewards), _paired(mean_errors(before), mean_errors(after))


def _read_mean_errors(request: rpc.ReportOutcomeRequest, field: str, count: int) -> Floats | None:
    parents, children = request.mean_parent_errors, request.mean_child_errors
    if not (parents or children):
        return None
    _check_length("mean_child_errors", children, field, count)
    if len(parents) != 1:
        _check_length("mean_parent_errors", parents, field, count)
    return _paired(parents[:], children[:])


def _paired(parents: Floats | list[float], children: Floats | list[float]) -> Floats:
    errors = np.empty((2, len(children)))
    errors[0], errors[1] = parents, children
    errors += 0.0  # Equal errors have equal bits: -0.0 becomes 0.0.
    return _with_plain_nans(errors)


def _read_training(given: pb.Training, axes: Sequence[Axis], field: str, count: int) -> pb.Training:
    """Return a checked copy, without the losses."""
    if not given.HasField("first_step"):
        raise invalid("training.first_step is required: how many steps came before these")
    check_between("training.first_step", given.first_step, 0, limits.STEPS)
    ranges = [axis for axis in axes if isinstance(axis, RangeAxis)]
    if given.scheduled not in ("", *(axis.name for axis in ranges)):
        raise invalid(
            f"training.scheduled is {given.scheduled!r:.80}, not one of the ranges {_names(ranges)}"
        )
    if given.losses:
        _check_length("training.losses", given.losses, field, count)
    training = pb.Training(first_step=given.first_step, scheduled=given.scheduled)
    check_between("the number of training.groups", len(given.groups), 0, limits.GROUPS)
    for index, each in enumerate(given.groups):
        name = f"training.groups[{index}]"
        check_text(f"{name}.group", each.group, limits.LABEL_LENGTH)
        if any(each.group == earlier.group for earlier in training.groups):
            raise invalid(f"{name}.group {each.group!r} is used twice")
        rates = _read_figures(f"{name}.rates", each.rates, field, count)
        training.groups.add(group=each.group, rates=rates.tolist())
    most = limits.WARNINGS_PER_REPORT
    check_between("the number of training.warnings", len(given.warnings), 0, most)
    for index, warning in enumerate(given.warnings):
        check_between(f"training.warnings[{index}].step", warning.step, 0, limits.STEPS)
        check_text(f"training.warnings[{index}].text", warning.text, limits.WARNING_LENGTH)
        training.warnings.add(step=warning.step, text=warning.text)
    return training


def _check_length(name: str, given: Sequence[float], field: str, count: int) -> None:
    if len(given) != count:
        raise invalid(f"{name} has {len(given):,} entries but {field} has {count:,}")


def _read_figures(name: str, given: Sequence[float], field: str, count: int) -> Floats:
    """Read one number for each outcome, of which any may be a failure."""
    _check_length(name, given, field, count)
    return _with_plain_nans(np.array(given[:], dtype=np.float64))


def _with_plain_nans(numbers: Floats) -> Floats:
    """One bit pattern for every failure, so that a resent report has the same digest."""
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers


def _as_array(numbers: Sequence[float]) -> Floats:
    """Copy in slices, between which other calls get the interpreter."""
    array = np.empty(len(numbers))
    for start in range(0, len(array), _SLICE):
        array[start : start + _SLICE] = numbers[start : start + _SLICE]
    return array


def _read_amounts(name: str, given: Sequence[float], field: str, count: int) -> Floats | None:
    """Read the distances or the costs, if there are any."""
    if not given:
        return None
    _check_length(name, given, field, count)
    amounts = np.array(given[:], dtype=np.float64)
    sound = np.isfinite(amounts) & (amounts >= 0)
    if not sound.all():
        index = int(sound.argmin())
        raise invalid(f"{name}[{index}] must be finite and at least 0, not {amounts[index]}")
    return amounts


def _names(axes: Sequence[Axis]) -> str:
    return f"{[axis.name for axis in axes]!r:.300}"
