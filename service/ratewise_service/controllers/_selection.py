"""How the caller's search selects, as far as the errors of parents and children show it.

A child was *kept* if its error comes back as a parent's error within two rounds. Children that
equal their parents tell nothing. Nor, in a population, does an error that a parent or a gain
already has, since with whole numbers as errors it would come back by chance.
"""

import math
from typing import NamedTuple

import numpy as np

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Floats, State

_PEERS = 64
"""The latest parents, among which a standing is taken."""
_SLOTS, _SLOTS_PER_OUTCOME = 512, 8
"""The hash table of recent errors. Of a large round it holds the share that fits."""
_LONG_MEMORY = 2000
_FIRST_ROUNDS = 6
_KEPT_DECAY = 0.99
_CHAIN_START, _CHAIN_FULL = 0.6, 0.9
"""The share of parents that are the previous outcome's parent or child, in a single chain."""

_ERROR, _TIME, _ROLE, _BORN, _COLUMNS = range(5)
_PARENT, _GAIN, _LOSS = 1.0, 2.0, 3.0
(
    _SEEN,
    _LAST_PARENT,
    _LAST_CHILD,
    _CHAINED,
    _EXPLAINED,
    _CHANGES,
    _KEPT,
    _KEPT_LOSSES,
    _LOSSES,
    _LOSSES_BACK,
    _GAINS,
    _GAINS_AT_ONCE,
    _PARENTS,
    _VETERANS,
    _SETTLED,
    _FIELDS,
) = range(16)


class Regime(NamedTuple):
    """Each figure is from 0 to 1. The defaults hold while no errors are reported.

    Attributes:
        population: 0 for a single chain of points, and 1 for many lines of descent.
        tolerance: 0 if only gains are kept, and 1 if losses are about half of what is kept.
        unselected: 1 if nearly every loss is kept, as by the particles of a swarm.
        stepwise: The share of gains that are the very next parent, as in annealing.
        scalar: Whether one error per child makes the reward, and not a row of them.
        veterans: The share of parents that are over two rounds old, as under plus selection;
            None in the first rounds.
    """

    population: float = 1.0
    tolerance: float = 0.0
    unselected: float = 0.0
    stepwise: float = 0.0
    scalar: bool = False
    veterans: float | None = None

    @property
    def walking(self) -> float:
        """1 for a single chain that accepts losses."""
        return self.tolerance * (1 - self.population)


class Selection:
    """Watches the errors go by. Lower ones are better."""

    def __init__(self, error_scale: float) -> None:
        self._error_scale = error_scale
        self._fields = np.zeros(_FIELDS)
        self._peers = np.zeros(_PEERS)
        self._table = np.zeros((_SLOTS, _COLUMNS))
        self.regime = Regime()

    def observe(self, errors: Floats, rewards: Floats, round_size: int, standings: Floats) -> None:
        """Take the parents' and children's errors, and write three rows of `standings`.

        The first two are the share of recent parents that are no better than the parent, and than
        the child. The third is 1 where the parent is the previous child, and that was a loss.
        """
        state = self._fields, self._peers, self._table
        _observe(errors, rewards, self._error_scale, round_size, *state, standings)
        self._conclude()

    def state(self) -> State:
        return {"fields": self._fields, "peers": self._peers, "table": self._table}

    def restore(self, state: State) -> None:
        for name, array in self.state().items():
            array[:] = state[name]
        self._conclude()

    def _conclude(self) -> None:
        fields = self._fields.tolist()
        if fields[_SEEN]:
            population = (_CHAIN_FULL - fields[_CHAINED]) / (_CHAIN_FULL - _CHAIN_START)
            self.regime = Regime(
                min(max(population, 0.0), 1.0),
                min(2.2 * fields[_KEPT_LOSSES] / (fields[_KEPT] + 1), 1.0),
                min(max(2 * fields[_LOSSES_BACK] / (fields[_LOSSES] + 3) - 0.6, 0.0), 1.0),
                fields[_GAINS_AT_ONCE] / (fields[_GAINS] + 1),
                fields[_EXPLAINED] >= 0.95 * fields[_CHANGES],
                fields[_VETERANS] / (fields[_PARENTS] + 1) if fields[_SETTLED] else None,
            )


@compiled
def _observe(
    errors: Floats,
    rewards: Floats,
    error_scale: float,
    round_size: int,
    fields: Floats,
    peers: Floats,
    table: Floats,
    standings: Floats,
) -> None:
    slots = max(_SLOTS, _SLOTS_PER_OUTCOME * round_size)
    for i in range(len(rewards)):
        parent, child, seen = errors[0, i], errors[1, i], int(fields[_SEEN])
        if math.isnan(parent):
            continue
        peers[seen % _PEERS] = parent
        known, above_parent, above_child = min(seen + 1, _PEERS), 0, 0
        for k in range(known):
            above_parent += peers[k] >= parent
            above_child += peers[k] >= child
        standings[0, i], standings[1, i] = above_parent / known, above_child / known

        last_parent, last_child = fields[_LAST_PARENT], fields[_LAST_CHILD]
        if seen:
            followed = parent == last_child
            chained = followed or parent == last_parent
            fields[_CHAINED] += (chained - fields[_CHAINED]) / min(seen, _LONG_MEMORY)
            standings[2, i] = followed and last_child > last_parent
            if last_child < last_parent:
                fields[_GAINS] = _KEPT_DECAY * fields[_GAINS] + 1
                fields[_GAINS_AT_ONCE] = _KEPT_DECAY * fields[_GAINS_AT_ONCE] + followed
        else:
            fields[_CHAINED] = 1.0
        fields[_SEEN], fields[_LAST_PARENT], fields[_LAST_CHILD] = seen + 1, parent, child

        fields[_SETTLED] = seen >= _FIRST_ROUNDS * round_size
        oldest = seen - 2 * round_size
        slot = _hash(parent) % slots
        if slot < _SLOTS:
            role = table[slot, _ROLE]
            if role > _PARENT and table[slot, _ERROR] == parent and table[slot, _TIME] >= oldest:
                fields[_KEPT] = _KEPT_DECAY * fields[_KEPT] + 1
                fields[_KEPT_LOSSES] = _KEPT_DECAY * fields[_KEPT_LOSSES] + (role == _LOSS)
                fields[_LOSSES_BACK] += role == _LOSS
            if table[slot, _ERROR] != parent:
                table[slot, _BORN] = seen
            fields[_PARENTS] += oldest > 0
            fields[_VETERANS] += table[slot, _BORN] < oldest
            table[slot, _ERROR], table[slot, _TIME], table[slot, _ROLE] = parent, seen, _PARENT
        if math.isnan(child):
            continue
        slot = _hash(child) % slots
        if slot < _SLOTS:
            table[slot, _BORN] = seen
        if child == parent:
            continue
        fields[_CHANGES] += 1
        fields[_EXPLAINED] += _explains(parent, child, rewards[i], error_scale)
        if slot < _SLOTS:
            taken = table[slot, _ERROR] == child and table[slot, _TIME] >= oldest
            # During the first round, a parent with this error may be yet to come.
            ambiguous = (taken and table[slot, _ROLE] != _LOSS) or seen < round_size
            if fields[_CHAINED] >= _CHAIN_FULL or not ambiguous:
                role = _LOSS if child > parent else _GAIN
                table[slot, _ERROR], table[slot, _TIME], table[slot, _ROLE] = child, seen, role
                if role == _LOSS:
                    fields[_LOSSES] = fields[_LOSSES] * (1 - 1 / _LONG_MEMORY) + 1
                    fields[_LOSSES_BACK] *= 1 - 1 / _LONG_MEMORY


@compiled
def _hash(error: float) -> int:
    mantissa, exponent = math.frexp(abs(error))
    return (int(mantissa * 2.0**53) % 2_147_483_647 + 7919 * (exponent + 1100)) * 48271 % 1_000_003


@compiled
def _explains(parent: float, child: float, reward: float, scale: float) -> bool:
    """Whether the reward is the drop in the error, as it is or on the scale of the rewards."""
    drop = scaled = parent - child
    if scale:
        before, after = math.log1p(abs(parent) / scale), math.log1p(abs(child) / scale)
        scaled = math.copysign(before, parent) - math.copysign(after, child)
    return min(abs(reward - drop), abs(reward - scaled)) <= 1e-3 * abs(reward) + 1e-14
