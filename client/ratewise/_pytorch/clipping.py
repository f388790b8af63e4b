"""Measuring how much of the gradient the caller's clipping leaves."""

import math
import weakref

import torch
from torch import Tensor
from torch.utils.hooks import RemovableHandle

from ratewise._pytorch import ranks

_TENSORS, _ENTRIES = 2, 64
_LEAST_SHARE = 1 / 200


class Clipping:
    """Compares a few entries of the gradient after the backward pass and before the step."""

    def __init__(self, parameters: list[Tensor]) -> None:
        usable = [p for p in parameters if p.is_leaf and not ranks.is_sharded(p)]
        self._parameters = usable[-_TENSORS:]
        before: dict[int, Tensor] = {}

        def note(parameter: Tensor) -> None:
            if (entries := _entries(parameter)) is not None:
                before[id(parameter)] = entries.clone()

        self._before = before
        handles = [
            p.register_post_accumulate_grad_hook(note)  # type: ignore[no-untyped-call]
            for p in self._parameters
        ]
        self.close = weakref.finalize(self, _remove, handles)

    def read(self, like: Tensor) -> Tensor:
        """Return the ratio, on the device. The largest, as masking and clamping spare some."""
        ratios = [like.new_zeros(1)]
        for parameter in self._parameters:
            before, after = self._before.pop(id(parameter), None), _entries(parameter)
            if before is not None and after is not None:
                ratios.append((after / before).abs().to(like))
        return torch.cat(ratios).nan_to_num_(0.0, 0.0).max()


def share_kept(ratio: float) -> float:
    """Interpret a ratio: NaN if a GradScaler's factor is in it too, and so hides the clipping."""
    if not 0 < ratio < 1 or math.frexp(ratio)[0] == 0.5:
        return 1.0
    return ratio if ratio > _LEAST_SHARE else math.nan


def _entries(parameter: Tensor) -> Tensor | None:
    gradient = parameter.grad
    if gradient is None or gradient.is_sparse:
        return None
    return gradient.detach().reshape(-1)[:_ENTRIES]


def _remove(handles: list[RemovableHandle]) -> None:
    for handle in handles:
        handle.remove()
