"""`auto` for mutation rates: the customary rate, or less if too few children survive it.

A child survives if it is no worse than its parent. Gains are too rare to adapt by late in a run,
but survivors are not, and when each gene mutates on its own the rate that yields most gains leaves
about 1/e of the children unharmed. A large population settles into a local optimum at any
steady rate, so there the rate also sweeps, now and then, from well above that to well below.

The centre is the logarithm of the rate. Each block is handled in one `Phase`:

    CREDIT_MAP <--> SURVIVAL_RULE <--> SWEEP
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ratewise_service.controllers._credit import Ranking
from ratewise_service.controllers._tracker import Tracker, TrackerState
from ratewise_service.controllers.base import Floats, Setup

_RANKING = Ranking(share=0.1, smoothing=0.4, decay=0.99, prior_trials=0.01)
_CUSTOMARY = math.log(0.13)

# The survival rule.
_RULE_SPREAD = 0.2
_RULE_STEP = 0.25
"""The most that the centre moves in a round."""
_LARGE_ROUND = 1000
_TARGET_ALONE, _TARGET_OF_LARGE_ROUND = 0.3, 0.05
"""The target survival rate in rounds of 1, and in large rounds, which can spare more."""
_TARGET_ABOVE_CEILING = 0.5
_LOWEST_NEUTRAL_RATE, _HIGHEST_SURVIVAL_RATE = 0.002, 0.7
"""Beyond these the survival rate does not tell a good mutation rate from a bad one."""
_PRIOR_BLOCKS, _PRIOR_NEUTRAL_BLOCKS = 2.0, 0.4
"""Made-up counts, in blocks, which keep the rule in charge at the start."""

# Sweeps.
_ROUNDS_BEFORE_SWEEPS, _SWEEP_ROUNDS, _PAUSE_ROUNDS = 40, 50, 25
_SWEEP_AMPLITUDE = math.log(3.5)
"""How far a sweep starts above the steady rate, and ends below it."""

# Following the credit map.
_MAP_SPREAD = 0.35
_MAP_EXPLORATION = 0.25
_PRIOR_WIDTH, _PRIOR_STRENGTH = 0.5, 0.1
"""Scores are multiplied by (1 + ((position - start) / width)²)^-strength."""


class Phase(Enum):
    """What moves the centre."""

    SURVIVAL_RULE = auto()
    """The rate rises while the survival rate is above its target, and falls while it is below."""
    CREDIT_MAP = auto()
    """The survival rate says nothing, so the centre follows the ranks of the rewards."""
    SWEEP = auto()
    """The rate falls on a schedule, past the rule's. The rule waits, and its counts stand still."""


@dataclass
class _State(TrackerState):
    counted: float = 0.0
    neutral: float = 0.0
    gains: float = 0.0
    """Decaying counts of all outcomes, of those with a reward of 0, and of those above it."""
    sweeping: bool = False
    steady_centre: float = 0.0
    """The centre apart from any sweep."""


class MutationRateController(Tracker[_State]):
    """Holds the survival rate at a target that falls with the size of a round."""

    _smallest_swept_round = 500.0

    def __init__(self, setup: Setup) -> None:
        customary = min(max(_CUSTOMARY, setup.low), setup.high)
        start = (setup.low + setup.high) / 2 if setup.linear else customary
        start = start if setup.initial is None else setup.initial
        super().__init__(setup, _RANKING, _State(start, _RULE_SPREAD, exploration=0.0))
        self._ceiling = max(customary, start)
        # The target is geometric between its two ends, by the squared log of the round's size.
        selection = math.log(min(setup.round_size, _LARGE_ROUND), _LARGE_ROUND) ** 2
        self._target: float = _TARGET_ALONE * (_TARGET_OF_LARGE_ROUND / _TARGET_ALONE) ** selection
        from_start = (self._map.positions - start) / _PRIOR_WIDTH
        self._prior = (1 + from_start**2) ** -_PRIOR_STRENGTH
        self._state.counted = _PRIOR_BLOCKS * self._block_size
        self._state.neutral = _PRIOR_NEUTRAL_BLOCKS * self._block_size

    @property
    def phase(self) -> Phase:
        """The phase that the state calls for."""
        state = self._state
        if state.sweeping:
            return Phase.SWEEP
        # If no reward is ever exactly 0, a child left as it was cannot be told from a harmed one.
        discrete = state.neutral > _LOWEST_NEUTRAL_RATE * state.counted
        if discrete and state.neutral + state.gains < _HIGHEST_SURVIVAL_RATE * state.counted:
            return Phase.SURVIVAL_RULE
        return Phase.CREDIT_MAP

    def _adapt(self, positions: Floats, rewards: Floats, credited: int) -> None:
        state = self._state
        if not state.sweeping:
            neutral, gains = int(np.count_nonzero(rewards == 0)), int(np.count_nonzero(rewards > 0))
            state.counted = self._count_decay * state.counted + self._block_size
            state.neutral = self._count_decay * state.neutral + neutral
            state.gains = self._count_decay * state.gains + gains
            if self.phase is Phase.SURVIVAL_RULE:
                self._follow_survival_rule((neutral + gains) / self._block_size)
            else:
                self._follow_map(credited)
            state.steady_centre = state.centre
        self._sweep()

    def _follow_survival_rule(self, survival_rate: float) -> None:
        """Move towards the target. Above the ceiling, a stricter target holds.

        step(target) = dt RULE_STEP min(survival rate / target - 1, 1)
        centre <- max(min(centre + step(target), ceiling), centre + step(TARGET_ABOVE_CEILING))
        """
        state = self._state
        usual, strict = (
            state.centre + self._dt * _RULE_STEP * min(survival_rate / target - 1, 1.0)
            for target in (self._target, _TARGET_ABOVE_CEILING)
        )
        state.centre = self._clip(max(min(usual, self._ceiling), strict))
        state.spread, state.exploration = _RULE_SPREAD, 0.0

    def _follow_map(self, credited: int) -> None:
        """Go to the peak, leaning a little towards the start."""
        self._state.spread = _MAP_SPREAD
        if credited:
            best = (self._map.scores() * self._prior).argmax()
            self._state.centre = float(self._map.positions[best])
        self._adapt_exploration(_MAP_EXPLORATION, credited)

    def _sweep(self) -> None:
        """During a sweep, centre = steady centre + SWEEP_AMPLITUDE (2 remaining - 1)."""
        state = self._state
        # Only the rule's rate is swept: the map explores other rates as it is.
        remaining = 0.0 if self.phase is Phase.CREDIT_MAP else self._remaining_share_of_sweep()
        state.sweeping = remaining > 0
        offset = _SWEEP_AMPLITUDE * (2 * remaining - 1) if state.sweeping else 0.0
        state.centre = self._clip(state.steady_centre + offset)

    def _remaining_share_of_sweep(self) -> float:
        """Return 0 between sweeps. They are timed so that the last one ends with the budget."""
        size, outcomes = self._setup.round_size, self._blocks.outcomes
        earliest_end = (_ROUNDS_BEFORE_SWEEPS + _SWEEP_ROUNDS) * size
        period = (_SWEEP_ROUNDS + _PAUSE_ROUNDS) * size
        to_next_end = ((self._setup.budget or earliest_end) - outcomes) % period
        too_early, pausing = (
            outcomes + to_next_end < earliest_end,
            to_next_end > _SWEEP_ROUNDS * size,
        )
        if too_early or pausing or size < self._smallest_swept_round:
            return 0.0
        return to_next_end / (_SWEEP_ROUNDS * size)


class FirstMutationRateController(MutationRateController):
    """For experiments that were stored under the name `mutation-rate`: no sweeps."""

    _smallest_swept_round = math.inf
