"""A learning rate: climb to the rate that pays best, and with a budget decay from there.

One step at too high a rate can ruin a model for good, so the search is local. Rates are spread
around a centre, which follows the correlation between position and reward in each short block of
outcomes. A correlation has no unit, and ignores the drift of rewards as training goes on.

The centre is the logarithm of the rate. Each block is handled in one `Phase`:

    WARM_UP --> SEARCH --> DECAY
"""

import math
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers._blocks import Blocks
from ratewise_service.controllers.base import Curve, Floats, Setup, State

_SMALLEST_BLOCK, _LARGEST_BLOCK = 8, 1000
_BLOCKS_PER_BUDGET = 120
_BLOCKS_PER_ROUND = 10
"""Without a budget."""

# Sampling is uniform within a radius of the centre.
_RADIUS = 0.7
_REVERSALS_TO_HALVE_RADIUS = 20
_DECAY_RADIUS = 0.05

# The warm-up.
_WARM_UP_STEP = 0.4
_SIGNIFICANT = 3.0
"""Standard errors from 0 at which the summed correlations end the warm-up."""

# The search.
_FIRST_STEP, _LEAST_STEP = 1.0, 0.15
"""How far the centre moves for a correlation of 1, at first and after many reversals."""
_REVERSALS_TO_HALVE_STEP = 3
_TRUST_RADIUS = 1.0
"""How far the centre may move beyond the positions of the outcomes that move it."""
_SEARCH_SHARE, _LONGEST_SEARCH_SHARE = 0.3, 0.6
"""The share of the budget at which the decay starts, and the share if there was no reversal yet."""
_BACK_OFF = 1.0
"""How far the centre drops below a block that mostly failed."""

# The curve.
_BINS = 64
_SLOPE_KEPT, _SLOPE_ADDED = 0.8, 0.2


class Phase(Enum):
    """What moves the centre. In any phase, a block that mostly failed lowers it."""

    WARM_UP = auto()
    """It rises from the bottom of the range, until the rewards show a slope or it is half way."""
    SEARCH = auto()
    """It follows the slope of the rewards, in steps that shrink with each reversal."""
    DECAY = auto()
    """The rate falls linearly, to reach 0 at the end of the budget."""


class LearningRateController:
    """Stochastic gradient ascent on the mean reward, then a linear decay."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._middle = (setup.low + setup.high) / 2
        self._radius = min(_RADIUS, (setup.high - setup.low) / 4)
        # A parameter on a linear scale, such as momentum, is not warmed up and does not decay.
        self._budget = None if setup.linear else setup.budget
        if self._budget:
            size = min(self._budget // _BLOCKS_PER_BUDGET, setup.round_size)
        else:
            size = setup.round_size // _BLOCKS_PER_ROUND
        self._blocks = Blocks(2, min(max(size, _SMALLEST_BLOCK), _LARGEST_BLOCK))
        self._slopes = np.full(_BINS, np.nan)
        self._warming_up = setup.initial is None and not setup.linear
        start = setup.low if self._warming_up else self._middle
        self._centre = self._clip(start if setup.initial is None else setup.initial)
        self._decay_start = 0
        """The count of outcomes at which the decay began, or 0 before that."""
        self._reversals = 0
        self._last_slope = 0.0
        self._warm_up_slopes = 0.0
        """Their sum."""

    @property
    def phase(self) -> Phase:
        """The phase that the state calls for."""
        if self._decay_start:
            return Phase.DECAY
        return Phase.WARM_UP if self._warming_up else Phase.SEARCH

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        radius = self._radius if self._reversals < _REVERSALS_TO_HALVE_RADIUS else self._radius / 2
        if self.phase is Phase.DECAY:
            radius = min(radius, _DECAY_RADIUS)
        centre = self._decayed_centre()
        low, high = max(centre - radius, self._setup.low), min(centre + radius, self._setup.high)
        return rng.uniform(low, high, count)

    def update(self, positions: Floats, rewards: Floats) -> None:
        for block in self._blocks.fill(positions, rewards):
            self._adapt(block[0], block[1])

    def curve(self) -> Curve:
        """The integral of the slopes that were seen along the axis."""
        edges = np.linspace(self._setup.low, self._setup.high, _BINS + 1)
        positions = (edges[:-1] + edges[1:]) / 2
        scores = np.full(_BINS, np.nan)
        known = np.flatnonzero(~np.isnan(self._slopes))
        if len(known):
            span = np.arange(known[0], known[-1] + 1)
            rises = np.interp(span, known, self._slopes[known]) * (edges[1] - edges[0])
            scores[span] = np.cumsum(rises) - rises / 2
        preferred = self._blocks.outcomes or self._setup.initial is not None
        return Curve(positions, scores, self._decayed_centre() if preferred else None)

    def state(self) -> State:
        counts = [self._blocks.outcomes, self._decay_start, self._reversals, self._warming_up]
        return {
            "window": self._blocks.buffer,
            "slopes": self._slopes,
            "counts": np.array(counts, dtype=np.int64),
            "search": np.array([self._centre, self._last_slope, self._warm_up_slopes]),
        }

    def restore(self, state: State) -> None:
        self._blocks.buffer[:], self._slopes = state["window"], state["slopes"]
        self._blocks.outcomes, self._decay_start, self._reversals, flag = state["counts"].tolist()
        self._warming_up = bool(flag)
        self._centre, self._last_slope, self._warm_up_slopes = state["search"].tolist()

    @property
    def nbytes(self) -> int:
        return self._blocks.buffer.nbytes + self._slopes.nbytes

    def _adapt(self, positions: Floats, rewards: Floats) -> None:
        failed = np.isnan(rewards)
        tried = float(positions.mean())
        if 2 * failed.sum() > len(failed):
            self._back_off(tried)
        elif self.phase is not Phase.DECAY:
            slope = _correlation(positions, rewards, failed)
            self._record_slope(tried, slope)
            if self.phase is Phase.WARM_UP:
                self._warming_up = self._warm_up_goes_on(slope)
            step = _WARM_UP_STEP if self.phase is Phase.WARM_UP else self._search_step(slope)
            self._move(step, tried)
        if self._budget and self.phase is not Phase.DECAY:
            share = _SEARCH_SHARE if self._reversals else _LONGEST_SEARCH_SHARE
            if self._blocks.outcomes >= share * self._budget:
                self._decay_start = self._blocks.outcomes

    def _back_off(self, tried: float) -> None:
        """Drop below the rates that failed, not below the centre, so one disaster counts once."""
        self._centre = self._clip(min(self._centre, tried - self._log_decay() - _BACK_OFF))
        self._warming_up = False
        self._record_slope(tried, -1.0)

    def _warm_up_goes_on(self, slope: float) -> bool:
        """Rewards too noisy to show a slope must not leave the rate at the bottom of its range.

        In pure noise, a sum of correlations has the standard error sqrt(blocks / (block size - 1)).
        """
        self._warm_up_slopes += slope
        blocks = self._blocks.outcomes // self._blocks.size
        error = math.sqrt(blocks / (self._blocks.size - 1))
        return abs(self._warm_up_slopes) < _SIGNIFICANT * error and self._centre < self._middle

    def _search_step(self, slope: float) -> float:
        """Kesten's rule: step = slope max(FIRST_STEP / (1 + reversals / 3), LEAST_STEP)."""
        self._reversals += slope * self._last_slope < 0
        self._last_slope = slope
        size = _FIRST_STEP / (1 + self._reversals / _REVERSALS_TO_HALVE_STEP)
        return slope * max(size, _LEAST_STEP)

    def _move(self, step: float, tried: float) -> None:
        """Late outcomes all tell of the same old rates, and must not add up to a leap."""
        lowest = min(self._centre, tried - _TRUST_RADIUS)
        highest = max(self._centre, tried + _TRUST_RADIUS)
        self._centre = self._clip(min(max(self._centre + step, lowest), highest))

    def _log_decay(self) -> float:
        """ln((budget - outcomes) / (budget - decay start)), or 0 before the decay."""
        if not self._budget or not self._decay_start:
            return 0.0
        left = (self._budget - self._blocks.outcomes) / max(self._budget - self._decay_start, 1)
        return math.log(left) if left > 0 else -math.inf

    def _decayed_centre(self) -> float:
        return self._clip(self._centre + self._log_decay())

    def _clip(self, position: float) -> float:
        return min(max(position, self._setup.low), self._setup.high)

    def _record_slope(self, position: float, slope: float) -> None:
        share = (position - self._setup.low) / (self._setup.high - self._setup.low)
        index = min(max(int(share * _BINS), 0), _BINS - 1)
        known = self._slopes[index]
        smoothed = _SLOPE_KEPT * known + _SLOPE_ADDED * slope
        self._slopes[index] = slope if math.isnan(known) else smoothed


def _correlation(positions: Floats, rewards: Floats, failed: NDArray[np.bool_]) -> float:
    """Pearson's correlation, with failures worse than any reward; 0 if either side is constant."""
    scaled = rewards / (np.abs(rewards[~failed]).max() or 1.0)
    scaled[failed] = scaled[~failed].min() - (np.ptp(scaled[~failed]) or 1.0)
    if np.ptp(positions) < 1e-9 or np.ptp(scaled) < 1e-12:
        return 0.0
    x, y = positions - positions.mean(), scaled - scaled.mean()
    return float((x * y).sum() / math.sqrt((x * x).sum() * (y * y).sum()))
