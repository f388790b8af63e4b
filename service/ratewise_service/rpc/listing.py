"""The pages of the two list calls."""

import re
from contextlib import suppress

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.errors import ServiceError, check_text, invalid
from ratewise_service.experiments.axes import Axis, ChoiceAxis, axis_of
from ratewise_service.experiments.experiment import damaged, read_settings
from ratewise_service.experiments.outcomes import Report
from ratewise_service.storage.store import Store, Stored


def describe(stored: Stored) -> pb.Experiment:
    experiment = pb.Experiment(
        name=stored.name,
        outcomes=stored.outcomes,
        reports=stored.reports,
        failed_outcomes=stored.failed_outcomes,
        pruned_outcomes=stored.pruned_outcomes,
        outcomes_with_distances=stored.outcomes_with_distances,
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
    page, room = rpc.ListExperimentsResponse(), limits.PAGE_BYTES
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
    size = min(size, limits.PAGE_BYTES // _outcome_bytes(axes))
    first = min(max(_read_token(request.page_token) or 0, stored.pruned_outcomes), stored.outcomes)
    sequence = store.locate(stored, first)
    end = min(first + size, stored.outcomes)
    parts, reached = [np.empty((len(axes) + 4, 0))], first
    for entry in store.log(stored.id, sequence, size, end):
        entry_end = entry.first_outcome + entry.outcomes
        if not (entry.intact and entry.first_outcome <= reached < entry_end):
            break
        matrix, given = Report.unpack(entry.payload, entry.distances, len(axes))
        matrix = np.vstack([matrix, np.full(entry.outcomes, np.nan) if given is None else given])
        part = matrix[:, reached - entry.first_outcome : end - entry.first_outcome]
        origin = np.broadcast_to([[entry.sequence], [entry.time]], (2, part.shape[1]))
        parts.append(np.concatenate([part, origin]))
        reached += part.shape[1]
        sequence += reached == entry_end
    # What comes before a damaged report is still served. A page can also come up empty because the
    # log has just been pruned, and then its token leads past the gap.
    if reached == first < end:
        now = store.find(stored.name)
        if now and (now.id, now.pruned_reports) == (stored.id, stored.pruned_reports):
            raise damaged(stored.name, f"report {sequence} is missing from its log or corrupt")
    *values, rewards, distances, reports, times = np.hstack(parts)
    return rpc.ListOutcomesResponse(
        first_outcome=first,
        columns=[axis.column(row) for axis, row in zip(axes, values, strict=True)],
        rewards=rewards.tolist(),
        reports=reports.astype(np.int64).tolist(),
        times=times.tolist(),
        distances=[] if np.isnan(distances).all() else distances.tolist(),
        next_page_token=str(reached) if reached < stored.outcomes else "",
    )


def _outcome_bytes(axes: list[Axis]) -> int:
    """The most that an outcome takes on the wire: its values, and four numbers."""
    return 4 * 8 + sum(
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
