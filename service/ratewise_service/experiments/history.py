"""A summary of a run in bounded space, however long the run is."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from ratewise.v1 import experiment_pb2 as pb
from ratewise_service import limits
from ratewise_service.controllers.base import Floats, State
from ratewise_service.experiments.axes import Axis, ChoiceAxis

_PERIODS = 512
_SAMPLE = 1024
_LONGEST_INFERRED_ROUND = 100  # A larger report may well hold many generations.
# Evenly spaced, so two periods merge by sorting. They include the 10th, 50th and 90th percentile.
_LEVELS = (np.arange(15) + 0.5) / 15
_SHOWN_LEVELS = [1, 7, 13]
_MEDIAN = 7
# _MERIT is the best error, with the sign that makes higher better.
_OUTCOMES, _IMPROVED, _FAILED, _BEST, _WORST, _MERIT = range(6)
_NO_TOTALS = np.array([0.0, 0.0, 0.0, np.nan, np.nan, np.nan])
_TOTALS = len(_NO_TOTALS)


class History:
    """Cuts a run into equal periods, and merges them in pairs when there are too many.

    A finished period is one row: the totals, each parameter's quantiles or shares, and then each
    figure's quantiles. The figures are the child's error and the rate of each group of weights.
    They get their columns when they first come, and are NaN where they are missing. The open period
    is its totals and an evenly spaced sample of its outcomes. Given the round, the result depends
    only on the outcomes, not on how they were batched or when the history was read.

    Args:
        round_size: With None, the size of the first report, up to 100.
    """

    def __init__(
        self, axes: Sequence[Axis], round_size: int | None, *, maximize: bool = False
    ) -> None:
        self.round_size = round_size or 0
        self._axes = axes
        self._sign = 1.0 if maximize else -1.0
        widths = [len(a.labels) if isinstance(a, ChoiceAxis) else len(_LEVELS) for a in axes]
        edges = np.cumsum([_TOTALS, *widths]).tolist()
        self._parts = [slice(*pair) for pair in pairwise(edges)]
        self._groups: list[str] = []
        self._rounds = 1
        self._rows = np.empty((0, edges[-1]))
        self._place = 0  # Within the open period. Only a training run can skip outcomes.
        self._totals = _NO_TOTALS
        self._sample = np.empty((len(axes), 0))
        self._waiting: list[tuple[Floats, Floats | None]] = []
        self._waiting_bytes = 0

    def add(self, matrix: Floats, errors: Floats | None = None) -> None:
        """Take a report's matrix and errors. Small ones wait, to be summarized together."""
        self.round_size = self.round_size or min(matrix.shape[1], _LONGEST_INFERRED_ROUND)
        self._waiting.append((matrix, errors))
        self._waiting_bytes += matrix.nbytes + 200
        if self._waiting_bytes > 30_000:
            self._summarize_waiting()

    def add_steps(self, matrix: Floats, errors: Floats | None, training: pb.Training) -> None:
        """Take a training run's report, in place of any later steps that it had reported."""
        self.round_size = self.round_size or 1
        self._summarize_waiting()
        self._move_to(training.first_step)
        given = {each.group: each.rates for each in training.groups}
        self._groups = list(dict.fromkeys([*self._groups, *given]))[: limits.GROUPS]
        extras = np.full((2 + len(self._groups), matrix.shape[1]), np.nan)
        if errors is not None:
            extras[:2] = errors
        for row, group in enumerate(self._groups, 2):
            if group in given:
                extras[row] = given[group][:]
        self._summarize(matrix, extras)

    def periods(self) -> tuple[list[pb.Period], int]:
        """Return the periods, and how many rounds a whole one holds."""
        rows, firsts = self._shown()
        spreads = zip(*map(list, self._spreads(rows)), strict=True)
        typical = (self._medians(rows) or [[math.nan] * len(rows)])[0]
        periods = [
            pb.Period(
                first_outcome=first,
                outcomes=int(row[_OUTCOMES]),
                improved_outcomes=int(row[_IMPROVED]),
                failed_outcomes=int(row[_FAILED]),
                best_reward=_known(row[_BEST]),
                worst_reward=_known(row[_WORST]),
                spreads=next(spreads),
                best_error=_known(self._sign * row[_MERIT]),
                typical_error=_known(error),
            )
            for first, row, error in zip(firsts, rows[:, :_TOTALS].tolist(), typical, strict=True)
        ]
        return periods, self._rounds

    def groups(self) -> list[pb.GroupRates]:
        """Return each group's median rate in each of the periods."""
        medians = zip(self._groups, self._medians(self._shown()[0])[1:], strict=True)
        return [pb.GroupRates(group=group, rates=rates) for group, rates in medians]

    def state(self) -> State:
        self._summarize_waiting()
        return {
            "rounds": np.array(self._rounds),
            "rows": self._rows,
            "totals": self._totals,
            "sample": self._sample,
            "round_size": np.array(self.round_size),
            "place": np.array(self._place),
            "groups": np.array(self._groups, dtype=str),
        }

    def restore(self, state: State) -> None:
        self._rounds = int(state["rounds"])
        self._rows, self._totals, self._sample = state["rows"], state["totals"], state["sample"]
        if "round_size" in state:
            self.round_size, self._place = int(state["round_size"]), int(state["place"])
            self._groups = state["groups"].tolist()
        else:  # Releases before 0.3.0 knew no errors.
            self._rows = np.insert(self._rows, _MERIT, np.nan, axis=1)
            self._totals = np.insert(self._totals, _MERIT, np.nan)
            self._place = int(self._totals[_OUTCOMES])

    @property
    def nbytes(self) -> int:
        return self._rows.nbytes + self._sample.nbytes + self._waiting_bytes

    @property
    def _length(self) -> int:
        return self._rounds * self.round_size

    def _summarize_waiting(self) -> None:
        waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        if not waiting:
            return
        matrix = np.concatenate([each for each, _ in waiting], axis=1)
        if all(errors is None for _, errors in waiting):
            self._summarize(matrix, np.full((1, matrix.shape[1]), np.nan))
        else:
            pairs = [np.full((2, m.shape[1]), np.nan) if e is None else e for m, e in waiting]
            self._summarize(matrix, np.concatenate(pairs, axis=1))

    def _summarize(self, matrix: Floats, extras: Floats) -> None:
        """`extras` has the parents' errors, and then a row for each of the first figures."""
        size = max(len(self._sample), len(self._axes) + len(extras) - 1)
        if new := size - len(self._sample):
            self._sample = _padded(self._sample, size)
            self._rows = _padded(self._rows.T, self._rows.shape[1] + new * len(_LEVELS)).T
        sampled = _padded(np.vstack([matrix[:-1], extras[1:]]), size)
        # What is sampled, then the rewards and the merits.
        table = np.vstack([sampled, matrix[-1], np.fmax.reduce(self._sign * extras[:2])])
        while table.shape[1]:
            if len(self._rows) == _PERIODS:
                self._merge_pairs()
            length, room = self._length, self._length - self._place
            # A stride that shared a factor with the round would see the same few places in each.
            stride = next(
                n for n in count(-(-length // _SAMPLE)) if math.gcd(n, self.round_size) == 1
            )
            whole = 0 if self._place else min(table.shape[1] // length, _PERIODS - len(self._rows))
            if whole:
                part, table = table[:, : whole * length], table[:, whole * length :]
                periods = part.reshape(len(part), whole, length)
                rows = self._rows_of(_totals_of(*periods[-2:]), periods[:-2, :, ::stride])
                self._rows = np.vstack([self._rows, rows])
                continue
            part, table, held = table[:, :room], table[:, room:], int(self._totals[_OUTCOMES])
            self._sample = np.hstack([self._sample, part[:-2, -held % stride :: stride]])
            self._totals = _add_totals(self._totals, _totals_of(*part[-2:, None])[0])
            self._place += part.shape[1]
            if self._place == length:
                self._close_period()

    def _move_to(self, outcome: int) -> None:
        """Go on from there. Going back forgets the whole of the period that holds that outcome."""
        reached = len(self._rows) * self._length + self._place
        if outcome < reached or outcome // self._length > len(self._rows):
            self._close_period()
            while outcome // self._length >= _PERIODS:
                self._resize(_PERIODS)
                self._merge_pairs()
            self._resize(outcome // self._length)
        self._place = outcome % self._length

    def _resize(self, periods: int) -> None:
        """Cut the finished periods off at that many, or add empty ones."""
        kept = self._rows[:periods]
        self._rows = _padded(kept, periods)
        self._rows[len(kept) :, :_TOTALS] = _NO_TOTALS

    def _close_period(self) -> None:
        self._rows = self._with_open_row()
        self._place, self._totals, self._sample = 0, _NO_TOTALS, self._sample[:, :0]

    def _with_open_row(self) -> Floats:
        if not self._totals[_OUTCOMES]:
            return self._rows
        return np.vstack([self._rows, self._rows_of(self._totals[None], self._sample[:, None])])

    def _shown(self) -> tuple[Floats, list[int]]:
        """The rows that hold any outcomes, and where each begins."""
        self._summarize_waiting()
        rows = self._with_open_row()
        firsts = np.arange(len(rows)) * self._length
        firsts[len(self._rows) :] += self._place - int(self._totals[_OUTCOMES])
        filled = rows[:, _OUTCOMES] > 0
        return rows[filled], firsts[filled].tolist()

    def _rows_of(self, totals: Floats, samples: Floats) -> Floats:
        """Make a row for each period. `samples` is indexed by parameter, period and outcome."""
        size, parts = samples.shape[2], [totals]
        places = _LEVELS * (size - 1)
        below = places.astype(np.int64)
        above = np.minimum(below + 1, size - 1)
        for axis, values in zip(self._axes, samples, strict=False):
            if isinstance(axis, ChoiceAxis):
                labels = values.astype(np.int64)
                counts = [np.bincount(each, minlength=len(axis.labels)) for each in labels]
                parts.append(np.array(counts) / size)
            else:
                ordered = np.sort(axis.to_positions(values))
                lower = ordered[:, below]
                parts.append((ordered[:, above] - lower) * (places - below) + lower)
        return np.hstack([*parts, *map(_quantiles, samples[len(self._axes) :])])

    def _merge_pairs(self) -> None:
        first, second = self._rows[0::2], self._rows[1::2]
        merged = [_add_totals(first[:, :_TOTALS], second[:, :_TOTALS])]
        # What one of the two lacks, the other stands for.
        first = np.where(np.isnan(first), second, first)
        second = np.where(np.isnan(second), first, second)
        for index, part in enumerate([*self._parts, *self._figures()]):
            if index < len(self._axes) and isinstance(self._axes[index], ChoiceAxis):
                merged.append((first[:, part] + second[:, part]) / 2)
            else:
                both = np.sort(np.hstack([first[:, part], second[:, part]]))
                merged.append(both[:, 0::2] / 2 + both[:, 1::2] / 2)
        self._rows = np.hstack(merged)
        self._rounds *= 2

    def _figures(self) -> list[slice]:
        edges = range(self._parts[-1].stop, self._rows.shape[1] + 1, len(_LEVELS))
        return [slice(*pair) for pair in pairwise(edges)]

    def _medians(self, rows: Floats) -> list[list[float]]:
        return [rows[:, part.start + _MEDIAN].tolist() for part in self._figures()]

    def _spreads(self, rows: Floats) -> Iterator[list[pb.Spread]]:
        for axis, part in zip(self._axes, self._parts, strict=True):
            if isinstance(axis, ChoiceAxis):
                yield [pb.Spread(shares=shares) for shares in rows[:, part].tolist()]
            else:
                shown = axis.to_values(rows[:, part][:, _SHOWN_LEVELS]).tolist()
                yield [pb.Spread(low=low, median=mid, high=high) for low, mid, high in shown]


def _known(number: float) -> float | None:
    return None if math.isnan(number) else number


def _padded(table: Floats, rows: int) -> Floats:
    """Return a copy, with rows of NaN added to make that many."""
    return np.vstack([table, np.full((rows - len(table), table.shape[1]), np.nan)])


def _quantiles(figures: Floats) -> Floats:
    """The quantiles of what is not NaN in each row, however large that is."""
    ordered, rows = np.sort(figures), np.arange(len(figures))[:, None]
    places = _LEVELS * np.maximum((~np.isnan(figures)).sum(1, keepdims=True) - 1, 0)
    below = places.astype(np.int64)
    lower, upper = ordered[rows, below], ordered[rows, np.ceil(places).astype(np.int64)]
    half = (upper / 2 - lower / 2) * (places - below)
    quantiles: Floats = lower + half + half
    return quantiles


def _totals_of(rewards: Floats, merits: Floats) -> Floats:
    """A row of totals for each row of rewards and merits."""
    totals = np.empty((len(rewards), _TOTALS))
    totals[:, _OUTCOMES] = rewards.shape[1]
    totals[:, _IMPROVED], totals[:, _FAILED] = (rewards > 0).sum(1), np.isnan(rewards).sum(1)
    totals[:, _BEST], totals[:, _WORST] = np.fmax.reduce(rewards, 1), np.fmin.reduce(rewards, 1)
    totals[:, _MERIT] = np.fmax.reduce(merits, 1)
    return totals


def _add_totals(first: Floats, second: Floats) -> Floats:
    totals = np.fmax(first, second)
    totals[..., :_BEST] = first[..., :_BEST] + second[..., :_BEST]
    totals[..., _WORST] = np.fmin(first[..., _WORST], second[..., _WORST])
    return totals
