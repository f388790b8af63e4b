"""Sampling rates and reporting how they fared."""

import os
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.labels import decode_labels, encode_labels
from ratewise._experiments.prefetch import Prefetch
from ratewise._experiments.rewards import as_floats, mean_errors, rewards_from_errors
from ratewise._experiments.settings import Choice, Settings, build, whole
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc

if TYPE_CHECKING:  # It would load gRPC.
    from ratewise._connection.transport import Transport

_TRAINING = "a training run's losses, groups, warnings and resumptions"


@dataclass(frozen=True, kw_only=True)
class Status:
    """An experiment's counts.

    Attributes:
        name: The experiment's name.
        outcomes: Outcomes recorded so far, failed and pruned ones included.
        reports: Reports recorded so far. One that was sent twice counts once.
        failed_outcomes: Outcomes whose reward or error was NaN or infinite.
        pruned_outcomes: The oldest outcomes, which `Experiment.prune` has removed from the log.
        created: When the experiment was created, in UTC.
        updated: When its last report was recorded, in UTC.
    """

    name: str
    outcomes: int
    reports: int
    failed_outcomes: int
    pruned_outcomes: int
    created: datetime
    updated: datetime


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcomes:
    """Consecutive outcomes, as arrays of equal length. What was not reported is NaN.

    Attributes:
        first: How many outcomes were recorded before these.
        values: The values that were used, by parameter.
        rewards: Each outcome's reward; NaN if it failed.
        reports: The number of the report that brought each, counting from 1.
        times: When each was recorded, in seconds since 1970.
        distances: How far each child lay from its parent.
        costs: What each outcome cost.
        parent_errors: Each parent's error, or the mean of its row of errors; NaN if it failed.
        child_errors: The same for each child. In a training run, the loss of each step.
    """

    first: int
    values: Mapping[str, NDArray[Any]]
    rewards: NDArray[np.float64]
    reports: NDArray[np.int64]
    times: NDArray[np.float64]
    distances: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    costs: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    parent_errors: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    child_errors: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))


class Experiment:
    """One run in a service, made by `Client.experiment`.

    Attributes:
        name: The name that was given, or the one that was made up.
        settings: Its settings, with every default filled in.
        created: True if that call created the experiment, False if it joined one that existed.
    """

    created = False  # For a pickle of release 0.1.0.
    _warned: frozenset[str] = frozenset()
    _round_is_assumed = False  # No round_size was given, and the service is too old to infer it.

    def __init__(
        self, transport: "Transport", name: str, settings: Settings, created: bool = False
    ) -> None:
        self._transport = transport
        self._prefetch = Prefetch()
        self.name = name
        self.settings = settings
        self.created = created

    def sample(self, count: int = 1) -> NDArray[np.float64]:
        """Draw rates to try, in an experiment whose only parameter is a range."""
        first, *others = self.settings.parameters.values()
        if others or isinstance(first, Choice):
            raise InvalidArgumentError(
                f"experiment {self.name!r} has the parameters"
                f" {', '.join(self.settings.parameters)}: use sample_parameters"
            )
        (rates,) = self.sample_parameters(count).values()
        return rates

    def sample_parameters(self, count: int = 1) -> dict[str, NDArray[Any]]:
        """Draw values for every parameter: floats for a range, labels for a choice."""
        if count == 0:
            return {name: np.empty(0) for name in self.settings.parameters}
        request = build(rpc.SampleRateRequest, experiment=self.name, count=count)
        response = self._prefetch.take(request.count)
        if response is None:
            request.request_id = new_request_id()
            response = self._transport.call(request, rpc.SampleRateResponse)
        if self.settings.seed is None:  # With a seed, draws that went unused would alter the run.
            self._prefetch.expect(request.count)
        if response.columns:
            return self._decode_columns(response.columns)
        return dict.fromkeys(self.settings.parameters, np.array(response.rates[:]))

    def report(
        self,
        rates: ArrayLike | Mapping[str, ArrayLike],
        rewards: ArrayLike | None = None,
        *,
        parent_errors: ArrayLike | None = None,
        child_errors: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        request_id: str | int | UUID | None = None,
    ) -> None:
        """Record how the rates fared. When this returns, the report is on the service's disk.

        Args:
            rates: The rates really used, or each parameter's values by name.
            rewards: How much each helped: higher is better, and above 0 is an improvement. NaN
                marks a failed outcome.
            parent_errors: In place of rewards: one error, or one row of errors, for each child's
                parent. Once is enough if they all have the same parent.
            child_errors: One error, or one row of errors, for each child. The service also records
                the mean of each row, which lets it see more of the run than rewards do.
            distances: How far each child lies from its parent, in any one unit: one finite number
                of at least 0 for each outcome.
            costs: What each outcome cost, in any one unit, such as seconds or tokens: one finite
                number of at least 0 for each outcome.
            request_id: Reports with one id count once. Retries within this call are safe without
                it; give one if you may send the report again after an `UnavailableError`.

        Raises:
            InvalidArgumentError: A value is outside its range, or the lengths differ. Nothing of
                the report is recorded.
            ConflictError: The request id was used before, for other outcomes.

        Warns:
            RuntimeWarning: Once, if the service is too old to record some of this, or to infer a
                `round_size` that is far from 100.
        """
        errors = None
        if rewards is None and parent_errors is not None and child_errors is not None:
            # Reduced here, so that a report's size does not grow with the number of test cases.
            parents = as_floats("parent_errors", parent_errors, dimensions=2)
            children = as_floats("child_errors", child_errors, dimensions=2)
            scale, maximize = self.settings.error_scale, self.settings.maximize
            rewards = rewards_from_errors(parents, children, error_scale=scale, maximize=maximize)
            parents = parents if parents.ndim == children.ndim else parents[None]
            errors = mean_errors(parents), mean_errors(children)
        elif rewards is None or parent_errors is not None or child_errors is not None:
            raise InvalidArgumentError("give rewards, or both parent_errors and child_errors")
        self._send(rates, rewards, errors, distances, costs, request_id)

    def status(self) -> Status:
        """Return the counts as they stand."""
        request = rpc.GetExperimentRequest(experiment=self.name)
        return decode_status(self._transport.call(request, rpc.GetExperimentResponse).experiment)

    def current(self) -> dict[str, float | str | None]:
        """Return the value that each parameter's samples centre on; None while there is none."""
        request = rpc.GetRewardCurvesRequest(experiment=self.name)
        curves = self._transport.call(request, rpc.GetRewardCurvesResponse).curves
        centres = {curve.parameter: current_choice(curve) for curve in curves}
        for name, domain in self.settings.parameters.items():
            if isinstance(domain, Choice) and isinstance(text := centres.get(name), str):
                (centres[name],) = decode_labels(domain.labels, [text]).tolist()
        return centres

    def outcomes(self) -> Iterator[Outcomes]:
        """Yield the recorded outcomes, oldest first, in pages of up to 10,000."""
        request = rpc.ListOutcomesRequest(experiment=self.name)
        for page in self._transport.pages(request, rpc.ListOutcomesResponse):
            if page.rewards:
                yield Outcomes(
                    first=page.first_outcome,
                    values=self._decode_columns(page.columns),
                    rewards=np.array(page.rewards[:]),
                    reports=np.array(page.reports[:], dtype=np.int64),
                    times=np.array(page.times[:]),
                    **{
                        name: np.array(getattr(page, name)[:] or [np.nan] * len(page.rewards))
                        for name in ("distances", "costs", "parent_errors", "child_errors")
                    },
                )

    def prune(self, *, keep: int) -> int:
        """Remove all but at least `keep` outcomes from the log, and return how many went.

        What has been learned stays as it is.
        """
        if keep is None:  # On the wire that would be 0.
            raise InvalidArgumentError("keep must be a number, not None; 0 removes every outcome")
        request = build(rpc.PruneOutcomesRequest, experiment=self.name, keep=keep)
        return self._transport.call(request, rpc.PruneOutcomesResponse).removed_outcomes

    def delete(self) -> None:
        """Delete the experiment and all that it recorded."""
        request = rpc.DeleteExperimentRequest(experiment=self.name)
        self._prefetch = Prefetch()
        self._transport.call(request, rpc.DeleteExperimentResponse)

    def __repr__(self) -> str:
        return f"<ratewise.Experiment {self.name!r} at {self._transport}>"

    def _send(
        self,
        rates: ArrayLike | Mapping[str, ArrayLike],
        rewards: ArrayLike,
        errors: tuple[ArrayLike, ArrayLike] | None = None,
        distances: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        request_id: str | int | UUID | None = None,
        training: pb.Training | None = None,
    ) -> None:
        """As `report`, for the integrations, which may have both rewards and errors.

        Args:
            errors: One figure for each parent (or for them all), and one for each child.
            training: From `steps.encode_training`.
        """
        gains = as_floats("rewards", rewards)
        request = build(
            rpc.ReportOutcomeRequest,
            experiment=self.name,
            request_id=_as_request_id(request_id),
            rewards=gains.tolist(),
            sample_count=self._prefetch.expected_count,
        )
        if isinstance(rates, Mapping):
            request.columns.extend(self._encode_column(*item) for item in rates.items())
            sizes = {len(column.values) + len(column.labels) for column in request.columns}
        else:
            request.rates.extend(as_floats("rates", rates).tolist())
            sizes = {len(request.rates)}
        if errors is not None:
            if sizes != {len(gains)}:
                counts = " or ".join(map(str, sorted(sizes))) or 0
                raise InvalidArgumentError(
                    f"child_errors describes {len(gains)} outcomes but rates has {counts}: give one"
                    " error or one row for each"
                )
            request.mean_parent_errors.extend(as_floats("parent_errors", errors[0]).tolist())
            request.mean_child_errors.extend(as_floats("child_errors", errors[1]).tolist())
        if distances is not None:
            request.distances.extend(_one_each("distances", distances, len(gains)))
        if costs is not None:
            request.costs.extend(_one_each("costs", costs, len(gains)))
        if training is not None:
            request.training.CopyFrom(training)
        if not (len(gains) or any(sizes)):
            if training is None or not training.warnings:
                return
            # An old service would refuse a report without outcomes.
            asked = rpc.GetExperimentRequest(experiment=self.name)
            if not self._transport.call(asked, rpc.GetExperimentResponse).version:
                self._warn_dropped([_TRAINING])
                return
        response = self._transport.call(request, rpc.ReportOutcomeResponse)
        self._prefetch.keep(request.sample_count, response)
        if distances is not None and not response.has_distances:
            self._warn_dropped(["distances"])
        if not response.has_details and (errors or costs is not None or training):
            sent = {"errors": errors, "costs": costs, _TRAINING: training}
            self._warn_dropped([name for name, each in sent.items() if each is not None])
        if self._round_is_assumed:
            self._warn_of_round(len(gains))

    def _warn_of_round(self, outcomes: int) -> None:
        self._round_is_assumed = False
        if 2 * outcomes <= (assumed := self.settings.round_size):
            warnings.warn(
                f"the service at {self._transport.address} is too old to infer round_size, and"
                f" takes {assumed} for {self.name!r}, whose first report has {outcomes}. It then"
                " adapts too slowly: give round_size, or upgrade it",
                RuntimeWarning,
                stacklevel=4,
            )

    def _warn_dropped(self, dropped: list[str]) -> None:
        if new := [name for name in dropped if name not in self._warned]:
            self._warned = self._warned.union(new)
            warnings.warn(
                f"the service at {self._transport.address} is too old for {' and '.join(new)}, and"
                f" records the reports of {self.name!r} without them: upgrade it",
                RuntimeWarning,
                stacklevel=4,
            )

    def _encode_column(self, name: str, values: ArrayLike) -> pb.Column:
        domain = self.settings.parameters.get(name)
        if domain is None:
            known = ", ".join(self.settings.parameters)
            raise InvalidArgumentError(f"there is no parameter {name!r}; there are: {known}")
        if isinstance(domain, Choice):
            return build(pb.Column, parameter=name, labels=encode_labels(domain.labels, values))
        return pb.Column(parameter=name, values=as_floats(name, values).tolist())

    def _decode_columns(self, columns: Iterable[pb.Column]) -> dict[str, NDArray[Any]]:
        decoded = {}
        for column in columns:
            domain = self.settings.parameters.get(column.parameter)
            if isinstance(domain, Choice) and column.labels:
                decoded[column.parameter] = decode_labels(domain.labels, column.labels[:])
            else:
                decoded[column.parameter] = np.array(column.labels[:] or column.values[:])
        return decoded


def decode_status(experiment: pb.Experiment) -> Status:
    return Status(
        name=experiment.name,
        outcomes=experiment.outcomes,
        reports=experiment.reports,
        failed_outcomes=experiment.failed_outcomes,
        pruned_outcomes=experiment.pruned_outcomes,
        created=experiment.create_time.ToDatetime(UTC),
        updated=experiment.update_time.ToDatetime(UTC),
    )


def current_choice(curve: pb.RewardCurve) -> float | str | None:
    """The value or label on which sampling is centred, if there is one yet."""
    which = curve.WhichOneof("current")
    return getattr(curve, which) if which else None


def _one_each(name: str, given: ArrayLike, outcomes: int) -> list[float]:
    """The length is checked here too, since on the wire an empty list means that there are none."""
    numbers: list[float] = as_floats(name, given).tolist()
    if len(numbers) != outcomes:
        raise InvalidArgumentError(
            f"{name} has {len(numbers):,} entries but there are {outcomes:,} outcomes: give one for"
            " each"
        )
    return numbers


def _as_request_id(given: object) -> object:
    """A generation's number is an id like any other, 0 included."""
    if given is None or (isinstance(given, str | bytes) and not given):
        return new_request_id()
    given = whole(given)
    return str(given) if type(given) is int or isinstance(given, UUID) else given


def new_request_id() -> str:
    # The time comes first so that new ids land together at the end of the service's index.
    return f"{time.time_ns() // 1_000_000:011x}{os.urandom(8).hex()}"
