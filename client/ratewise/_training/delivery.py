"""Putting a run's reports into its experiment, so that a step repeated after a checkpoint fits."""

import math
import uuid
from contextlib import suppress
from typing import NotRequired, TypedDict

from ratewise._errors import ConflictError
from ratewise._experiments.experiment import Experiment
from ratewise._experiments.steps import encode_training
from ratewise._training.checks import RATE_NAMES
from ratewise.v1 import rate_service_pb2 as rpc

Columns = dict[str, list[float]]


class Report(TypedDict):
    """The outcomes of consecutive steps of a run, starting at step `first`.

    It has distances if the rate is scheduled by the caller, and not drawn by the service.
    """

    run: str
    first: int
    values: Columns
    rewards: list[float]
    distances: NotRequired[list[float]]
    losses: NotRequired[list[float]]
    ratios: NotRequired[dict[str, float]]  # Of each group's rate to the rate in `values`.
    warnings: NotRequired[list[tuple[int, str]]]


class Delivery:
    """One attempt at a run, from its start or from a checkpoint. A failed call may be repeated.

    A scheduled run that resumes is compared with the log. Steps that it repeats exactly count
    once. From the first that differs, it replaces the earlier attempt in the history.
    """

    def __init__(self, experiment: Experiment, *, resumed: bool) -> None:
        self._experiment = experiment
        self._attempt = uuid.uuid4().hex
        self._logged: dict[int, tuple[float | None, ...]] | None = None if resumed else {}

    def deliver(self, report: Report) -> None:
        if "distances" in report:
            self._deliver_scheduled(report)
        else:
            self._deliver_drawn(report)

    def _deliver_scheduled(self, report: Report) -> None:
        if self._logged is None:
            self._logged = self._read_log(report["first"])
        repeated = 0
        for outcome in zip(report["rewards"], report["distances"], strict=True):
            if self._logged.get(report["first"] + repeated) != _comparable(*outcome):
                break
            repeated += 1
        if not report["rewards"]:
            self._send(report, 0, None)  # The service keeps a warning once.
        elif repeated < len(report["rewards"]):
            self._send(report, repeated, self._attempt)
            self._logged = {}

    def _deliver_drawn(self, report: Report) -> None:
        """The service learns from the steps, and times its decay by them: none counts twice."""
        try:
            self._send(report, 0, report["run"])
        except ConflictError:
            # The earlier attempt may have got only part of the way through this report.
            counted = self._experiment.status().outcomes - report["first"]
            if 0 < counted < len(report["rewards"]):
                with suppress(ConflictError):
                    self._send(report, counted, report["run"])

    def _read_log(self, start: int) -> dict[int, tuple[float | None, ...]]:
        """The latest attempt's outcomes from this step on."""
        logged: dict[int, tuple[float | None, ...]] = {}
        request = rpc.ListOutcomesRequest(experiment=self._experiment.name)
        for page in self._experiment._transport.pages(request, rpc.ListOutcomesResponse):
            for row, outcome in enumerate(zip(page.rewards, page.distances, strict=False)):
                numbered = page.steps and not math.isnan(page.steps[row])
                step = int(page.steps[row]) if numbered else page.first_outcome + row
                while logged and next(reversed(logged)) >= step:
                    logged.popitem()
                if step >= start:
                    logged[step] = _comparable(*outcome)
        return logged

    def _send(self, report: Report, skip: int, sender: str | None) -> None:
        first = report["first"] + skip
        rate_name = next(name for name in report["values"] if name in RATE_NAMES)
        rates, ratios = report["values"][rate_name][skip:], report.get("ratios", {})
        training = encode_training(
            first,
            scheduled=rate_name if "distances" in report else "",
            losses=report.get("losses", [])[skip:],
            groups={name: [ratio * rate for rate in rates] for name, ratio in ratios.items()},
            warnings=report.get("warnings", []),
        )
        self._experiment._send(
            {name: values[skip:] for name, values in report["values"].items()},
            report["rewards"][skip:],
            distances=report.get("distances", [])[skip:] or None,
            request_id=sender and f"{sender}-{first:012d}",
            training=training if "losses" in report or "distances" in report else None,
        )


def _comparable(*numbers: float) -> tuple[float | None, ...]:
    return tuple(each if math.isfinite(each) else None for each in numbers)
