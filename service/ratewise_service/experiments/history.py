"""A summary of a run in bounded space, however long the run is."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats, State
from ratewise_service.experiments.axes import Axis, ChoiceAxis

_PERIODS = 512
_SAMPLE = 1024
# Evenly spaced, so two periods merge by sorting. They include the 10th, 50th and 90th percentile.
_LEVELS = (np.arange(15) + 0.5) / 15
_SHOWN_LEVELS = [1, 7, 13]
_OUTCOMES, _IMPROVED, _FAILED, _BEST, _WORST = range(5)
_NO_TOTALS = np.array([0.0, 0.0, 0.0, np.nan, np.nan])


class History:
    """Cuts a run into equal periods, and merges them in pairs when there are too many.

    A finished period is one row: five totals, then each parameter's quantiles or shares. The open
    period is its totals and an evenly spaced sample of its positions. The result depends only on
    the outcomes, not on how they were batched or when the history was read.
    """

    def __init__(self, axes: Sequence[Axis], round_size: int) -> None:
        self._axes = axes
        self._round_size = round_size
        widths = [len(a.labels) if isinstance(a, ChoiceAxis) else len(_LEVELS) for a in axes]
        edges = np.cumsum([len(_NO_TOTALS), *widths]).tolist()
        self._parts = [slice(*pair) for pair in pairwise(edges)]
        self._rounds = 1
        self._rows = np.empty((0, edges[-1]))
        self._totals = _NO_TOTALS
        self._sample = np.empty((len(axes), 0))
        self._waiting: list[Floats] = []
        self._waiting_bytes = 0

    def add(self, matrix: Floats) -> None:
        """Take a report's matrix. Small ones wait, to be summarized together."""
        self._waiting.append(matrix)
        self._waiting_bytes += matrix.nbytes + 200
        if self._waiting_bytes > 30_000:
            self._summarize_waiting()

    def periods(self) -> tuple[list[pb.Period], int]:
        """Return the periods, and how many rounds a whole one holds."""
        self._summarize_waiting()
        rows = np.vstack([self._rows, self._open_row()]) if self._totals[_OUTCOMES] else self._rows
        spreads = zip(*map(list, self._spreads(rows)), strict=True)
        periods = [
            pb.Period(
                first_outcome=index * self._rounds * self._round_size,
                outcomes=int(row[_OUTCOMES]),
                improved_outcomes=int(row[_IMPROVED]),
                failed_outcomes=int(row[_FAILED]),
                best_reward=None if math.isnan(row[_BEST]) else row[_BEST],
                worst_reward=None if math.isnan(row[_WORST]) else row[_WORST],
                spreads=next(spreads),
            )
            for index, row in enumerate(rows[:, : len(_NO_TOTALS)].tolist())
        ]
        return periods, self._rounds

    def state(self) -> State:
        self._summarize_waiting()
        return {
            "rounds": np.array(self._rounds),
            "rows": self._rows,
            "totals": self._totals,
            "sample": self._sample,
        }

    def restore(self, state: State) -> None:
        self._rounds = int(state["rounds"])
        self._rows, self._totals, self._sample = state["rows"], state["totals"], state["sample"]

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + self._sample.nbytes + self._waiting_bytes

    def _summarize_waiting(self) -> None:
        if not self._waiting:
            return
        matrix = np.concatenate(self._waiting, axis=1)
        self._waiting, self._waiting_bytes = [], 0
        while matrix.shape[1]:
            if len(self._rows) == _PERIODS:
                self._merge_pairs()
            length, held = self._rounds * self._round_size, int(self._totals[_OUTCOMES])
            # A stride that shared a factor with the round would see the same few places in each.
            stride = next(
                n for n in count(-(-length // _SAMPLE)) if math.gcd(n, self._round_size) == 1
            )
            whole = 0 if held else min(matrix.shape[1] // length, _PERIODS - len(self._rows))
            if whole:
                part, matrix = matrix[:, : whole * length], matrix[:, whole * length :]
                periods = part.reshape(len(part), whole, length)
                rows = self._rows_of(_totals_of(periods[-1]), periods[:-1, :, ::stride])
                self._rows = np.vstack([self._rows, rows])
                continue
            part, matrix = matrix[:, : length - held], matrix[:, length - held :]
            self._sample = np.hstack([self._sample, part[:-1, -held % stride :: stride]])
            self._totals = _add_totals(self._totals, _totals_of(part[-1:])[0])
            if self._totals[_OUTCOMES] == length:
                self._rows = np.vstack([self._rows, self._open_row()])
                self._totals, self._sample = _NO_TOTALS, np.empty((len(self._axes), 0))

    def _open_row(self) -> Floats:
        return self._rows_of(self._totals[None], self._sample[:, None])

    def _rows_of(self, totals: Floats, samples: Floats) -> Floats:
        """Make a row for each period. `samples` is indexed by parameter, period and outcome."""
        size, parts = samples.shape[2], [totals]
        places = _LEVELS * (size - 1)
        below = places.astype(np.int64)
        above = np.minimum(below + 1, size - 1)
        for axis, values in zip(self._axes, samples, strict=True):
            if isinstance(axis, ChoiceAxis):
                labels = values.astype(np.int64)
                counts = [np.bincount(each, minlength=len(axis.labels)) for each in labels]
                parts.append(np.array(counts) / size)
            else:
                ordered = np.sort(axis.to_positions(values))
                lower = ordered[:, below]
                parts.append((ordered[:, above] - lower) * (places - below) + lower)
        return np.hstack(parts)

    def _merge_pairs(self) -> None:
        first, second = self._rows[0::2], self._rows[1::2]
        merged = [_add_totals(first[:, : len(_NO_TOTALS)], second[:, : len(_NO_TOTALS)])]
        for axis, part in zip(self._axes, self._parts, strict=True):
            if isinstance(axis, ChoiceAxis):
                merged.append((first[:, part] + second[:, part]) / 2)
            else:
                both = np.sort(np.hstack([first[:, part], second[:, part]]))
                merged.append((both[:, 0::2] + both[:, 1::2]) / 2)
        self._rows = np.hstack(merged)
        self._rounds *= 2

    def _spreads(self, rows: Floats) -> Iterator[list[pb.Spread]]:
        for axis, part in zip(self._axes, self._parts, strict=True):
            if isinstance(axis, ChoiceAxis):
                yield [pb.Spread(shares=shares) for shares in rows[:, part].tolist()]
            else:
                shown = axis.to_values(rows[:, part][:, _SHOWN_LEVELS]).tolist()
                yield [pb.Spread(low=low, median=mid, high=high) for low, mid, high in shown]


def _totals_of(rewards: Floats) -> Floats:
    """A row of totals for each row of rewards."""
    totals = np.empty((len(rewards), len(_NO_TOTALS)))
    totals[:, _OUTCOMES] = rewards.shape[1]
    totals[:, _IMPROVED], totals[:, _FAILED] = (rewards > 0).sum(1), np.isnan(rewards).sum(1)
    totals[:, _BEST], totals[:, _WORST] = np.fmax.reduce(rewards, 1), np.fmin.reduce(rewards, 1)
    return totals


def _add_totals(first: Floats, second: Floats) -> Floats:
    totals = np.fmax(first, second)
    totals[..., :_BEST] = first[..., :_BEST] + second[..., :_BEST]
    totals[..., _WORST] = np.fmin(first[..., _WORST], second[..., _WORST])
    return totals
