"""Reading a fixed sample of an optimizer's weights and gradients, without leaving the device."""

import math
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.optim import Optimizer

from ratewise._pytorch import ranks
from ratewise._training.statistics import Floats

_LEAST_PER_TENSOR, _MOST_TENSORS = 128, 12
_GOLDEN = (math.sqrt(5) - 1) / 2

_Item = TypeVar("_Item")


class Sample:
    """About `size` entries that stand for `parameters`, or all of them up to twice that many.

    Sharded parameters are sampled as the whole tensors would be, and every rank reads the same.
    Of a parameter that has `rows`, only those are sampled.
    """

    def __init__(
        self, parameters: list[Tensor], size: int, rows: list[list[int] | None] | None = None
    ) -> None:
        rows = rows or [None] * len(parameters)
        sizes = [
            len(some) * p.shape[1:].numel() if some else p.numel()
            for p, some in zip(parameters, rows, strict=True)
        ]
        total = sum(sizes)
        self.counts = [
            min(each, max(_LEAST_PER_TENSOR, each * size // total)) if total > 2 * size else each
            for each in sizes
        ]
        self._device = parameters[0].device
        self._scattered = len({p.device for p in parameters}) > 1
        self._sharded = any(map(ranks.is_sharded, parameters))
        if any(map(ranks.is_flattened, parameters)):
            ranks.warn_of_disagreement("under FSDP1 or DeepSpeed each rank sees other weights")
        self._picks: list[tuple[Tensor, Tensor]] = []
        owned = []
        for p, some, each, count in zip(parameters, rows, sizes, self.counts, strict=True):
            places = _places(each, count)
            if some:
                width = each // len(some)
                places = torch.tensor(some, device="cpu")[places // width] * width + places % width
            if self._sharded:
                places, mine = ranks.local_places(p, places)
                owned.append(mine)
            self._picks.append((p, places.to(p.device)))
        self._owned = torch.cat(owned).nonzero()[:, 0].to(self._device) if owned else None

    @torch.no_grad()
    def read(self, optimizer: Optimizer) -> Tensor:
        """Return the weights, then the gradients in the direction of a loss, as two rows."""
        local = ranks.local if self._sharded else _itself
        pieces = [_pick(local(p), places) for p, places in self._picks]
        pieces += [_gradient(local(p), local(p.grad), places) for p, places in self._picks]
        if self._scattered:
            pieces = [piece.to(self._device) for piece in pieces]
        rows = torch.cat(pieces).view(2, -1)
        if rows.element_size() < 4:
            rows = rows.float()
        if optimizer.param_groups[0].get("maximize"):
            rows[1].neg_()
        # A GradScaler leaves it to a fused optimizer to unscale the gradients, and to skip a step.
        if (scale := getattr(optimizer, "grad_scale", None)) is not None:
            rows[1] /= scale.to(self._device)
        if (overflowed := getattr(optimizer, "found_inf", None)) is not None:
            rows[1].masked_fill_(overflowed.to(self._device).bool(), math.nan)
        if self._owned is None:
            return rows
        whole = rows.new_zeros(2, sum(self.counts)).index_copy_(1, self._owned, rows)
        torch.distributed.all_reduce(whole)
        return whole


def trained(optimizer: Optimizer) -> list[tuple[Tensor, dict[str, Any]]]:
    """Each parameter that is not frozen, with its group."""
    return [
        (p, group)
        for group in optimizer.param_groups
        for p in group["params"]
        if p.requires_grad and p.numel()
    ]


def evenly(items: list[_Item]) -> list[_Item]:
    """The first, the last and some between, so that the cost does not grow with a model's depth."""
    if len(items) <= _MOST_TENSORS:
        return items
    return [items[i] for i in np.linspace(0, len(items) - 1, _MOST_TENSORS, dtype=int)]


def on_host(samples: Tensor) -> Floats:
    """This waits for the device."""
    return samples.real.cpu().double().numpy()


def _places(size: int, count: int) -> Tensor:
    if count == size:
        return torch.arange(size, device="cpu")
    # Multiples of the golden ratio fall evenly on rows and columns of any length.
    spots = torch.arange(count, dtype=torch.float64, device="cpu") * _GOLDEN % 1
    return (spots * size).long().sort().values


def _pick(tensor: Tensor, places: Tensor) -> Tensor:
    # `take` serves any layout, but is slower.
    return (
        tensor.view(-1).index_select(0, places) if tensor.is_contiguous() else tensor.take(places)
    )


def _gradient(parameter: Tensor, gradient: Tensor | None, places: Tensor) -> Tensor:
    if gradient is None:
        return parameter.new_zeros(len(places))
    if not gradient.is_sparse:
        return _pick(gradient, places)
    width = parameter[0].numel()
    rows = gradient.index_select(0, places // width).to_dense().reshape(len(places), width)
    return rows.gather(1, (places % width)[:, None])[:, 0]


def _itself(tensor: Any) -> Any:
    return tensor
