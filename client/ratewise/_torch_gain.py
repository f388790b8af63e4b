"""Measuring what each update of a PyTorch optimizer does for the batch that comes after it."""

import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.optim import Optimizer

_SMALL_MODEL = 16_384
_WATCHED = 8192
"""About this many weights stand for any but a small model, so the cost does not grow with size."""

_WATCHED_PER_TENSOR = 128
_GOLDEN = (math.sqrt(5) - 1) / 2

_Arguments = tuple[tuple[Any, ...], dict[str, Any]]


class GainMeter:
    """Dots each gradient with the last update, from a hook that runs before `optimizer.step`."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.weights: Tensor | None = None
        self._optimizer = optimizer
        self._gain: Tensor | float = math.nan
        self._watched: list[tuple[Tensor, Tensor | None]] = []
        self._shares = torch.empty(0)
        self._scattered = False
        self._hook = optimizer.register_step_pre_hook(self._before_step)

    def read(self) -> Tensor | float:
        """Return the latest gain, or NaN if the optimizer has not stepped since the last call."""
        gain, self._gain = self._gain, math.nan
        return gain

    def detach(self) -> None:
        self._hook.remove()

    def _before_step(
        self, _: Optimizer, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> _Arguments | None:
        closure: Callable[[], Any] | None = args[1] if len(args) > 1 else kwargs.get("closure")
        if closure is None:
            self._measure()
            return None
        measured = False

        def measuring_closure() -> Any:
            nonlocal measured
            loss = closure()
            if not measured:
                measured = True
                self._measure()
            return loss

        if len(args) > 1:
            return (args[0], measuring_closure, *args[2:]), kwargs
        return args, {**kwargs, "closure": measuring_closure}

    @torch.no_grad()
    def _measure(self) -> None:
        groups = self._optimizer.param_groups
        parameters = [p for group in groups for p in group["params"] if p.requires_grad]
        if [id(p) for p in parameters] != [id(p) for p, _ in self._watched]:
            self._watch(parameters)
        if not parameters:
            return
        weights = self._join([_pick(p, places) for p, places in self._watched])
        if self.weights is not None and self.weights.shape == weights.shape:
            gradient = self._join([_pick_gradient(p, places) for p, places in self._watched])
            undone = (self.weights.to(weights) - weights) * self._shares
            self._gain = (gradient.conj() * undone).sum().real
            # A GradScaler leaves it to a fused optimizer to unscale the gradients.
            if (scale := getattr(self._optimizer, "grad_scale", None)) is not None:
                self._gain = self._gain / scale.to(weights.device)
        self.weights = weights

    def _watch(self, parameters: list[Tensor]) -> None:
        if self._watched:
            self.weights = None
        total = sum(p.numel() for p in parameters)
        self._scattered = len({p.device for p in parameters}) > 1
        self._watched, shares = [], []
        for p in parameters:
            size = p.numel()
            count = size
            if total > _SMALL_MODEL:
                count = min(size, max(_WATCHED_PER_TENSOR, size * _WATCHED // total))
            places = None
            if count < size:
                # Multiples of the golden ratio fall evenly on rows and columns of any length.
                spots = torch.arange(count, dtype=torch.float64) * _GOLDEN % 1
                places = (spots * size).long().sort().values.to(p.device)
            self._watched.append((p, places))
            shares.append(torch.full((count,), size / max(count, 1), device=parameters[0].device))
        self._shares = torch.cat(shares) if shares else torch.empty(0)

    def _join(self, parts: list[Tensor]) -> Tensor:
        if self._scattered:
            parts = [part.to(self._shares.device) for part in parts]
        joined = torch.cat(parts)
        return joined.to(torch.promote_types(joined.dtype, torch.float32))


def _pick(tensor: Tensor, places: Tensor | None) -> Tensor:
    return tensor.flatten() if places is None else tensor.take(places)


def _pick_gradient(parameter: Tensor, places: Tensor | None) -> Tensor:
    gradient = parameter.grad
    if gradient is None:
        return parameter.new_zeros(parameter.numel() if places is None else len(places))
    if not gradient.is_sparse:
        return _pick(gradient, places)
    if places is None:
        return gradient.to_dense().flatten()
    width = parameter[0].numel()
    rows = gradient.index_select(0, places // width).to_dense().reshape(len(places), width)
    return rows.gather(1, (places % width)[:, None])[:, 0]
