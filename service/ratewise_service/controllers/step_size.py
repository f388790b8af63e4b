"""`auto` for step sizes: the largest steps of which enough still improve on their parents.

Favouring the steps that pay best now shrinks them until the search is stuck in the nearest basin.
So the credit map only finds the scale, and a success rule steers from there, coming from above.
A search that converges all the same gets a second, slower descent.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ratewise_service.controllers._credit import Ranking
from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._tracker import Aim, Tracker
from ratewise_service.controllers.base import Floats, Setup

_RANKING = Ranking(share=0.1, smoothing=0.4, fading=0.95)
_SURVEY_BLOCKS = 2

# The success rule. Shares are of the outcomes near the centre whose reward is not 0.
_RULE_SPREAD = 0.08
_TARGET_ALONE, _TARGET_OF_100 = 0.22, 0.075
"""The share of gains to aim for in rounds of 1, and of 100 or more, where selection is harder."""
_HIGHEST_TARGET = 0.36
_FEWEST_GAINS, _MOST_GAINS = 0.01, 0.42
"""Beyond these shares the rule has nothing to steer by."""
_VELOCITY_GAIN = 0.1
_FASTEST = 0.3
_ARREARS_GAIN, _ARREARS_INTEREST = 0.18, 3.0
_RISE_THAT_ENDS_LEAD = 1.5

# Reheating.
_COOLING = 0.01
"""How far the floor falls in a round of 100 or more."""
_HOLD, _LAST_RELEASE = 4, 0.85
"""The floor holds until the run is this many times as long, or until this share of a budget."""

# Following the map.
_BLUNT_EDGE = 0.7
_MAP_SPREAD = 0.25
_SCOUTS = 0.15


class Plan(NamedTuple):
    """The constants in which versions of this algorithm differ."""

    survey_edge: float = 0.3
    """The survey ends at the highest position with this share of the best score."""
    first_factor: float = 0.75
    last_factor: float = 1.5
    """On the target, at the start and the end of a budget."""
    ramp: int = 3
    """The power of the budget's spent share by which the factor moves."""
    descent: float = 0.006
    """How far the centre should fall in a round of 100 or more."""
    longest_lead: float = math.inf
    patience: float = 1000
    """Outcomes without a gain after which the search has converged."""


@dataclass
class _Aim(Aim):
    survey: float = 0.0
    """Blocks with credit that the opening survey still needs."""
    gains: float = 0.0
    losses: float = 0.0
    failures: float = 0.0
    velocity: float = 0.0
    """The centre's recent movement per round."""
    arrears: float = 0.0
    """How far the centre is above where a steady descent would have brought it. Below 0, a lead."""
    rise: float = 0.0
    """How far the centre is above its lowest."""
    record: float = 0.0
    """The largest gain."""
    floor: float = 0.0
    """Where that gain was made, less the cooling since."""
    resolved: float = 0.0
    """1 once a block had no reward of 0, which shows that zeros are not simply how rewards are."""
    idle: float = 0.0
    held_until: float = 0.0
    """Up to this count of outcomes, the centre stays on or above the floor."""


class StepSizeController(Tracker[_Aim]):
    """Surveys the range, then holds the share of improving steps at a low target."""

    _plan = Plan()

    def __init__(self, setup: Setup) -> None:
        start = (setup.low + setup.high) / 2 if setup.initial is None else setup.initial
        super().__init__(setup, _RANKING, _Aim(start, _MAP_SPREAD, 1.0, survey=_SURVEY_BLOCKS))
        hardness = math.log(min(setup.round_size, 100), 100)
        self._target: float = _TARGET_ALONE * (_TARGET_OF_100 / _TARGET_ALONE) ** hardness
        self._hundreds = min(1.0, self._size / 100)
        if setup.initial is not None and not setup.linear:
            self._start_rule()

    def _steer(self, positions: Floats, rewards: Floats, winners: int) -> None:
        aim = self._aim
        if aim.survey:
            if winners:
                aim.centre = self._credit.edge(self._plan.survey_edge)
                aim.survey -= 1
                if not aim.survey:
                    self._start_rule()
            return

        before, target = aim.centre, self._planned_target()
        gains, losses, failures, alike = _tally(positions, rewards, before)
        aim.gains = self._keep * aim.gains + gains
        aim.losses = self._keep * aim.losses + losses
        aim.failures = self._keep * aim.failures + failures
        held = self._outcomes < aim.held_until
        if held or self._rule_applies():
            raised = target + _ARREARS_GAIN * max(aim.arrears, 0.0)
            self._follow_rule(gains, gains + losses + failures, raised)
        else:
            tied = alike and gains > winners
            self._follow_map(winners, blunt=tied or self._thin_and_even(rewards))
        if held:
            aim.centre = max(aim.centre, aim.floor)

        moved = aim.centre - before
        speed = min(max(moved, -_FASTEST), _FASTEST) / self._pace
        aim.velocity += _VELOCITY_GAIN * self._pace * (speed - aim.velocity)
        self._account(moved, target)
        if self._has_converged(positions, rewards):
            self._reheat()

    def _account(self, moved: float, target: float) -> None:
        """Keep the arrears, which raise the target for as long as the steps fail to shrink.

        Under weak selection many children beat their parents at any step size, and a low target
        would let the steps grow for ever. A lead spares a search that has slowed down in a narrow
        valley, where smaller steps would only slow it further.
        """
        aim, plan = self._aim, self._plan
        interest = 1 + _ARREARS_INTEREST * max(aim.arrears, 0.0)
        due = plan.descent * self._hundreds * self._pace * interest
        aim.rise = max(aim.rise + moved, 0.0)
        # The map's leaps earn no lead, and steps that grow again lose it.
        leads = not aim.scouts and aim.rise < _RISE_THAT_ENDS_LEAD
        least = -plan.longest_lead if leads else 0.0
        most = (_HIGHEST_TARGET - target) / _ARREARS_GAIN
        aim.arrears = min(max(aim.arrears + moved + due, least), most)

    def _has_converged(self, positions: Floats, rewards: Floats) -> bool:
        """Tell whether gains have ceased, and the steps have begun to make no difference."""
        aim = self._aim
        best, zeros = _best_and_zeros(rewards)
        aim.floor = self._within_range(aim.floor - _COOLING * self._hundreds * self._pace)
        if rewards[best] > aim.record:
            aim.record, aim.floor = float(rewards[best]), float(positions[best])
        aim.resolved = max(aim.resolved, float(zeros == 0))
        aim.idle = 0.0 if rewards[best] > 0 else aim.idle + self._size * self._pace
        return bool(aim.record and aim.resolved and zeros) and aim.idle >= self._plan.patience

    def _reheat(self) -> None:
        aim, budget = self._aim, self._setup.budget
        until = min(_HOLD * self._outcomes, _LAST_RELEASE * budget if budget else math.inf)
        if until > self._outcomes and aim.floor > aim.centre:
            aim.centre, aim.held_until = aim.floor, until
            self._start_rule()

    def _start_rule(self) -> None:
        """Hand over to the rule, with one made-up block that keeps it in charge for a start."""
        gains, losses = 0.15 * self._size, 0.85 * self._size
        afresh = dict.fromkeys(("survey", "failures", "velocity", "arrears", "rise", "idle"), 0.0)
        self._aim = replace(
            self._aim, spread=_RULE_SPREAD, scouts=0.0, gains=gains, losses=losses, **afresh
        )

    def _planned_target(self) -> float:
        if not self._setup.budget:
            return self._target
        spent = min(1.0, self._outcomes / self._setup.budget)
        first, last = self._plan.first_factor, self._plan.last_factor
        return self._target * (first + (last - first) * spent**self._plan.ramp)

    def _rule_applies(self) -> bool:
        """Not if rewards are all 0, or their signs do not tell a good step from a bad one."""
        aim = self._aim
        scored = aim.gains + aim.losses
        seen = scored + aim.failures
        return seen > 3 and _FEWEST_GAINS * seen < aim.gains < _MOST_GAINS * scored

    def _follow_rule(self, gains: int, seen: int, target: float) -> None:
        aim = self._aim
        surplus = min(gains / seen - target, target) if seen else 0.0
        move = self._pace * (aim.velocity + surplus * math.sqrt(seen / self._size))
        aim.centre = self._within_range(aim.centre + move)
        aim.spread, aim.scouts = _RULE_SPREAD, 0.0

    def _thin_and_even(self, rewards: Floats) -> bool:
        """Most rewards are 0, and the rest gain about as often as they lose, as tiny steps do."""
        aim = self._aim
        even = 0.3 * aim.gains < aim.losses < 2 * aim.gains
        return even and 0 < int(np.count_nonzero(rewards)) < self._size / 4

    def _follow_map(self, winners: int, blunt: bool) -> None:
        """Go to the peak, or above it if the ranks are too blunt to tell tiny gains from large."""
        aim = self._aim
        aim.spread = _MAP_SPREAD
        if winners:
            aim.centre = self._credit.edge(_BLUNT_EDGE if blunt else 1.0)
        self._scout(_SCOUTS, winners)


class FirstStepSizeController(StepSizeController):
    """For experiments that were stored under the name `step-size`: no lead, and no reheating."""

    _plan = Plan(
        survey_edge=0.1,
        first_factor=0.6,
        ramp=1,
        descent=0.008,
        longest_lead=0.0,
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
def _tally(positions: Floats, rewards: Floats, centre: float) -> tuple[int, int, int, bool]:
    """Count the gains, losses and failures near the centre, and say if all gains are equal."""
    gains = losses = failures = 0
    least, most = math.inf, 0.0
    for i, reward in enumerate(rewards):
        if abs(positions[i] - centre) < 1:
            losses += reward < 0
            failures += math.isnan(reward)
            if reward > 0:
                gains += 1
                least, most = min(least, reward), max(most, reward)
    return gains, losses, failures, least == most
