"""What each outcome adds to a tally, whichever parameter that is for.

    credit = gain^GAIN_POWER distance^DISTANCE_POWER exp(STANDING_WEIGHT (standing - 1))

Gains and distances are multiples of their recent geometric means, and credits of their recent mean,
so no unit matters. A good parent is harder to improve on, hence the standing. A loss that a chain
accepts is debited as an equal gain would be credited: the gain that undoes it is no progress.

A rank among all recent changes, losses included, serves where nearly all outcomes gain, or none.
"""

import math

import numpy as np

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Floats, State

TRIAL, COST, CREDIT, GAIN, LOSS, RANK, DEBIT, ROWS = range(8)
"""The rows of the merits. A debit belongs to the outcome before."""

_GAIN_POWER, _DISTANCE_POWER = 0.76, 0.78
_STANDING_WEIGHT, _STANDING_WEIGHT_OF_WALKS = 0.8, 0.42
_LARGEST_LOG_RATIO = 3.0
_MEAN_MEMORY, _COST_MEMORY = 30, 1000
_RANK_WINDOW = 64

_LOG_GAIN, _LOG_DISTANCE, _CREDIT, _COST, _MEANS = range(5)
_RANKED, _LAST_DEBIT = range(2)


class Merits:
    """The recent means and rewards against which outcomes are measured."""

    def __init__(self) -> None:
        self._means = np.zeros((_MEANS, 2))
        """A row holds the count and the mean."""
        self._recent = np.zeros(_RANK_WINDOW)
        self._fields = np.zeros(2)

    def judge(self, outcomes: Floats, standings: Floats, walking: float) -> Floats:
        """`outcomes` has rows of rewards, distances and costs, with NaN for what is not known."""
        return _judge(outcomes, standings, walking, self._means, self._recent, self._fields)

    def state(self) -> State:
        return {"means": self._means, "recent": self._recent, "fields": self._fields}

    def restore(self, state: State) -> None:
        for name, array in self.state().items():
            array[:] = state[name]


@compiled
def _judge(
    outcomes: Floats,
    standings: Floats,
    walking: float,
    means: Floats,
    recent: Floats,
    fields: Floats,
) -> Floats:
    merits = np.zeros((ROWS, outcomes.shape[1]))
    for i in range(outcomes.shape[1]):
        reward, distance, cost = outcomes[0, i], outcomes[1, i], outcomes[2, i]
        price = 1.0
        if cost >= 0 and _follow(means, _COST, cost, _COST_MEMORY) > 0:
            price = cost / means[_COST, 1]
        merits[TRIAL, i], merits[COST, i] = 1.0, price
        merits[GAIN, i], merits[LOSS, i] = reward > 0, reward < 0
        if standings[2, i] == 1:
            merits[DEBIT, i] = fields[_LAST_DEBIT]
        fields[_LAST_DEBIT] = 0.0
        if math.isnan(reward) or reward == 0:
            continue

        log_size = math.log(abs(reward))
        if reward > 0:
            _follow(means, _LOG_GAIN, log_size, _MEAN_MEMORY)
            if distance > 0:
                _follow(means, _LOG_DISTANCE, math.log(distance), _MEAN_MEMORY)
        log_credit = _GAIN_POWER * _limited(log_size - means[_LOG_GAIN, 1])
        if distance >= 0 and means[_LOG_DISTANCE, 0]:
            log_distance = math.log(distance) if distance else -math.inf
            log_credit += _DISTANCE_POWER * _limited(log_distance - means[_LOG_DISTANCE, 1])
        if standings[0, i] >= 0:
            weight = _STANDING_WEIGHT + _STANDING_WEIGHT_OF_WALKS * walking
            log_credit += weight * (standings[0, i] - 1)
        credit = math.exp(log_credit)
        if reward > 0:
            merits[CREDIT, i] = credit / _follow(means, _CREDIT, credit, _MEAN_MEMORY)
        elif means[_CREDIT, 0]:
            fields[_LAST_DEBIT] = credit / means[_CREDIT, 1]

        worth = reward / max(price, 1e-3) if reward > 0 else reward * price
        ranked, halves = int(fields[_RANKED]), 1
        for k in range(min(ranked, _RANK_WINDOW)):
            halves += int(recent[k] < worth) + int(recent[k] <= worth)
        merits[RANK, i] = 3 * (halves / (2 * min(ranked, _RANK_WINDOW) + 2)) ** 2
        recent[ranked % _RANK_WINDOW], fields[_RANKED] = worth, ranked + 1
    return merits


@compiled
def _follow(means: Floats, row: int, value: float, memory: int) -> float:
    """Update a running mean, and return it."""
    means[row, 0] = min(means[row, 0] + 1, memory)
    means[row, 1] += (value - means[row, 1]) / means[row, 0]
    mean: float = means[row, 1]
    return mean


@compiled
def _limited(log_ratio: float) -> float:
    return min(max(log_ratio, -_LARGEST_LOG_RATIO), _LARGEST_LOG_RATIO)
