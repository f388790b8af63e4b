"""Choosing the tensors, and the rows of them, that stand for all that an optimizer trains."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from ratewise._pytorch import ranks
from ratewise._pytorch.sample import Sample, evenly
from ratewise._training.statistics import Part

Trained = list[tuple[Tensor, dict[str, Any]]]

_SAMPLED = 4096
_STRATA, _LARGEST = 16, 2  # The largest tensors, often embeddings, stand only for themselves.
_FEW_TENSORS = 4  # With more, a sample cannot miss everything.
_FEW_ROWS = 1 / 20
_LOOKS = 4


class Coverage(NamedTuple):
    sample: Sample
    parts: list[Part]


def cover_evenly(parameters: Trained, rows: dict[int, list[int]]) -> Coverage:
    """The sample of "learning-rate-2", which takes no notice of `rows`."""
    chosen = evenly(_matrices(parameters))
    sample = Sample([p for p, _ in chosen], _SAMPLED)
    counted = zip(chosen, sample.counts, strict=True)
    return Coverage(sample, [_part(p, group, count, p.numel()) for (p, group), count in counted])


def cover(parameters: Trained, rows: dict[int, list[int]]) -> Coverage:
    """Take one tensor for each few of like size, and of these only the `rows` given by position."""
    matrices = _matrices(parameters)
    order = sorted(
        range(len(matrices)), key=lambda i: (matrices[i][0].numel(), matrices[i][0].shape)
    )
    strata = [[i] for i in order[-_LARGEST:]]
    if rest := order[:-_LARGEST]:
        strata += [each.tolist() for each in np.array_split(rest, min(len(rest), _STRATA))]
    sizes = {each[len(each) // 2]: sum(matrices[i][0].numel() for i in each) for each in strata}
    chosen = sorted(sizes)
    for i in rows.keys() & sizes.keys():
        sizes[i] = len(rows[i]) * matrices[i][0].shape[1:].numel()
    sample = Sample([matrices[i][0] for i in chosen], _SAMPLED, [rows.get(i) for i in chosen])
    parts = [
        _part(*matrices[i], count, sizes[i]) for i, count in zip(chosen, sample.counts, strict=True)
    ]
    return Coverage(sample, parts)


class RowFinder:
    """Finds out in the first steps whether only a few rows of a table are being trained.

    A loop may mask the other rows' gradients, or put their weights back after each step.

    Attributes:
        rows: For `cover`.
    """

    def __init__(self, rows: dict[int, list[int]] | None = None, looks: int = _LOOKS) -> None:
        self.rows, self.looks = rows or {}, looks
        self._copies: dict[int, Tensor] = {}
        self._candidates: dict[int, set[int]] = {}

    @torch.no_grad()
    def look(self, parameters: Trained) -> bool:
        """Call before a step. Return whether rows were found. This waits for the device."""
        if not self.looks:
            return False
        tables = [p for p, _ in _matrices(parameters)]
        if len(tables) > _FEW_TENSORS or any(map(ranks.is_sharded, tables)):
            self.looks = 0
            return False
        copies, self._copies, found, seen = self._copies, {}, False, False
        for i, table in enumerate(tables):
            if table.grad is None or table.numel() <= 2 * _SAMPLED or i in self.rows:
                seen |= table.grad is not None
                continue
            rows = _rows_in(table.grad)
            seen |= bool(rows)
            if len(rows) > _FEW_ROWS * len(table):
                # Most of a row must move: rounding lets a few entries of any row through.
                rows = _rows_in(_mostly(table != copies[i])) if i in copies else []
                if self.looks > 1:
                    self._copies[i] = table.clone()
            if 0 < len(rows) <= _FEW_ROWS * len(table):
                # Rows that change from batch to batch are better served by an even sample.
                earlier, self._candidates[i] = self._candidates.get(i, set()), set(rows)
                if 2 * len(earlier.intersection(rows)) > len(rows):
                    self.rows[i], found = sorted(earlier.union(rows)), True
        self.looks -= seen
        return found


def _mostly(flags: Tensor) -> Tensor:
    return 2 * flags.reshape(len(flags), -1).sum(1) > flags.shape[1:].numel()


def _rows_in(values: Tensor) -> list[int]:
    if values.is_sparse:
        return sorted(set(values.coalesce().indices()[0].tolist()))
    return values.reshape(len(values), -1).any(1).nonzero()[:, 0].tolist()


def _matrices(parameters: Trained) -> Trained:
    """The weight matrices and kernels, if any: biases and gains have no size to compare with."""
    return [each for each in parameters if each[0].dim() > 1] or parameters


def _part(parameter: Tensor, group: dict[str, Any], sampled: int, size: int) -> Part:
    betas = group.get("betas")
    momentum = float((betas[0] if betas else group.get("momentum")) or 0.0)
    return Part(
        sampled=sampled,
        size=size,
        fan_in=parameter.shape[1:].numel(),
        momentum=momentum if 0 <= momentum < 1 else 0.0,
        bias_corrected=bool(betas),
        nesterov=bool(group.get("nesterov")),
    )
