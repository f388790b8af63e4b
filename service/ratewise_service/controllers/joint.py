"""Several parameters together: remember the vectors that earned credit, and sample near them.

Like SHADE (Tanabe and Fukunaga, 2013) it keeps a short memory of successful settings. Unlike SHADE
it knows nothing of what they mean. After each block of outcomes:

1. Each outcome gets its credit, as `_joint_credit` describes.
2. A tenth as many vectors as the block holds are drawn by credit.
3. Each is replaced by the credit-weighted mean of its neighbours, which averages luck away without
   blending separate peaks, and takes the place of the oldest vector in the memory.

A sample is a vector from the memory, with normal noise on each range and now and then another
label. The memory holds positions, and NaN where nothing is known, which is sampled uniformly.
"""

import math
from collections.abc import Sequence

import numpy as np

from ratewise_service.controllers._blocks import Blocks
from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._joint_credit import JointCredit
from ratewise_service.controllers._joint_scores import score_curve, strongest_interactions
from ratewise_service.controllers.base import (
    LINEAR_SPAN,
    Curve,
    Floats,
    Interaction,
    Setup,
    State,
)

_SMALLEST_BLOCK, _LARGEST_BLOCK = 30, 200
_OUTCOMES_PER_WINNER = 10
_MEMORY_BLOCKS = 5

# Lengths are shares of a range's width, which is its span but at most LINEAR_SPAN.
_SPREAD, _WIDE_SPREAD = 0.045, 0.2
_WIDE_SHARE = 0.32
"""Of the values of one or two ranges. More ranges share as many wide values between them."""
_REDRAWN_SHARE = 0.25
"""Of the labels of one choice, which are drawn uniformly. More choices share them likewise."""
_NEIGHBOURHOOD = 0.36
"""Its radius among one or two ranges. It grows with the square root of their number."""

_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class JointController:
    """Learns whole vectors of ranges and choices. Arrays of positions have a row per parameter.

    It keeps the contract of `base.Controller`, for all of its parameters at once.
    """

    _context_rows = 0

    def __init__(self, setups: Sequence[Setup]) -> None:
        self._setups = setups
        self._lows = np.array([setup.low for setup in setups])
        self._highs = np.array([setup.high for setup in setups])
        choices = np.array([setup.choice for setup in setups])
        self._widths = np.where(choices, 0.0, np.minimum(self._highs - self._lows, LINEAR_SPAN))
        range_pairs = max(1.0, int((~choices).sum()) / 2)
        self._exploration = np.where(
            choices, _REDRAWN_SHARE / max(1, int(choices.sum())), _WIDE_SHARE / range_pairs
        )

        size = min(max(setups[0].round_size, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self._blocks = Blocks(len(setups) + 2 + self._context_rows, size)
        self._credit = JointCredit(_NEIGHBOURHOOD * math.sqrt(range_pairs) * self._widths, size)
        self._winners_per_block = size // _OUTCOMES_PER_WINNER
        start = [math.nan if setup.initial is None else setup.initial for setup in setups]
        self._memory = np.tile(start, (_MEMORY_BLOCKS * self._winners_per_block, 1))
        """A vector in each row, the oldest first."""

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw vectors. The bounds clip, as a bound is often the best value: CR = 1, say."""
        uniform = rng.random((len(self._setups) + 1, count))
        normal = rng.standard_normal((len(self._setups), count))
        return _sample(
            self._memory, self._lows, self._highs, self._widths, self._exploration, uniform, normal
        )

    def update(
        self, positions: Sequence[Floats], rewards: Floats, distances: Floats | None = None
    ) -> None:
        """Learn from outcomes. A distance is finite and at least 0."""
        if distances is None:
            distances = np.full(len(rewards), np.nan)
        self._take(*positions, rewards, distances)

    def curves(self) -> list[Curve]:
        """Each parameter's credit per trial. The centres are one vector: the memory's mode."""
        positions, credits = self._credit.recent()
        centres = [None if math.isnan(each) else each for each in self._mode().tolist()]
        return [
            Curve(*score_curve(setup, row, credits), centre)
            for setup, row, centre in zip(self._setups, positions, centres, strict=True)
        ]

    def interactions(self) -> list[Interaction]:
        """Credit per trial for pairs of parameters."""
        return strongest_interactions(self._setups, *self._credit.recent())

    def state(self) -> State:
        """The outcomes of the block that is not full yet, the memory, and the credit's state."""
        return {
            "outcomes": np.array(self._blocks.outcomes, np.int64),
            "waiting": self._blocks.waiting.copy(),
            "memory": self._memory,
            **self._credit.state(),
        }

    def restore(self, state: State) -> None:
        """Copy the arrays into ours, which checks their shapes."""
        self._blocks.outcomes = int(state["outcomes"])
        self._blocks.waiting[:] = state["waiting"]
        self._memory[:] = state["memory"]
        self._credit.restore(state)

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return self._blocks.buffer.nbytes + self._memory.nbytes + self._credit.nbytes

    def _take(self, *rows: Floats) -> None:
        own = len(self._setups) + 2
        for block in self._blocks.fill(*rows):
            # A sequence that covers [0, 1) evenly stands in for a random number.
            offset = self._blocks.outcomes // self._blocks.size * _GOLDEN_RATIO % 1
            vectors = self._credit.select(block[:own], block[own:], self._winners_per_block, offset)
            self._memory = np.concatenate([self._memory[len(vectors) :], vectors])

    def _mode(self) -> Floats:
        """The newest of the vectors in the memory that have the most neighbours there."""
        known = self._memory[~np.isnan(self._memory).any(axis=1)][::-1]
        mode: Floats = (
            known[self._credit.density(known).argmax()] if len(known) else self._memory[0]
        )
        return mode


class StandingJointController(JointController):
    """Also weighs what outcomes cost, and how parents and children stand in their population."""

    _context_rows = 3

    def update(
        self,
        positions: Sequence[Floats],
        rewards: Floats,
        distances: Floats | None = None,
        standings: Floats | None = None,
        costs: Floats | None = None,
    ) -> None:
        """With neither standings nor costs, it learns exactly as its base class does."""
        unknown = np.full(len(rewards), np.nan)
        parents, children = (unknown, unknown) if standings is None else standings[:2]
        rows = distances, parents, children, costs
        self._take(*positions, rewards, *(unknown if row is None else row for row in rows))


@compiled
def _sample(
    memory: Floats,
    lows: Floats,
    highs: Floats,
    widths: Floats,
    exploration: Floats,
    uniform: Floats,
    normal: Floats,
) -> Floats:
    """The last row of `uniform` picks the vectors. A width of 0 marks a choice."""
    positions = np.empty(normal.shape)
    for i in range(normal.shape[1]):
        vector = memory[int(uniform[-1, i] * len(memory))]
        for k, position in enumerate(vector):
            draw, span = uniform[k, i], highs[k] - lows[k]
            if math.isnan(position):
                position = lows[k] + draw * span if widths[k] else math.floor(draw * (span + 1))
            elif widths[k]:
                spread = _WIDE_SPREAD if draw < exploration[k] else _SPREAD
                position += spread * widths[k] * normal[k, i]
            elif draw < exploration[k]:
                position = math.floor(draw / exploration[k] * (span + 1))
            positions[k, i] = min(max(position, lows[k]), highs[k])
    return positions
