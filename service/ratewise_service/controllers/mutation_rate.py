"""`auto` for mutation rates: the customary rate, or less if too few children survive it.

A child survives if it is no worse than its parent. Gains are too rare to steer by late in a run,
but survivors are not, and when each gene mutates on its own the rate that yields most gains leaves
about 1/e of the children unharmed. A large population settles into a local optimum at any
steady rate, so there the rate also sweeps, now and then, from well above that to well below.
"""

import math
from dataclasses import dataclass

import numpy as np

from ratewise_service.controllers._credit import Ranking
from ratewise_service.controllers._tracker import Aim, Tracker
from ratewise_service.controllers.base import Floats, Setup

_RANKING = Ranking(share=0.1, smoothing=0.4, fading=0.99, doubt=0.01)
_CUSTOMARY = math.log(0.13)

# The survival rule.
_RULE_SPREAD = 0.2
_GAIN = 0.25
_TARGET_ALONE, _TARGET_OF_1000 = 0.3, 0.05
"""The share of survivors to aim for in rounds of 1, and of 1,000 or more, which can spare more."""
_TARGET_ABOVE_CUSTOMARY = 0.5
_FEWEST_NEUTRAL, _MOST_SURVIVORS = 0.002, 0.7
"""Beyond these shares the rule has nothing to steer by."""

# Sweeps.
_FIRST_SWEEP, _SWEEP, _PAUSE = 40, 50, 25
"""The rounds before the first sweep can start, of each sweep, and between two."""
_SWEEP_REACH = math.log(3.5)
"""How far a sweep starts above the steady rate, and ends below it."""

# Following the map.
_MAP_SPREAD = 0.35
_SCOUTS = 0.25
_PRIOR_WIDTH, _PRIOR_STRENGTH = 0.5, 0.1


@dataclass
class _Aim(Aim):
    seen: float = 0.0
    neutral: float = 0.0
    gains: float = 0.0
    swept: float = 0.0
    """1 during a sweep."""
    steady: float = 0.0
    """The centre before that sweep, to which it returns."""


class MutationRateController(Tracker[_Aim]):
    """Holds the share of unharmed children at a target that falls with the size of a round."""

    _smallest_swept_round = 500.0

    def __init__(self, setup: Setup) -> None:
        customary = min(max(_CUSTOMARY, setup.low), setup.high)
        start = (setup.low + setup.high) / 2 if setup.linear else customary
        start = start if setup.initial is None else setup.initial
        super().__init__(setup, _RANKING, _Aim(start, _RULE_SPREAD, 0.0))
        self._ceiling = max(customary, start)
        crowding = math.log(min(setup.round_size, 1000), 1000) ** 2
        self._target: float = _TARGET_ALONE * (_TARGET_OF_1000 / _TARGET_ALONE) ** crowding
        distances = (self._credit.positions - start) / _PRIOR_WIDTH
        self._prior = (1 + distances**2) ** -_PRIOR_STRENGTH
        # Two made-up blocks keep the rule in charge for a start.
        self._aim.seen, self._aim.neutral = 2.0 * self._size, 0.4 * self._size

    def _steer(self, positions: Floats, rewards: Floats, winners: int) -> None:
        aim = self._aim
        if not aim.swept:
            self._steer_steadily(rewards, winners)
            aim.steady = aim.centre
        # Only the rule's rate is swept: the map tries other rates as it is.
        ahead = 0.0 if aim.scouts else self._sweep_ahead()
        aim.swept = float(ahead > 0)
        offset = _SWEEP_REACH * (2 * ahead - 1) if ahead else 0.0
        aim.centre = self._within_range(aim.steady + offset)

    def _sweep_ahead(self) -> float:
        """The share of the present sweep that is still to come, or 0. The last ends a budget."""
        size = self._setup.round_size
        some_end = self._setup.budget or (_FIRST_SWEEP + _SWEEP) * size
        ahead = (some_end - self._outcomes) % ((_SWEEP + _PAUSE) * size)
        too_early = self._outcomes + ahead < (_FIRST_SWEEP + _SWEEP) * size
        if too_early or ahead > _SWEEP * size or size < self._smallest_swept_round:
            return 0.0
        return ahead / (_SWEEP * size)

    def _steer_steadily(self, rewards: Floats, winners: int) -> None:
        aim = self._aim
        neutral, gains = int(np.count_nonzero(rewards == 0)), int(np.count_nonzero(rewards > 0))
        aim.seen = self._keep * aim.seen + self._size
        aim.neutral = self._keep * aim.neutral + neutral
        aim.gains = self._keep * aim.gains + gains
        # If no reward is ever exactly 0, a child left as it was cannot be told from a harmed one.
        discrete = aim.neutral > _FEWEST_NEUTRAL * aim.seen
        if discrete and aim.neutral + aim.gains < _MOST_SURVIVORS * aim.seen:
            self._follow_rule((neutral + gains) / self._size)
        else:
            self._follow_map(winners)

    def _follow_rule(self, survivors: float) -> None:
        aim = self._aim
        usual, guarded = (
            aim.centre + self._pace * _GAIN * min(survivors / target - 1, 1.0)
            for target in (self._target, _TARGET_ABOVE_CUSTOMARY)
        )
        aim.centre = self._within_range(max(min(usual, self._ceiling), guarded))
        aim.spread, aim.scouts = _RULE_SPREAD, 0.0

    def _follow_map(self, winners: int) -> None:
        """Go to the peak, leaning a little towards the start."""
        self._aim.spread = _MAP_SPREAD
        if winners:
            best = (self._credit.scores() * self._prior).argmax()
            self._aim.centre = float(self._credit.positions[best])
        self._scout(_SCOUTS, winners)


class FirstMutationRateController(MutationRateController):
    """For experiments that were stored under the name `mutation-rate`: no sweeps."""

    _smallest_swept_round = math.inf
