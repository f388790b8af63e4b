"""What the `auto` controllers for step sizes and mutation rates have in common."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import Generic, TypeVar

import numpy as np

from ratewise_service.controllers._credit import CreditMap, Ranking
from ratewise_service.controllers.base import Curve, Floats, Setup, State

_SMALLEST_BLOCK, _LARGEST_BLOCK = 20, 1000
_NEAREST_SCOUT = 0.5
_MOST_SCOUTS = 0.9
_SCOUTS_PER_IDLE_OUTCOME = 0.0005
_TALLY_FADING = 0.7

# A linear range holds a blend or a ratio. Its effect is gentle and variety pays, so stay broad.
_LINEAR_RANKING = Ranking(share=0.3, smoothing=1.0, fading=0.98)
_LINEAR_SPREAD = 1.5
_LINEAR_SCOUTS = 0.4


@dataclass
class Aim:
    """Where to sample. A controller extends it with any other floats that it has to keep."""

    centre: float
    spread: float
    scouts: float
    """The share of samples that look further afield. While it is 1 nothing is preferred."""


A = TypeVar("A", bound=Aim)


class Tracker(ABC, Generic[A]):
    """Samples around a centre, and moves it after each block of outcomes.

    A block is a round, unless that is too small to rank or too large to hold. A subclass steers on
    a log scale. On a linear one, the centre is simply the best position.
    """

    def __init__(self, setup: Setup, ranking: Ranking, aim: A) -> None:
        if setup.linear:
            ranking, aim.spread = _LINEAR_RANKING, _LINEAR_SPREAD
            aim.scouts = 1.0 if setup.initial is None else _LINEAR_SCOUTS
        self._setup, self._aim = setup, aim
        self._size = min(max(setup.round_size, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self._pace = min(1.0, self._size / setup.round_size)
        """How much of a round a block is, if it is less than one."""
        self._keep: float = _TALLY_FADING ** math.sqrt(min(1.0, self._size / 100))
        """What a running count of outcomes keeps from one block to the next."""
        # Rounds of over 100 outcomes are forgotten no sooner than rounds of 100.
        ranking = ranking._replace(fading=ranking.fading ** min(1.0, 100 / setup.round_size))
        self._credit = CreditMap(setup.low, setup.high, ranking)
        self._block = np.zeros((2, self._size))
        self._outcomes = 0

    @abstractmethod
    def _steer(self, positions: Floats, rewards: Floats, winners: int) -> None:
        """Aim anew after a block. The map has it already, and gave credit to `winners` of it."""

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw from a bell around the centre, and scouts from wider ones. The bounds reflect."""
        aim, setup, unit = self._aim, self._setup, self._credit.unit
        span = setup.high - setup.low
        spreads: Floats | float = aim.spread * unit
        if aim.scouts:
            draws = rng.random(count) / aim.scouts
            nearest = span if setup.linear else _NEAREST_SCOUT * unit
            # Up to the whole range: evenly in the log if all scout, and mostly near if few do.
            reach = np.minimum(draws, 1) ** (3 - 2 * aim.scouts)
            spreads = np.where(draws < 1, nearest * (span / nearest) ** reach, spreads)
        above_low = rng.standard_normal(count) * spreads + (aim.centre - setup.low)
        folded = np.abs((above_low + span) % (2 * span) - span)
        return np.minimum(setup.low + folded, setup.high)

    def update(self, positions: Floats, rewards: Floats) -> None:
        """Collect outcomes into blocks, so that it makes no difference how they were batched."""
        block, done = self._block, 0
        while done < len(positions):
            held = self._outcomes % self._size
            count = min(self._size - held, len(positions) - done)
            block[0, held : held + count] = positions[done : done + count]
            block[1, held : held + count] = rewards[done : done + count]
            done += count
            self._outcomes += count
            if held + count == self._size:
                self._learn(block[0], block[1])

    def curve(self) -> Curve:
        """Credit per trial, wherever there has been a trial of late."""
        credit = self._credit
        scores = np.where(credit.sums[1] > 0, credit.scores(), np.nan)
        centre = self._aim.centre if self._aim.scouts < 1 else None
        return Curve(credit.positions.copy(), scores, centre)

    def state(self) -> State:
        """The map, the aim, and the outcomes of the block that is not full yet."""
        return {
            "outcomes": np.array(self._outcomes, np.int64),
            "waiting": self._block[:, : self._outcomes % self._size].copy(),
            "sums": self._credit.sums,
            "aim": np.array(astuple(self._aim), np.float64),
        }

    def restore(self, state: State) -> None:
        """The inverse of `state`."""
        self._outcomes = int(state["outcomes"])
        self._block[:, : self._outcomes % self._size] = state["waiting"]
        self._credit.sums[:] = state["sums"]
        self._aim = type(self._aim)(*state["aim"].tolist())

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return self._block.nbytes + self._credit.sums.nbytes + self._credit.positions.nbytes

    def _learn(self, positions: Floats, rewards: Floats) -> None:
        winners = self._credit.add(positions, rewards)
        if not self._setup.linear:
            self._steer(positions, rewards, winners)
        elif winners:
            self._aim.centre, self._aim.scouts = self._credit.edge(1.0), _LINEAR_SCOUTS

    def _scout(self, fewest: float, winners: int) -> None:
        """Send out the fewest scouts while blocks earn credit, and ever more while they do not."""
        if winners:
            self._aim.scouts = fewest
        else:
            more = _SCOUTS_PER_IDLE_OUTCOME * self._size * self._pace
            self._aim.scouts = min(max(self._aim.scouts, fewest) + more, _MOST_SCOUTS)

    def _within_range(self, position: float) -> float:
        return min(max(position, self._setup.low), self._setup.high)
