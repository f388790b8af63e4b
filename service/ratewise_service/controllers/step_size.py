"""`auto` for step sizes: the largest steps of which enough still improve on their parents.

Favouring the steps that pay best now shrinks them until the search is stuck in the nearest basin.
So the credit map only finds the scale, and a success rule, like Rechenberg's one-fifth rule, adapts
from there, coming from above. A search that converges all the same gets a second, slower descent.

The centre is the logarithm of the step size. Each block is handled in one `Phase`:

    SURVEY --> SUCCESS_RULE <--> CREDIT_MAP
                  |     ^          |
        converged v     |          | converged
                 REHEATED <--------+
"""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ratewise_service.controllers._credit import Ranking
from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._tracker import FULL_ROUND, Tracker, TrackerState
from ratewise_service.controllers.base import Floats, Setup

_RANKING = Ranking(share=0.1, smoothing=0.4, decay=0.95)
_SURVEY_BLOCKS = 2

# The success rule. A success rate is the share of gains among outcomes whose reward is not 0.
_RULE_SPREAD = 0.08
_NEAR_CENTRE = 1.0
"""Only outcomes within this distance of the centre are counted."""
_TARGET_ALONE, _TARGET_OF_FULL_ROUND = 0.22, 0.075
"""The target success rate in rounds of 1, and in full rounds, where selection is stronger."""
_HIGHEST_TARGET = 0.36
_LOWEST_SUCCESS_RATE, _HIGHEST_SUCCESS_RATE = 0.01, 0.42
"""Beyond these the signs of the rewards do not tell a good step from a bad one."""
_FEWEST_COUNTED = 3
_PRIOR_GAINS, _PRIOR_LOSSES = 0.15, 0.85
"""The shares in one made-up block, which keeps the rule in charge when it starts."""
_VELOCITY_SMOOTHING = 0.1
_HIGHEST_SPEED = 0.3
_LONG_BUDGET, _UNHURRIED_ROUND = 2000, 50
"""From either on there is no haste, which would settle in the nearest basin or overshoot."""

# The reference descent, which the steps must keep up with.
_LAG_GAIN = 0.18
"""What a lag of 1 adds to the target."""
_LAG_FEEDBACK = 3.0
"""What a lag of 1 adds to the speed of the reference descent, as a multiple of that speed."""
_LARGEST_REBOUND = 1.5
"""Steps that have grown by this much are no longer ahead of the reference."""

# Reheating.
_COOLING = 0.01
"""How far the floor falls in a full round."""
_REHEATED_RUN_FACTOR, _LAST_REHEATED_SHARE = 4, 0.85
"""The floor holds until the run is this many times as long, or until this share of a budget."""

# Following the credit map.
_MAP_SPREAD = 0.25
_MAP_EXPLORATION = 0.15
_COARSE_EDGE = 0.7
"""With coarse rewards, the centre is the highest position with this share of the best score."""
_SPARSE_SHARE = 0.25
_BALANCED_LOW, _BALANCED_HIGH = 0.3, 2.0
"""Losses per gain between which the two count as balanced."""


class Phase(Enum):
    """What moves the centre."""

    SURVEY = auto()
    """All samples explore, until the credit map shows the scale."""
    SUCCESS_RULE = auto()
    """Steps grow while the success rate is above its target, and shrink while it is below."""
    CREDIT_MAP = auto()
    """The success rate says nothing, so the centre follows the ranks of the rewards."""
    REHEATED = auto()
    """The success rule again, but above a floor that cools slowly."""


class Version(NamedTuple):
    """The constants in which versions of this algorithm differ."""

    survey_edge: float = 0.3
    """The survey ends at the highest position with this share of the best score."""
    first_factor: float = 0.75
    last_factor: float = 1.5
    """On the target, at the start and the end of a budget."""
    ramp: int = 3
    """The power of the budget's spent share by which the factor moves."""
    descent: float = 0.006
    """How far the reference descent falls in a full round."""
    least_lag: float = -math.inf
    patience: float = 1000
    """Outcomes without a gain after which the search has converged."""
    haste: float = 0.0


@dataclass
class _State(TrackerState):
    survey_blocks: int = 0
    """Blocks with credit that the survey still needs."""
    gains: float = 0.0
    losses: float = 0.0
    failures: float = 0.0
    """Decaying counts of the outcomes near the centre."""
    velocity: float = 0.0
    """The centre's recent movement per round."""
    lag: float = 0.0
    """How far the centre is above the reference descent. Below 0, it is ahead."""
    rebound: float = 0.0
    """How far the centre is above its lowest."""
    largest_gain: float = 0.0
    floor: float = 0.0
    """The position of the largest gain, less the cooling since."""
    zeros_are_telling: bool = False
    """Set once a block had no reward of 0, so zeros are not simply how the rewards are."""
    stagnation: float = 0.0
    """Outcomes since the last gain, of which a round counts as at most one block."""
    reheated_until: float = 0.0
    """The count of outcomes at which the reheated phase ends."""


class StepSizeController(Tracker[_State]):
    """Surveys the range, then holds the success rate at a low target."""

    _version = Version()

    def __init__(self, setup: Setup) -> None:
        start = (setup.low + setup.high) / 2 if setup.initial is None else setup.initial
        state = _State(start, _MAP_SPREAD, exploration=1.0, survey_blocks=_SURVEY_BLOCKS)
        super().__init__(setup, _RANKING, state)
        # The target is geometric between its two ends, by the logarithm of the round's size.
        selection = math.log(min(setup.round_size, FULL_ROUND), FULL_ROUND)
        ratio = _TARGET_OF_FULL_ROUND / _TARGET_ALONE
        self._base_target: float = _TARGET_ALONE * ratio**selection
        if setup.initial is not None and not setup.linear:
            self._start_success_rule()

    @property
    def phase(self) -> Phase:
        """The phase that the state calls for."""
        state = self._state
        if state.survey_blocks:
            return Phase.SURVEY
        if self._blocks.outcomes < state.reheated_until:
            return Phase.REHEATED
        scored = state.gains + state.losses
        counted = scored + state.failures
        telling = _LOWEST_SUCCESS_RATE * counted < state.gains < _HIGHEST_SUCCESS_RATE * scored
        return Phase.SUCCESS_RULE if telling and counted > _FEWEST_COUNTED else Phase.CREDIT_MAP

    def _adapt(self, positions: Floats, rewards: Floats, credited: int) -> None:
        state = self._state
        if state.survey_blocks:
            self._survey(credited)
            return

        gains, losses, failures, gains_are_equal = _count_near(positions, rewards, state.centre)
        state.gains = self._count_decay * state.gains + gains
        state.losses = self._count_decay * state.losses + losses
        state.failures = self._count_decay * state.failures + failures

        phase, before, target = self.phase, state.centre, self._scheduled_target()
        if phase is Phase.CREDIT_MAP:
            tied = gains_are_equal and gains > credited
            self._follow_map(credited, coarse=tied or self._sparse_and_balanced(rewards))
        else:
            self._follow_success_rule(gains, gains + losses + failures, target)
            if phase is Phase.REHEATED:
                state.centre = max(state.centre, state.floor)

        self._update_velocity(state.centre - before)
        self._update_lag(state.centre - before, target, phase)
        if self._watch_for_convergence(positions, rewards):
            self._reheat()

    def _survey(self, credited: int) -> None:
        """Go to the upper edge of the steps that pay, so that the rule comes from above."""
        state = self._state
        if credited:
            state.centre = self._map.upper_edge(self._version.survey_edge)
            state.survey_blocks -= 1
            if not state.survey_blocks:
                self._start_success_rule()

    def _start_success_rule(self) -> None:
        state = self._state
        state.spread, state.exploration, state.survey_blocks = _RULE_SPREAD, 0.0, 0
        state.gains = _PRIOR_GAINS * self._block_size
        state.losses = _PRIOR_LOSSES * self._block_size
        state.failures = state.velocity = state.lag = state.rebound = state.stagnation = 0.0

    def _scheduled_target(self) -> float:
        """Bold first and precise last: target = base (first + (last - first) spent^ramp)."""
        if not self._setup.budget:
            return self._base_target
        spent = min(1.0, self._blocks.outcomes / self._setup.budget)
        first, last = self._version.first_factor, self._version.last_factor
        return self._base_target * (first + (last - first) * spent**self._version.ramp)

    def _follow_success_rule(self, gains: int, counted: int, scheduled_target: float) -> None:
        """Move by the success rate's surplus, which weighs less if few outcomes were counted.

        target  = scheduled target + LAG_GAIN max(lag, 0)
        surplus = min(gains / counted - target, target)
        centre <- centre + dt (velocity + haste surplus sqrt(counted / block size))
        """
        state = self._state
        target = scheduled_target + _LAG_GAIN * max(state.lag, 0.0)
        surplus = min(gains / counted - target, target) if counted else 0.0
        move = self._dt * (
            state.velocity + self._haste() * surplus * math.sqrt(counted / self._block_size)
        )
        state.centre = self._clip(state.centre + move)
        state.spread, state.exploration = _RULE_SPREAD, 0.0

    def _haste(self) -> float:
        """A short run moves faster, or it would end before the step is right."""
        shortness = max(1 - (self._setup.budget or math.inf) / _LONG_BUDGET, 0.0)
        smallness = max(1 - self._setup.round_size / _UNHURRIED_ROUND, 0.0)
        return 1 + self._version.haste * shortness * smallness

    def _follow_map(self, credited: int, coarse: bool) -> None:
        """Go to the peak, or above it if rewards are too coarse to tell tiny gains from large."""
        state = self._state
        state.spread = _MAP_SPREAD
        if credited:
            state.centre = self._map.upper_edge(_COARSE_EDGE) if coarse else self._map.peak()
        self._adapt_exploration(_MAP_EXPLORATION, credited)

    def _sparse_and_balanced(self, rewards: Floats) -> bool:
        """Most rewards are 0, and the rest gain about as often as they lose, as tiny steps do."""
        state = self._state
        balanced = _BALANCED_LOW * state.gains < state.losses < _BALANCED_HIGH * state.gains
        return balanced and 0 < int(np.count_nonzero(rewards)) < _SPARSE_SHARE * self._block_size

    def _update_velocity(self, moved: float) -> None:
        """Momentum, with which the rule follows a steady descent at no cost in success rate.

        velocity <- velocity + VELOCITY_SMOOTHING dt (moved / dt - velocity)
        """
        state = self._state
        speed = min(max(moved, -_HIGHEST_SPEED), _HIGHEST_SPEED) / self._dt
        state.velocity += _VELOCITY_SMOOTHING * self._dt * (speed - state.velocity)

    def _update_lag(self, moved: float, target: float, phase: Phase) -> None:
        """Compare the centre with a reference that falls steadily. A lag raises the target.

        lag <- lag + moved + descent dt (1 + LAG_FEEDBACK max(lag, 0))

        Under weak selection many children beat their parents at any step size, and a low target
        would let the steps grow for ever. A lag below 0 spares a search that has slowed down in a
        narrow valley, where smaller steps would only slow it further.
        """
        state, version = self._state, self._version
        feedback = 1 + _LAG_FEEDBACK * max(state.lag, 0.0)
        descent = version.descent * self._fullness * self._dt * feedback
        state.rebound = max(state.rebound + moved, 0.0)
        # The map's jumps are no descent, and steps that grow again undo one.
        may_be_ahead = phase is not Phase.CREDIT_MAP and state.rebound < _LARGEST_REBOUND
        least = version.least_lag if may_be_ahead else 0.0
        most = (_HIGHEST_TARGET - target) / _LAG_GAIN
        state.lag = min(max(state.lag + moved + descent, least), most)

    def _watch_for_convergence(self, positions: Floats, rewards: Floats) -> bool:
        """Cool the floor, and tell if gains have ceased and steps begin to make no difference."""
        state = self._state
        best, zeros = _best_and_zeros(rewards)
        state.floor = self._clip(state.floor - _COOLING * self._fullness * self._dt)
        if rewards[best] > state.largest_gain:
            state.largest_gain, state.floor = float(rewards[best]), float(positions[best])
        if zeros == 0:
            state.zeros_are_telling = True
        if rewards[best] > 0:
            state.stagnation = 0.0
        else:
            state.stagnation += self._block_size * self._dt
        stagnant = state.largest_gain > 0 and state.stagnation >= self._version.patience
        return stagnant and state.zeros_are_telling and zeros > 0

    def _reheat(self) -> None:
        """Jump to the floor, unless that is no higher or the budget is nearly spent."""
        state, budget, outcomes = self._state, self._setup.budget, self._blocks.outcomes
        latest = _LAST_REHEATED_SHARE * budget if budget else math.inf
        until = min(_REHEATED_RUN_FACTOR * outcomes, latest)
        if until > outcomes and state.floor > state.centre:
            state.centre, state.reheated_until = state.floor, until
            self._start_success_rule()


class HastyStepSizeController(StepSizeController):
    """The ensemble's version."""

    _version = Version(haste=4.0)


class FirstStepSizeController(StepSizeController):
    """For experiments stored under the name `step-size`: no lag below 0, and no reheating."""

    _version = Version(
        survey_edge=0.1,
        first_factor=0.6,
        ramp=1,
        descent=0.008,
        least_lag=-0.0,  # With the sign that its snapshots hold.
        patience=math.inf,
    )


@compiled
def _best_and_zeros(rewards: Floats) -> tuple[int, int]:
    """Return the index of the highest reward that is a number, and how many are 0."""
    best = zeros = 0
    for i, reward in enumerate(rewards):
        zeros += reward == 0
        if reward > rewards[best] or math.isnan(rewards[best]):
            best = i
    return best, zeros


@compiled
def _count_near(positions: Floats, rewards: Floats, centre: float) -> tuple[int, int, int, bool]:
    """Count the gains, losses and failures near the centre, and say if all gains are equal."""
    gains = losses = failures = 0
    least, most = math.inf, 0.0
    for i, reward in enumerate(rewards):
        if abs(positions[i] - centre) < _NEAR_CENTRE:
            losses += reward < 0
            failures += math.isnan(reward)
            if reward > 0:
                gains += 1
                least, most = min(least, reward), max(most, reward)
    return gains, losses, failures, least == most
