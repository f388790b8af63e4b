"""Rates drawn from the service: for the paper's method, and for checkpoints of release 0.1.0."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

from ratewise._errors import InvalidArgumentError
from ratewise._experiments.experiment import Experiment
from ratewise._pytorch import ranks
from ratewise._pytorch.rates import Loss
from ratewise._pytorch.sample import Sample, trained
from ratewise._training.tuner import LearningRateTuner

_SAMPLED = 8192


class ServedRates:
    """A `LearningRateTuner`, with each gain measured by dotting a gradient with the last update."""

    def __init__(
        self, optimizer: Optimizer, experiment: Experiment, *, gains: bool, patience: float
    ) -> None:
        self._optimizer, self._gains = optimizer, gains
        self._tuner = LearningRateTuner(experiment, patience=patience)
        self._watched: list[int] = []
        self._sample: Sample | None = None
        self._shares = torch.empty(0)
        self._weights: Tensor | None = None
        self._gain: Tensor | float = math.nan
        ranks.warn_of_disagreement("the service draws these rates at random")

    @property
    def experiment(self) -> Experiment:
        return self._tuner.experiment

    @property
    def steps(self) -> int:
        return self._tuner._steps

    def values(self) -> dict[str, float]:
        # `tuner.values` would begin the run before a checkpoint can be loaded.
        return self._tuner._recording.values(self.steps)

    def observe(self) -> None:
        self._tuner._begin()
        parameters = [p for p, _ in trained(self._optimizer)]
        if not self._gains or not parameters:
            return
        if self._sample is None or self._watched != [*map(id, parameters)]:
            self._watch(parameters)
        assert self._sample
        weights, gradient = self._sample.read(self._optimizer)
        if self._weights is not None and self._weights.shape == weights.shape:
            undone = (self._weights.to(weights) - weights) * self._shares
            self._gain = (gradient.conj() * undone).sum().real
        self._weights = weights.clone()

    def advance(self, loss: Loss) -> None:
        if loss is None:
            raise InvalidArgumentError("these rates are learned from the loss: call step(loss)")
        if isinstance(loss, Tensor):
            loss = loss.detach().squeeze().clone()
        gain, self._gain = self._gain, math.nan
        self._tuner.step(loss, gain if self._gains else None)

    def catch_up(self) -> None:
        """A step with no loss teaches nothing, and its values are used again."""

    def state(self) -> dict[str, Any]:
        weights = None if self._weights is None else self._weights.real.tolist()
        return self._tuner.state_dict() | {"watched_weights": weights}

    def restore(self, state: dict[str, Any]) -> None:
        self._tuner.load_state_dict(state)
        weights = state.get("watched_weights")
        self._weights = None if weights is None else torch.as_tensor(weights, dtype=torch.float64)

    def close(self, timeout: float) -> None:
        self._tuner.close(timeout)

    def _watch(self, parameters: list[Tensor]) -> None:
        if self._watched:
            self._weights = None
        self._watched, self._sample = [*map(id, parameters)], Sample(parameters, _SAMPLED)
        self._shares = torch.cat(
            [
                torch.full((count,), p.numel() / count, device=parameters[0].device)
                for p, count in zip(parameters, self._sample.counts, strict=True)
            ]
        )
