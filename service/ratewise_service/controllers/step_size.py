"""`auto` for step sizes: the largest steps of which enough still improve on their parents.

Favouring the steps that pay best now shrinks them until the search is stuck in the nearest basin.
So the credit map only finds the scale, and a success rule steers from there, coming from above.
"""

import math
from dataclasses import dataclass

import numpy as np

from ratewise_service.controllers._credit import Ranking
from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._tracker import Aim, Tracker
from ratewise_service.controllers.base import Floats, Setup

_RANKING = Ranking(share=0.1, smoothing=0.4, fading=0.95)
_SURVEY_BLOCKS = 2
_SURVEY_EDGE = 0.1

# The success rule. Shares are of the outcomes near the centre whose reward is not 0.
_RULE_SPREAD = 0.08
_TARGET_ALONE, _TARGET_OF_100 = 0.22, 0.075
"""The share of gains to aim for in rounds of 1, and of 100 or more, where selection is harder."""
_FIRST_FACTOR, _LAST_FACTOR = 0.6, 1.5
"""On the target, at the start and the end of a budget."""
_HIGHEST_TARGET = 0.36
_FEWEST_GAINS, _MOST_GAINS = 0.01, 0.42
"""Beyond these shares the rule has nothing to steer by."""
_VELOCITY_GAIN = 0.1
_FASTEST = 0.3
_DESCENT = 0.008
"""How far the centre should fall in a round of 100 or more."""
_ARREARS_GAIN, _ARREARS_INTEREST = 0.18, 3.0

# Following the map.
_BLUNT_EDGE = 0.7
_MAP_SPREAD = 0.25
_SCOUTS = 0.15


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
    """How far the centre is above where a steady descent would have brought it."""


class StepSizeController(Tracker[_Aim]):
    """Surveys the range, then holds the share of improving steps at a low target."""

    def __init__(self, setup: Setup) -> None:
        start = (setup.low + setup.high) / 2 if setup.initial is None else setup.initial
        super().__init__(setup, _RANKING, _Aim(start, _MAP_SPREAD, 1.0, survey=_SURVEY_BLOCKS))
        hardness = math.log(min(setup.round_size, 100), 100)
        self._target: float = _TARGET_ALONE * (_TARGET_OF_100 / _TARGET_ALONE) ** hardness
        self._hundreds = min(1.0, self._size / 100)
        if setup.initial is not None and not setup.linear:
            self._end_survey()

    def _steer(self, positions: Floats, rewards: Floats, winners: int) -> None:
        aim = self._aim
        if aim.survey:
            if winners:
                aim.centre = self._credit.edge(_SURVEY_EDGE)
                aim.survey -= 1
                if not aim.survey:
                    self._end_survey()
            return

        before, target = aim.centre, self._planned_target()
        gains, losses, failures, alike = _tally(positions, rewards, before)
        aim.gains = self._keep * aim.gains + gains
        aim.losses = self._keep * aim.losses + losses
        aim.failures = self._keep * aim.failures + failures
        if self._rule_applies():
            raised = target + _ARREARS_GAIN * aim.arrears
            self._follow_rule(gains, gains + losses + failures, raised)
        else:
            tied = alike and gains > winners
            self._follow_map(winners, blunt=tied or self._thin_and_even(rewards))

        moved = aim.centre - before
        speed = min(max(moved, -_FASTEST), _FASTEST) / self._pace
        aim.velocity += _VELOCITY_GAIN * self._pace * (speed - aim.velocity)
        # Under weak selection many children beat their parents at any step size, and a low target
        # would let the steps grow for ever. So the target rises for as long as they fail to shrink.
        due = _DESCENT * self._hundreds * self._pace * (1 + _ARREARS_INTEREST * aim.arrears)
        most = (_HIGHEST_TARGET - target) / _ARREARS_GAIN
        aim.arrears = min(max(aim.arrears + moved + due, 0.0), most)

    def _end_survey(self) -> None:
        """Hand over to the rule, with one made-up block that keeps it in charge for a start."""
        gains, losses = 0.15 * self._size, 0.85 * self._size
        self._aim = _Aim(self._aim.centre, _RULE_SPREAD, 0.0, gains=gains, losses=losses)

    def _planned_target(self) -> float:
        if not self._setup.budget:
            return self._target
        spent = min(1.0, self._outcomes / self._setup.budget)
        return self._target * (_FIRST_FACTOR + (_LAST_FACTOR - _FIRST_FACTOR) * spent)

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
