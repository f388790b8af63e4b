"""What the `auto` controllers for step sizes and mutation rates have in common.

Both draw positions from a normal distribution, and move its centre after each block of outcomes:

    position ~ N(centre, spread²)    with probability 1 - exploration
    position ~ N(centre, wide²)      otherwise, where `wide` is random, up to the whole range
"""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from typing import Generic, TypeVar, get_type_hints

import numpy as np

from ratewise_service.controllers._blocks import Blocks
from ratewise_service.controllers._credit import CreditMap, Ranking
from ratewise_service.controllers.base import Curve, Floats, Setup, State

FULL_ROUND = 100
"""The size of round for which rates of change are stated. Smaller rounds change less."""

_SMALLEST_BLOCK, _LARGEST_BLOCK = 20, 1000
_COUNT_DECAY = 0.7
"""What a running count of outcomes keeps from one full round to the next."""

_NARROWEST_EXPLORATION = 0.5
_MOST_EXPLORATION = 0.9
_EXPLORATION_GROWTH = 0.0005
"""Added to the share of exploration for each outcome of a block in which none earned credit."""

# A linear range holds a blend or a ratio. Its effect is gentle and variety pays, so stay broad.
_LINEAR_RANKING = Ranking(share=0.3, smoothing=1.0, decay=0.98)
_LINEAR_SPREAD = 1.5
_LINEAR_EXPLORATION = 0.4


@dataclass
class TrackerState:
    """The sampling distribution. A controller adds its own floats, ints and bools.

    A snapshot holds the fields as floats in this order, so a new field goes last, with a default.
    """

    centre: float
    spread: float
    """The standard deviation, in `CreditMap.unit`s."""
    exploration: float
    """The share of samples from wider distributions. While it is 1 no position is preferred."""


S = TypeVar("S", bound=TrackerState)


class Tracker(ABC, Generic[S]):
    """Samples around a centre, and moves it after each block of outcomes.

    A block is a round, unless that is too small to rank or too large to hold. A subclass adapts the
    centre on a log scale. On a linear one, the centre is simply the peak of the credit map.
    """

    def __init__(self, setup: Setup, ranking: Ranking, state: S) -> None:
        if setup.linear:
            ranking, state.spread = _LINEAR_RANKING, _LINEAR_SPREAD
            state.exploration = 1.0 if setup.initial is None else _LINEAR_EXPLORATION
        self._setup, self._state = setup, state
        self._block_size = min(max(setup.round_size, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self._blocks = Blocks(2, self._block_size)
        self._dt = min(1.0, self._block_size / setup.round_size)
        """The time step: a block's length in rounds, but at most 1."""
        self._fullness = min(1.0, self._block_size / FULL_ROUND)
        """A block's size as a share of a full round, but at most 1."""
        self._count_decay: float = _COUNT_DECAY ** math.sqrt(self._fullness)
        # Larger rounds are forgotten no sooner than full ones.
        decay = ranking.decay ** min(1.0, FULL_ROUND / setup.round_size)
        self._map = CreditMap(setup.low, setup.high, ranking._replace(decay=decay))

    @abstractmethod
    def _adapt(self, positions: Floats, rewards: Floats, credited: int) -> None:
        """Update the state after a block. The map has it, and gave credit to that many outcomes."""

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw from the mixture. The bounds reflect."""
        state, setup, unit = self._state, self._setup, self._map.unit
        span = setup.high - setup.low
        uniform = rng.random(count) if state.exploration else None
        # The same arithmetic, without NumPy's overhead.
        if count == 1 and (uniform is None or uniform.item() / state.exploration >= 1):
            offset = rng.standard_normal() * (state.spread * unit) + (state.centre - setup.low)
            return np.array([min(setup.low + abs((offset + span) % (2 * span) - span), setup.high)])
        spreads: Floats | float = state.spread * unit
        if uniform is not None:
            draws = uniform / state.exploration  # Below 1, a sample explores.
            narrowest = span if setup.linear else _NARROWEST_EXPLORATION * unit
            # wide = narrowest (span / narrowest)^reach: log-uniform if all samples explore, and
            # mostly narrow if few do.
            reach = np.minimum(draws, 1) ** (3 - 2 * state.exploration)
            spreads = np.where(draws < 1, narrowest * (span / narrowest) ** reach, spreads)
        above_low = rng.standard_normal(count) * spreads + (state.centre - setup.low)
        reflected = np.abs((above_low + span) % (2 * span) - span)
        return np.minimum(setup.low + reflected, setup.high)

    def update(self, positions: Floats, rewards: Floats) -> None:
        """Adapt once for each block that these outcomes complete."""
        for block in self._blocks.fill(positions, rewards):
            credited = self._map.add(block[0], block[1])
            if not self._setup.linear:
                self._adapt(block[0], block[1], credited)
            elif credited:
                self._state.centre = self._map.peak()
                self._state.exploration = _LINEAR_EXPLORATION

    def curve(self) -> Curve:
        """Credit per trial, wherever there has been a trial of late."""
        scores = np.where(self._map.tried(), self._map.scores(), np.nan)
        centre = self._state.centre if self._state.exploration < 1 else None
        return Curve(self._map.positions.copy(), scores, centre)

    def state(self) -> State:
        """The outcomes of the block that is not full yet, the map, and the state's fields."""
        return {
            "outcomes": np.array(self._blocks.outcomes, np.int64),
            "waiting": self._blocks.waiting.copy(),
            "sums": self._map.sums,
            "aim": np.array(astuple(self._state), np.float64),
        }

    def restore(self, state: State) -> None:
        """The inverse of `state`. Fields that an older snapshot lacks take their defaults."""
        self._blocks.outcomes = int(state["outcomes"])
        self._blocks.waiting[:] = state["waiting"]
        self._map.sums[:] = state["sums"]
        build, values = type(self._state), state["aim"].tolist()
        types = list(get_type_hints(build).values())[: len(values)]
        self._state = build(*(to_type(v) for to_type, v in zip(types, values, strict=True)))

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return self._blocks.buffer.nbytes + self._map.sums.nbytes + self._map.positions.nbytes

    def _adapt_exploration(self, least: float, credited: int) -> None:
        """Explore the least while blocks earn credit, and ever more while they do not."""
        state = self._state
        if credited:
            state.exploration = least
        else:
            growth = _EXPLORATION_GROWTH * self._block_size * self._dt
            state.exploration = min(max(state.exploration, least) + growth, _MOST_EXPLORATION)

    def _clip(self, position: float) -> float:
        return min(max(position, self._setup.low), self._setup.high)
