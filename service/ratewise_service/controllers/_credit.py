"""Which positions make the best children: rank credit per trial, smoothed along the axis."""

import math
from typing import NamedTuple

import numpy as np

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Floats

_BIN = 0.1
_FEWEST_BINS = 50
_REACH = 3
"""The smoothing ends at this many standard deviations."""
_IDLE_FADING = 0.3
"""A block without credit fades the past as much as this many outcomes with credit."""
_FORGOTTEN = 1e-30
"""Anything smaller becomes 0, before it can turn subnormal and slow."""


class Ranking(NamedTuple):
    """How outcomes become credit."""

    share: float
    """The most outcomes of a block, as a share, that earn credit."""
    smoothing: float
    """The standard deviation, in `CreditMap.unit`s, over which an outcome is spread."""
    fading: float
    """What is kept of the past for each outcome that earns credit, so rare ones last longer."""
    doubt: float = 0.07
    """Trials that every position is charged in advance, as a share of those at the busiest one."""


class CreditMap:
    """Fading sums of credit and of trials, on a grid over [low, high]."""

    def __init__(self, low: float, high: float, ranking: Ranking) -> None:
        bins = max(_FEWEST_BINS, math.ceil((high - low) / _BIN))
        self.positions = np.minimum(np.linspace(low, high, bins + 1), high)
        self.unit = (high - low) / bins / _BIN
        """About 1, but less in a narrow range, where every distance shrinks to fit."""
        self.sums = np.zeros((2, bins + 1))
        reach = round(_REACH * ranking.smoothing / _BIN)
        self._bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _BIN / ranking.smoothing) ** 2)
        self._rules = ranking.share, ranking.fading
        self._doubt = ranking.doubt

    def add(self, positions: Floats, rewards: Floats) -> int:
        """Rank one block of outcomes, and return how many earned credit.

        The best gains earn it, by the logarithm of their rank. In a block without gains the
        mildest losses do, unless all are alike.
        """
        return _add(self.sums, self.positions, self._bell, positions, rewards, *self._rules)

    def scores(self) -> Floats:
        """Credit per trial at each position of the grid."""
        return _scores(self.sums, self._doubt)

    def edge(self, level: float) -> float:
        """The highest position whose score is at least `level` times the best."""
        return float(self.positions[_edge(self.sums, self._doubt, level)])


@compiled
def _add(
    sums: Floats,
    grid: Floats,
    bell: Floats,
    positions: Floats,
    rewards: Floats,
    share: float,
    fading: float,
) -> int:
    gains = losses = 0
    lowest, highest = math.inf, -math.inf
    for reward in rewards:
        gains += reward > 0
        if reward < 0:
            losses += 1
            lowest, highest = min(lowest, reward), max(highest, reward)
    # A reward of 0 is a change that did nothing, and a failure is NaN: neither is ever ranked.
    places = math.ceil(share * (len(rewards) if gains else losses))
    winners = min(places, gains) if gains else places * (lowest < highest)

    keep = fading ** max(winners, _IDLE_FADING)
    for row in sums:
        for i in range(len(row)):
            row[i] = row[i] * keep if row[i] > _FORGOTTEN else 0.0
    for position in positions:
        _spread(sums[1], grid, bell, position, 1.0)

    # From the best reward down. Equal rewards share the credit of their places.
    rank, above = 0, math.inf
    while rank < winners:
        best, tied = -math.inf, 0
        for reward in rewards:
            if best <= reward < above and reward != 0:
                best, tied = reward, tied + 1 if reward == best else 1
        credit = 0.0
        for place in range(rank, min(rank + tied, winners)):
            credit += math.log((places + 1) / (place + 1))
        for i in range(len(rewards)):
            if rewards[i] == best:
                _spread(sums[0], grid, bell, positions[i], credit / tied)
        rank, above = rank + tied, best
    return winners


@compiled
def _spread(row: Floats, grid: Floats, bell: Floats, position: float, weight: float) -> None:
    middle = int((position - grid[0]) / (grid[-1] - grid[0]) * (len(grid) - 1) + 0.5)
    start = middle - len(bell) // 2
    for i in range(max(0, start), min(len(row), start + len(bell))):
        row[i] += weight * bell[i - start]


@compiled
def _scores(sums: Floats, doubt: float) -> Floats:
    credit, trials = sums[0], sums[1]
    busiest = _FORGOTTEN
    for count in trials:
        busiest = max(busiest, count)
    scores = np.empty(len(credit))
    for i in range(len(credit)):
        scores[i] = credit[i] / (trials[i] + doubt * busiest)
    return scores


@compiled
def _edge(sums: Floats, doubt: float, level: float) -> int:
    best, edge = 0.0, 0
    for i, score in enumerate(_scores(sums, doubt)):
        best = max(best, score)
        if score >= level * best:
            edge = i
    return edge
