"""What the read-only RPCs say about one experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

from google.protobuf.message import Message

from ratewise.internal import KIND_NUMBERS, build, to_word
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.controllers.kinds import KINDS, Kind

Reply = TypeVar("Reply", bound=Message)

_RECENT_ROUNDS = 10
_RECENT_OUTCOMES = 200


class Call(Protocol):
    """Answers a request: the daemon's handlers, or a connection to them."""

    def __call__(self, request: Message, response_type: type[Reply], /) -> Reply: ...


@dataclass(frozen=True)
class Run:
    """An experiment, its history, and what its controllers have learned."""

    experiment: pb.Experiment
    periods: Sequence[pb.Period]
    curves: Sequence[pb.RewardCurve]
    round_size: int
    groups: Sequence[pb.GroupRates]
    scheduler_warnings: Sequence[pb.TrainingWarning]

    @classmethod
    def read(cls, call: Call, name: str) -> Self:
        # Counts come first: if a report lands meanwhile, a reader sees them change and asks again.
        found = call(build(rpc.GetExperimentRequest, experiment=name), rpc.GetExperimentResponse)
        history = call(rpc.GetHistoryRequest(experiment=name), rpc.GetHistoryResponse)
        learned = call(rpc.GetRewardCurvesRequest(experiment=name), rpc.GetRewardCurvesResponse)
        experiment, size = found.experiment, history.round_size
        run = cls(
            experiment,
            history.periods[:],
            learned.curves[:],
            size or experiment.settings.round_size,
            history.groups[:],
            history.warnings[:],
        )
        if not found.version and experiment.outcomes_with_distances:  # A daemon of release 0.2.0.
            for curve in run.curves:
                curve.scheduled = curve.parameter in run.kind.scheduled and not curve.scores
        return run

    @property
    def settings(self) -> pb.Settings:
        return self.experiment.settings

    @property
    def kind(self) -> Kind:
        return KINDS[to_word(KIND_NUMBERS, self.settings.kind)]

    def is_scheduled(self, parameter: pb.Parameter) -> bool:
        """Whether the caller sets this parameter, and the service only records it."""
        return any(curve.scheduled for curve in self.curves if curve.parameter == parameter.name)

    @property
    def has_schedule(self) -> bool:
        return any(curve.scheduled for curve in self.curves)

    @property
    def is_training(self) -> bool:
        """Whether the outcomes are the steps of gradient descent."""
        return self.experiment.has_training or self.has_schedule

    @property
    def unit(self) -> str:
        """What the run's time is counted in."""
        return "step" if self.is_training else "round"

    @property
    def ends(self) -> list[int]:
        """How many outcomes, or steps, the run had reached at the end of each period."""
        return [period.first_outcome + period.outcomes for period in self.periods]

    @property
    def interactions(self) -> list[pb.Interaction]:
        return [each for curve in self.curves for each in curve.interactions]

    @property
    def enough(self) -> int:
        """How many outcomes it takes to say what the run is doing."""
        return max(_RECENT_ROUNDS * self.round_size, _RECENT_OUTCOMES)

    @property
    def recent(self) -> Sequence[pb.Period]:
        """The last periods that together hold `enough` outcomes, or all of them."""
        start, held = len(self.periods), 0
        while start and held < self.enough:
            start -= 1
            held += self.periods[start].outcomes
        return self.periods[start:]

    @property
    def improving(self) -> float | None:
        """The share of the recent outcomes that were improvements."""
        recent = self.recent
        improved = sum(period.improved_outcomes for period in recent)
        return improved / count_outcomes(recent) if recent else None


def count_outcomes(periods: Sequence[pb.Period]) -> int:
    return sum(period.outcomes for period in periods)


def is_log(parameter: pb.Parameter) -> bool:
    return parameter.range.scale != pb.SCALE_LINEAR
