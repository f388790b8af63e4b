"""Which positions make the best children: rank credit per trial, smoothed along the axis.

With K a Gaussian kernel, a block of outcomes at positions x_i updates every grid point x:

    credit(x) <- decay^credited credit(x) + sum_i w_i K(x - x_i)
    trials(x) <- decay^credited trials(x) + sum_i K(x - x_i)
    score(x)   = credit(x) / (trials(x) + prior_trials max(trials))

The weights are those of CMA-ES: w = ln((places + 1) / rank) for the best `places`, and otherwise 0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Floats

_BIN_WIDTH = 0.1
_FEWEST_BINS = 50
_KERNEL_RADIUS = 3
"""In standard deviations."""
_LEAST_DECAY_STEPS = 0.3
"""A block without credit ages the past as much as this many outcomes with credit."""
_NEGLIGIBLE = 1e-30
"""Anything smaller becomes 0, before it can turn subnormal and slow."""
_CREDIT, _TRIALS = 0, 1
"""The rows of `CreditMap.sums`."""


class Ranking(NamedTuple):
    """How outcomes become credit."""

    share: float
    """The most outcomes of a block, as a share, that earn credit."""
    smoothing: float
    """The kernel's standard deviation, in `CreditMap.unit`s."""
    decay: float
    """What is kept of the past for each outcome that earns credit, so rare ones last longer."""
    prior_trials: float = 0.07
    """Trials without credit that every position starts with, as a share of the most tried one's."""


class CreditMap:
    """Decaying sums of credit and of trials, on a grid over [low, high]."""

    def __init__(self, low: float, high: float, ranking: Ranking) -> None:
        bins = max(_FEWEST_BINS, math.ceil((high - low) / _BIN_WIDTH))
        self.positions = np.minimum(np.linspace(low, high, bins + 1), high)
        self.unit = (high - low) / bins / _BIN_WIDTH
        """About 1, but less in a narrow range, where every distance shrinks to fit."""
        self.sums = np.zeros((2, bins + 1))
        radius = round(_KERNEL_RADIUS * ranking.smoothing / _BIN_WIDTH)
        deviations = np.arange(-radius, radius + 1) * _BIN_WIDTH / ranking.smoothing
        self._kernel = np.exp(-0.5 * deviations**2)
        self._ranking = ranking

    def add(self, positions: Floats, rewards: Floats) -> int:
        """Rank one block of outcomes, and return how many earned credit.

        The best gains earn it. In a block without gains the mildest losses do, unless all are
        alike.
        """
        share, decay = self._ranking.share, self._ranking.decay
        return _add(self.sums, self.positions, self._kernel, positions, rewards, share, decay)

    def scores(self) -> Floats:
        """Credit per trial at each position of the grid."""
        return _scores(self.sums, self._ranking.prior_trials)

    def tried(self) -> NDArray[np.bool_]:
        """Where on the grid there has been a trial of late."""
        trials: Floats = self.sums[_TRIALS]
        return trials > 0

    def peak(self) -> float:
        """The highest of the positions with the best score."""
        return self.upper_edge(1.0)

    def upper_edge(self, level: float) -> float:
        """The highest position whose score is at least `level` times the best."""
        return float(self.positions[_upper_edge(self.sums, self._ranking.prior_trials, level)])


@compiled
def _add(
    sums: Floats,
    grid: Floats,
    kernel: Floats,
    positions: Floats,
    rewards: Floats,
    share: float,
    decay: float,
) -> int:
    places, credited = _count_places(rewards, share)
    kept = decay ** max(credited, _LEAST_DECAY_STEPS)
    for row in sums:
        for i in range(len(row)):
            row[i] = row[i] * kept if row[i] > _NEGLIGIBLE else 0.0
    for position in positions:
        _add_kernel(sums[_TRIALS], grid, kernel, position, 1.0)

    # From the best reward down. Equal rewards share the weights of their places.
    rank, previous = 0, math.inf
    while rank < credited:
        best, tied = _best_below(rewards, previous)
        weight = 0.0
        for place in range(rank, min(rank + tied, credited)):
            weight += math.log((places + 1) / (place + 1))
        for i in range(len(rewards)):
            if rewards[i] == best:
                _add_kernel(sums[_CREDIT], grid, kernel, positions[i], weight / tied)
        rank, previous = rank + tied, best
    return credited


@compiled
def _count_places(rewards: Floats, share: float) -> tuple[int, int]:
    """Return how many places have a weight, and how many of them this block fills.

    A reward of 0 is a change that did nothing, and a failure is NaN: neither is ever ranked.
    """
    gains = losses = 0
    worst_loss, mildest_loss = math.inf, -math.inf
    for reward in rewards:
        gains += reward > 0
        if reward < 0:
            losses += 1
            worst_loss, mildest_loss = min(worst_loss, reward), max(mildest_loss, reward)
    if gains:
        places = math.ceil(share * len(rewards))
        return places, min(places, gains)
    places = math.ceil(share * losses)
    return places, places if worst_loss < mildest_loss else 0


@compiled
def _best_below(rewards: Floats, limit: float) -> tuple[float, int]:
    """Return the highest reward below `limit` other than 0, and how many outcomes have it."""
    best, tied = -math.inf, 0
    for reward in rewards:
        if best <= reward < limit and reward != 0:
            best, tied = reward, tied + 1 if reward == best else 1
    return best, tied


@compiled
def _add_kernel(row: Floats, grid: Floats, kernel: Floats, position: float, weight: float) -> None:
    nearest = int((position - grid[0]) / (grid[-1] - grid[0]) * (len(grid) - 1) + 0.5)
    start = nearest - len(kernel) // 2
    for i in range(max(0, start), min(len(row), start + len(kernel))):
        row[i] += weight * kernel[i - start]


@compiled
def _scores(sums: Floats, prior_trials: float) -> Floats:
    credit, trials = sums[_CREDIT], sums[_TRIALS]
    most_trials = _NEGLIGIBLE
    for count in trials:
        most_trials = max(most_trials, count)
    scores = np.empty(len(credit))
    for i in range(len(credit)):
        scores[i] = credit[i] / (trials[i] + prior_trials * most_trials)
    return scores


@compiled
def _upper_edge(sums: Floats, prior_trials: float, level: float) -> int:
    best, edge = 0.0, 0
    for i, score in enumerate(_scores(sums, prior_trials)):
        best = max(best, score)
        if score >= level * best:
            edge = i
    return edge
