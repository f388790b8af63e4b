"""Rates from a schedule that runs in this process, and is recorded in an experiment if any."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor
from torch.optim import SGD, Optimizer

from ratewise._errors import InvalidArgumentError
from ratewise._pytorch import ranks
from ratewise._pytorch.cautions import Cautions
from ratewise._pytorch.clipping import Clipping, share_kept
from ratewise._pytorch.coverage import RowFinder, Trained, cover, cover_evenly
from ratewise._pytorch.groups import rate_ratios
from ratewise._pytorch.origin import is_untrained
from ratewise._pytorch.rates import Loss
from ratewise._pytorch.sample import Sample, on_host, trained
from ratewise._training.heat import HeatSchedule
from ratewise._training.journal import Journal
from ratewise._training.losses import Losses
from ratewise._training.schedule import Schedule
from ratewise._training.statistics import Statistics

if TYPE_CHECKING:
    from ratewise._experiments.experiment import Experiment

_LOW, _HIGH = 1e-9, 10.0
_ALGORITHMS = {
    Schedule.ALGORITHM: (Schedule, cover_evenly),
    HeatSchedule.ALGORITHM: (HeatSchedule, cover),
}

_LARGEST_GRADIENT = 3.0
"""SGD can diverge between two reviews, so its gradient is clipped at this many usual norms."""


@dataclass
class _Held:
    """What was read for one step, still on its device."""

    sample: Tensor
    values: dict[str, float]
    clipping: Tensor
    loss: Tensor | float = math.nan


class ScheduledRates:
    """Feeds the schedule. Samples stay on their device until it is due for a review."""

    def __init__(
        self,
        optimizer: Optimizer,
        experiment: Experiment | None,
        total: int | None,
        patience: float,
    ) -> None:
        self._optimizer = optimizer
        self._journal = Journal(experiment, patience, writes=ranks.is_first())
        self._schedule = _new_schedule(experiment, self._journal.rate_name, total)
        self._is_sgd = isinstance(optimizer, SGD)
        # Each rank has a loss of its own, and they must arrive at one rate.
        self._is_alone = ranks.count() == 1
        self._clipping = Clipping([p for p, _ in trained(optimizer)] if self._is_alone else [])
        self._notice = ranks.Notice()
        self._watched: list[int] = []
        self._finder = RowFinder()
        self._sample: Sample | None = None
        self._statistics: Statistics | None = None
        self._held: list[_Held] = []
        self._heard: list[tuple[float, float]] = []
        self._own_losses = Losses()  # Of one rank among several: they can only warn.
        self._stepped = False
        self._cautions = Cautions(lambda text: self._journal.warn(self.steps, text))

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
        self._stepped = True
        if self._watched != (watched := [id(p) for p, _ in parameters]):
            if self._watched:
                self._finder = RowFinder()
            self._watched = watched
            self._finder.look(parameters)
            self._watch(parameters)
        elif self._finder.look(parameters):
            self._watch(parameters)
        if self._sample and self._statistics:
            sample = self._sample.read(self._optimizer)
            self._held.append(_Held(sample, self.values(), self._clipping.read(sample.real)))
            if self._is_sgd and (usual := self._statistics.usual_gradient):
                _clip((p for p, _ in parameters), sample[1], _LARGEST_GRADIENT * usual)

    def advance(self, loss: Loss) -> None:
        if not self._stepped:
            return
        self._stepped, schedule = False, self._schedule
        if loss is not None and self._held:
            self._held[-1].loss = loss.detach().clone() if isinstance(loss, Tensor) else float(loss)
        schedule.advance()
        if schedule.due or self.steps == schedule.total:
            self._digest()
            self._review()
            self._journal.send(schedule)

    def catch_up(self) -> None:
        self.advance(None)

    def state(self) -> dict[str, Any]:
        self._digest()
        journal = self._journal.state()
        if not self.experiment and (name := self._notice.read()):
            journal["recording"] = {"experiment": name}
        return {
            "algorithm": self._schedule.ALGORITHM,
            "schedule": self._schedule.state(),
            "statistics": self._statistics and self._statistics.state(),
            "journal": journal,
            "heard": self._heard,
            "rows": [list(self._finder.rows.items()), self._finder.looks],
        }

    def restore(self, state: dict[str, Any]) -> None:
        if state["algorithm"] not in _ALGORITHMS:
            raise InvalidArgumentError(
                f"this state is of the algorithm {state['algorithm']!r}: upgrade Ratewise"
            )
        schedule = _ALGORITHMS[state["algorithm"]][0].restored(state["schedule"])
        schedule.extend(self._schedule.total or schedule.total)
        statistics = state["statistics"] and Statistics.restored(state["statistics"])
        heard = [(loss, kept) for loss, kept in state.get("heard", [])]
        rows, looks = state.get("rows", ([], 0))
        finder = RowFinder(dict(rows), looks)
        self._journal.restore(state["journal"])
        self._schedule, self._statistics, self._held, self._watched = schedule, statistics, [], []
        self._heard, self._finder, self._stepped = heard, finder, False
        self._own_losses = Losses()

    def close(self, timeout: float) -> None:
        self._digest()
        self._clipping.close()
        self._journal.close(timeout)

    def _watch(self, parameters: Trained) -> None:
        self._digest()
        if not parameters:
            self._sample = None
            return
        choose = _ALGORITHMS[self._schedule.ALGORITHM][1]
        self._sample, parts = choose(parameters, self._finder.rows)
        if not (self._statistics and self._statistics.fits(parts)):
            self._statistics = Statistics(parts)
            untrained = not self.steps and is_untrained(self._optimizer, [p for p, _ in parameters])
            self._schedule.expect(untrained=untrained, normalized=not self._is_sgd)

    def _review(self) -> None:
        schedule, statistics = self._schedule, self._statistics
        heard, self._heard = self._heard, []
        schedule.hear([loss for loss, _ in heard], [kept for _, kept in heard])
        if schedule.due:
            lasting = not schedule.probing
            schedule.review(statistics.close_window(lasting=lasting) if statistics else None)
        self._cautions.give(schedule.trouble())
        if self._own_losses.has_collapsed:
            self._cautions.give(
                f"{self._own_losses.describe_collapse()} by step {self.steps:,}. Look at the data"
                f" there, or start anew with an experiment whose high is {schedule.rate / 3:.1g}"
            )
        elif self.steps == schedule.total:
            self._cautions.give(self._own_losses.verdict())

    def _digest(self) -> None:
        """Bring the held samples to the host: the only wait for the device."""
        if not self._held or not self._statistics:
            return
        held, self._held = self._held, []
        self._journal.ratios = rate_ratios(self._optimizer)
        rows = on_host(torch.stack([_in_one_row(each) for each in held]))
        samples = rows[:, 2:].reshape(len(held), 2, -1)
        if not np.isfinite(samples[-1, 0]).all():
            self._cautions.give(
                f"the weights are no longer finite, by step {self.steps:,}. Look for a NaN in the"
                " data or the loss, and resume from a checkpoint."
            )
        for (weights, gradient), row, step in zip(samples, rows, held, strict=True):
            loss, rate = float(row[0]), step.values[self._journal.rate_name]
            self._journal.add(step.values, *self._statistics.observe(weights, gradient, rate), loss)
            if self._is_alone:
                self._heard.append((loss, share_kept(float(row[1]))))
        if not self._is_alone:
            self._own_losses.add(rows[:, 0].tolist())


def _new_schedule(experiment: Experiment | None, rate_name: str, total: int | None) -> Schedule:
    if experiment is None:
        return HeatSchedule(total, _LOW, _HIGH, None)
    settings = experiment.settings
    if len(settings.parameters) > 1:
        ranks.warn_of_disagreement("the service draws this experiment's other parameters")
    bounds: Any = settings.parameters[rate_name]
    low, high = bounds.low or _LOW, bounds.high or _HIGH
    return HeatSchedule(total or settings.budget, low, high, bounds.initial)


def _in_one_row(step: _Held) -> Tensor:
    sample, loss = step.sample, step.loss
    loss = loss.to(sample).reshape(1) if isinstance(loss, Tensor) else sample.new_full((1,), loss)
    return torch.cat([loss, step.clipping.reshape(1), sample.flatten()])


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
