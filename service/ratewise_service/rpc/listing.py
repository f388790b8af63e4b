"""The pages of the two list calls."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ratewise import __version__
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.controllers.base import Floats
from ratewise_service.errors import ServiceError, check_text, invalid
from ratewise_service.experiments.axes import Axis, ChoiceAxis, axis_of
from ratewise_service.experiments.experiment import damaged, read_settings
from ratewise_service.experiments.report import COSTS, ERRORS, TRAINING, Report
from ratewise_service.storage.rows import Mark, Stored
from ratewise_service.storage.store import Store


def describe(stored: Stored) -> pb.Experiment:
    experiment = pb.Experiment(
        name=stored.name,
        outcomes=stored.outcomes,
        reports=stored.reports,
        failed_outcomes=stored.failed_outcomes,
        pruned_outcomes=stored.pruned_outcomes,
        outcomes_with_distances=stored.outcomes_with_distances,
        has_errors=bool(stored.contents & ERRORS),
        has_costs=bool(stored.contents & COSTS),
        has_training=bool(stored.contents & TRAINING),
    )
    experiment.create_time.FromMicroseconds(round(stored.created * 1e6))
    experiment.update_time.FromMicroseconds(round(stored.updated * 1e6))
    with suppress(ServiceError):
        experiment.settings.CopyFrom(read_settings(stored))
    return experiment


def experiments_page(
    store: Store, request: rpc.ListExperimentsRequest
) -> rpc.ListExperimentsResponse:
    check_text("name_contains", request.name_contains, limits.NAME_LENGTH, required=False)
    size = _page_size(request.page_size, 100, limits.EXPERIMENTS_PER_PAGE)
    rows = store.page(_read_token(request.page_token), request.name_contains, size + 1)
    page, room = rpc.ListExperimentsResponse(version=__version__), limits.PAGE_BYTES
    for row in rows[:size]:
        experiment = describe(row)
        room -= experiment.ByteSize()
        if room < 0 and page.experiments:
            break
        page.experiments.append(experiment)
    if len(page.experiments) < len(rows):
        page.next_page_token = str(rows[len(page.experiments) - 1].id)
    return page


def outcomes_page(
    store: Store, stored: Stored, request: rpc.ListOutcomesRequest
) -> rpc.ListOutcomesResponse:
    """A token is the number of the next outcome."""
    axes = [axis_of(parameter) for parameter in read_settings(stored).parameters]
    size = _page_size(request.page_size, limits.OUTCOMES_PER_PAGE, limits.OUTCOMES_PER_PAGE)
    size = min(size, limits.PAGE_BYTES // _outcome_bytes(axes, stored.contents))
    first = min(max(_read_token(request.page_token) or 0, stored.pruned_outcomes), stored.outcomes)
    sequence = store.locate(stored, first)
    end = min(first + size, stored.outcomes)
    parts, reached = [np.empty((len(axes) + 3, 0))], first
    optional, groups = _Sparse(first, end), _Sparse(first, end)
    for entry in store.log(stored.key, Mark(sequence - 1), size, end):
        if not entry.outcomes:
            continue
        entry_end = entry.first_outcome + entry.outcomes
        if not (entry.intact and entry.first_outcome <= reached < entry_end):
            break
        report = Report.unpack(entry, len(axes))
        rates = (
            {each.group: each.rates[:] for each in report.training.groups}
            if report.training
            else {}
        )
        if len(groups.columns.keys() | rates.keys()) > limits.GROUPS:
            break
        span = slice(reached - entry.first_outcome, end - entry.first_outcome)
        groups.put(reached, rates, span)
        optional.put(reached, _optional_columns(report), span)
        part = report.matrix[:, span]
        origin = np.broadcast_to([[entry.sequence], [entry.time]], (2, part.shape[1]))
        parts.append(np.concatenate([part, origin]))
        reached += part.shape[1]
        sequence += reached == entry_end
    # What comes before a damaged report is still served. A page can also come up empty because the
    # log has just been pruned, and then its token leads past the gap.
    if reached == first < end:
        now = store.find(stored.name)
        if now and (now.key, now.pruned_reports) == (stored.key, stored.pruned_reports):
            raise damaged(stored.name, f"report {sequence} is missing from its log or corrupt")
    *values, rewards, reports, times = np.hstack(parts)
    return rpc.ListOutcomesResponse(
        first_outcome=first,
        columns=[axis.column(row) for axis, row in zip(axes, values, strict=True)],
        rewards=rewards.tolist(),
        reports=reports.astype(np.int64).tolist(),
        times=times.tolist(),
        groups=[
            pb.GroupRates(group=name, rates=row) for name, row in groups.until(reached).items()
        ],
        next_page_token=str(reached) if reached < stored.outcomes else "",
        **optional.until(reached),
    )


class _Sparse:
    """Columns of a page that only some of its reports have. They are NaN elsewhere."""

    def __init__(self, first: int, end: int) -> None:
        self.columns: dict[str, Floats] = {}
        self._first, self._size = first, end - first

    def put(self, outcome: int, given: Mapping[str, Floats | list[float]], span: slice) -> None:
        for name, values in given.items():
            if name not in self.columns:
                self.columns[name] = np.full(self._size, np.nan)
            part, start = values[span], outcome - self._first
            self.columns[name][start : start + len(part)] = part

    def until(self, outcome: int) -> dict[str, Any]:
        return {name: row[: outcome - self._first].tolist() for name, row in self.columns.items()}


def _optional_columns(report: Report) -> dict[str, Floats]:
    columns = {"distances": report.distances, "costs": report.costs}
    if report.errors is not None:
        columns["parent_errors"], columns["child_errors"] = report.errors
    if report.training is not None:
        columns["steps"] = report.training.first_step + np.arange(float(report.outcomes))
    return {name: column for name, column in columns.items() if column is not None}


def _outcome_bytes(axes: list[Axis], contents: int) -> int:
    """The most that an outcome takes on the wire: its values, four numbers, and its details."""
    details = {ERRORS: 2, COSTS: 1, TRAINING: 1 + limits.GROUPS}
    numbers = 4 + sum(count for flag, count in details.items() if contents & flag)
    return 8 * numbers + sum(
        3 + max(len(label.encode()) for label in axis.labels) if isinstance(axis, ChoiceAxis) else 8
        for axis in axes
    )


def _page_size(wanted: int, default: int, most: int) -> int:
    if wanted < 0:
        raise invalid(f"page_size must not be negative, not {wanted}")
    return min(wanted or default, most)


def _read_token(token: str) -> int | None:
    if not re.fullmatch("[0-9]{0,18}", token):
        raise invalid("page_token must be the next_page_token of the page before")
    return int(token) if token else None
