"""Rates from a schedule that runs in this process, and is recorded in an experiment if any."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.optim import SGD, Optimizer

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.experiment import Experiment
from ratewise._pytorch import ranks
from ratewise._pytorch.cautions import Cautions
from ratewise._pytorch.origin import is_untrained
from ratewise._pytorch.sample import Sample, evenly, on_host, trained
from ratewise._training.journal import Journal
from ratewise._training.schedule import ALGORITHM, Schedule
from ratewise._training.statistics import Part, Statistics

_SAMPLED = 4096

_LARGEST_GRADIENT = 3.0
"""SGD can diverge between two reviews, so its gradient is clipped at this many usual norms."""


class ScheduledRates:
    """Feeds the schedule. Samples stay on their device until it is due for a review."""

    def __init__(self, optimizer: Optimizer, schedule: Schedule, journal: Journal) -> None:
        self._optimizer, self._schedule, self._journal = optimizer, schedule, journal
        self._is_sgd = isinstance(optimizer, SGD)
        self._notice = ranks.Notice()
        self._watched: list[int] = []
        self._sample: Sample | None = None
        self._statistics: Statistics | None = None
        self._held: list[tuple[Tensor, dict[str, float]]] = []
        self._cautions = Cautions()

    @property
    def experiment(self) -> Experiment | None:
        return self._journal.experiment

    @property
    def steps(self) -> int:
        return self._schedule.steps

    def values(self) -> dict[str, float]:
        return self._journal.values(self._schedule.rate, self.steps)

    def observe(self) -> None:
        if self._journal.begin(self._schedule) and self.experiment:
            self._notice.post(self.experiment.name)
        if (total := self._schedule.total) and self.steps >= total:
            self._cautions.give(
                f"the run has passed its {total:,} steps, and the learning rate has decayed"
                " to nothing. Count every optimizer step of all epochs in total_steps."
            )
        parameters = trained(self._optimizer)
        if self._watched != (watched := [id(p) for p, _ in parameters]):
            self._watched = watched
            self._watch(parameters)
        if self._sample and self._statistics:
            sample = self._sample.read(self._optimizer)
            if self._is_sgd and (usual := self._statistics.usual_gradient):
                _clip((p for p, _ in parameters), sample[1], _LARGEST_GRADIENT * usual)
            self._held.append((sample, self.values()))

    def advance(self, _: object) -> None:
        schedule = self._schedule
        schedule.advance()
        if schedule.due or self.steps == schedule.total:
            self._digest()
            self._journal.send(schedule)
        if schedule.due:
            statistics, lasting = self._statistics, not schedule.probing
            schedule.review(statistics.close_window(lasting=lasting) if statistics else None)

    def state(self) -> dict[str, Any]:
        self._digest()
        journal = self._journal.state()
        if not self.experiment and (name := self._notice.read()):
            journal["recording"] = {"experiment": name}
        return {
            "algorithm": ALGORITHM,
            "schedule": self._schedule.state(),
            "statistics": self._statistics and self._statistics.state(),
            "journal": journal,
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["algorithm"] != ALGORITHM:
            raise InvalidArgumentError(
                f"this state is of the algorithm {state['algorithm']!r}: upgrade Ratewise"
            )
        schedule = Schedule.restored(state["schedule"])
        schedule.extend(self._schedule.total or schedule.total)
        statistics = state["statistics"] and Statistics.restored(state["statistics"])
        self._journal.restore(state["journal"])
        self._schedule, self._statistics, self._held, self._watched = schedule, statistics, [], []

    def close(self, timeout: float) -> None:
        self._digest()
        self._journal.close(timeout)

    def _watch(self, parameters: list[tuple[Tensor, dict[str, Any]]]) -> None:
        """Sample the weight matrices and kernels: biases and gains have no size to compare with."""
        self._digest()
        chosen = evenly([each for each in parameters if each[0].dim() > 1] or parameters)
        if not chosen:
            self._sample = None
            return
        self._sample = Sample([p for p, _ in chosen], _SAMPLED)
        parts = [
            _part(*each, count) for each, count in zip(chosen, self._sample.counts, strict=True)
        ]
        if not (self._statistics and self._statistics.fits(parts)):
            self._statistics = Statistics(parts)
            untrained = not self.steps and is_untrained(self._optimizer, [p for p, _ in parameters])
            self._schedule.expect(untrained=untrained, normalized=not self._is_sgd)

    def _digest(self) -> None:
        """Bring the held samples to the host: the only wait for the device."""
        if not self._held or not self._statistics:
            return
        held, self._held = self._held, []
        samples = on_host(torch.stack([sample for sample, _ in held]))
        if not np.isfinite(samples[-1, 0]).all():
            self._cautions.give(
                f"the weights are no longer finite, by step {self.steps:,}. Look for a NaN in the"
                " data or the loss, and resume from a checkpoint."
            )
        for (weights, gradient), (_, values) in zip(samples, held, strict=True):
            rate = values[self._journal.rate_name]
            self._journal.add(values, *self._statistics.observe(weights, gradient, rate))


def _clip(parameters: Iterable[Tensor], sampled: Tensor, limit: float) -> None:
    """Scale the gradients, and their sample, until the sample's norm is at most `limit`."""
    norm = torch.linalg.vector_norm(sampled)
    if norm.is_cpu and norm.numpy() <= limit:  # On a device, looking would cost more than scaling.
        return
    factor = (limit / norm).clamp_(max=1.0).nan_to_num_(1.0)
    by_device = {sampled.device: [sampled]}
    for parameter in parameters:
        if (gradient := ranks.local(parameter.grad)) is not None:
            by_device.setdefault(gradient.device, []).append(gradient.detach())
    for device, gradients in by_device.items():
        torch._foreach_mul_(gradients, factor.to(device))


def _part(parameter: Tensor, group: dict[str, Any], sampled: int) -> Part:
    betas = group.get("betas")
    momentum = float((betas[0] if betas else group.get("momentum")) or 0.0)
    return Part(
        sampled=sampled,
        size=parameter.numel(),
        fan_in=parameter.shape[1:].numel(),
        momentum=momentum if 0 <= momentum < 1 else 0.0,
        bias_corrected=bool(betas),
        nesterov=bool(group.get("nesterov")),
    )
