"""What is different when a model is trained by several processes."""

import itertools
import math
import warnings
from typing import Any

import torch
from torch import Tensor, distributed

_notices = itertools.count()


def count() -> int:
    joined = distributed.is_available() and distributed.is_initialized()
    return distributed.get_world_size() if joined else 1


def is_first() -> bool:
    return count() == 1 or distributed.get_rank() == 0


def warn_of_disagreement(cause: str) -> None:
    if count() > 1:
        warnings.warn(
            f"AdaptiveLR: {cause}, so the ranks will disagree unless one of them runs the scheduler"
            " and broadcasts its values",
            stacklevel=3,
        )


class Notice:
    """A text from the first rank to the others, for which nobody waits.

    The ranks' notices are matched by the order in which they are made.
    """

    def __init__(self) -> None:
        self._key = f"ratewise/{next(_notices)}" if count() > 1 else None

    def post(self, text: str) -> None:
        if self._key:
            distributed.distributed_c10d._get_default_store().set(self._key, text)

    def read(self) -> str | None:
        if not self._key or count() == 1:
            return None
        store = distributed.distributed_c10d._get_default_store()
        return store.get(self._key).decode() if store.check([self._key]) else None


def is_sharded(tensor: Tensor | None) -> bool:
    """Whether this is a DTensor, whose module is slow to import."""
    return hasattr(tensor, "placements")


def is_flattened(parameter: Tensor) -> bool:
    """Whether this is a rank's share of the model that does not know its place in the whole."""
    marks = ("_fsdp_flattened", "_is_flat_param", "ds_id")
    return any(hasattr(parameter, mark) for mark in marks)


def local(tensor: Any) -> Any:
    return tensor.to_local() if is_sharded(tensor) else tensor


def local_places(tensor: Any, places: Tensor) -> tuple[Tensor, Tensor]:
    """Of flat indices into the whole tensor, return this rank's as local ones, and which they are.

    Each index belongs to one rank of the tensor's mesh, however many hold a copy.
    """
    if not is_sharded(tensor):
        mine = torch.full(places.shape, is_first(), device="cpu")
        return places[mine], mine
    mesh = tensor.device_mesh
    starts, lengths = [0] * tensor.dim(), list(tensor.shape)
    mine = torch.ones_like(places, dtype=torch.bool)
    for axis, (placement, rank) in enumerate(
        zip(tensor.placements, mesh.get_coordinate(), strict=True)
    ):
        if (dim := getattr(placement, "dim", None)) is None:
            mine &= rank == 0
            continue
        chunk = math.ceil(lengths[dim] / mesh.size(axis))
        starts[dim] += chunk * rank
        lengths[dim] = min(max(lengths[dim] - chunk * rank, 0), chunk)
    flat = torch.zeros_like(places)
    indices = torch.unravel_index(places, tuple(tensor.shape))
    for index, start, length in zip(indices, starts, lengths, strict=True):
        mine &= (start <= index) & (index < start + length)
        flat = flat * length + index - start
    return flat[mine], mine
