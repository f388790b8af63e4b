"""A learning rate: climb to the rate that pays best, and with a budget decay from there.

One step at too high a rate can ruin a model for good, so the search is local. Rates are spread
around a centre, which follows the correlation between position and reward in each short window of
outcomes. A correlation has no unit, and ignores the drift of rewards as training goes on.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers.base import Curve, Floats, Setup, State

_SPREAD = 0.7  # Samples lie within this of the centre, in nats,...
_TURNS_TO_NARROW = 20  # ...within half of it after this many changes of direction,...
_SETTLED_SPREAD = 0.05  # ...and within this once the search is over.
_SEARCH_SHARE = 0.3  # Of the budget...
_LONGEST_SEARCH_SHARE = 0.6  # ...or up to this, while the centre has yet to turn back.
_GAIN = 1.0  # Nats that the centre moves for a correlation of 1, at first...
_LEAST_GAIN = 0.15  # ...and after many changes of direction.
_TURNS_TO_HALVE = 3
_LEASH = 1.0  # How far the centre may run ahead of the outcomes that move it.
_RETREAT = 1.0  # How far it drops below a window that mostly failed.
_WARM_UP_STEP = 0.4
_SIGNIFICANT = 3.0  # Standard errors.
_BINS = 64


class LearningRateController:
    """Stochastic gradient ascent on the mean reward, then a linear decay."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._middle = (setup.low + setup.high) / 2
        self._spread = min(_SPREAD, (setup.high - setup.low) / 4)
        # A parameter on a linear scale, such as momentum, is not warmed up and does not decay.
        self._budget = None if setup.linear else setup.budget
        window = (
            min(self._budget // 120, setup.round_size) if self._budget else setup.round_size // 10
        )
        self._window = np.zeros((2, min(max(window, 8), 1000)))
        self._slopes = np.full(_BINS, np.nan)
        self._warming = setup.initial is None and not setup.linear
        start = setup.low if self._warming else self._middle
        self._centre = self._inside(start if setup.initial is None else setup.initial)
        self._outcomes = 0
        self._settled_at = 0
        self._turns = 0
        self._last_slope = 0.0
        self._evidence = 0.0

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        spread = self._spread if self._turns < _TURNS_TO_NARROW else self._spread / 2
        if self._settled_at:
            spread = min(spread, _SETTLED_SPREAD)
        centre = self._scheduled()
        low, high = max(centre - spread, self._setup.low), min(centre + spread, self._setup.high)
        return rng.uniform(low, high, count)

    def update(self, positions: Floats, rewards: Floats) -> None:
        size = self._window.shape[1]
        done = 0
        while done < len(positions):
            held = self._outcomes % size
            taken = min(size - held, len(positions) - done)
            self._window[0, held : held + taken] = positions[done : done + taken]
            self._window[1, held : held + taken] = rewards[done : done + taken]
            done += taken
            self._outcomes += taken
            if held + taken == size:
                self._learn(self._window[0], self._window[1])

    def curve(self) -> Curve:
        edges = np.linspace(self._setup.low, self._setup.high, _BINS + 1)
        positions = (edges[:-1] + edges[1:]) / 2
        scores = np.full(_BINS, np.nan)
        known = np.flatnonzero(~np.isnan(self._slopes))
        if len(known):
            span = np.arange(known[0], known[-1] + 1)
            rises = np.interp(span, known, self._slopes[known]) * (edges[1] - edges[0])
            scores[span] = np.cumsum(rises) - rises / 2
        preferred = self._outcomes or self._setup.initial is not None
        return Curve(positions, scores, self._scheduled() if preferred else None)

    def state(self) -> State:
        counts = [self._outcomes, self._settled_at, self._turns, self._warming]
        return {
            "window": self._window,
            "slopes": self._slopes,
            "counts": np.array(counts, dtype=np.int64),
            "search": np.array([self._centre, self._last_slope, self._evidence]),
        }

    def restore(self, state: State) -> None:
        self._window, self._slopes = state["window"], state["slopes"]
        self._outcomes, self._settled_at, self._turns, warming = state["counts"].tolist()
        self._warming = bool(warming)
        self._centre, self._last_slope, self._evidence = state["search"].tolist()

    @property
    def nbytes(self) -> int:
        return self._window.nbytes + self._slopes.nbytes

    def _decay(self) -> float:
        """The logarithm of the share of the peak rate that is left."""
        if not self._budget or not self._settled_at:
            return 0.0
        left = (self._budget - self._outcomes) / max(self._budget - self._settled_at, 1)
        return math.log(left) if left > 0 else -math.inf

    def _scheduled(self) -> float:
        return self._inside(self._centre + self._decay())

    def _inside(self, position: float) -> float:
        return min(max(position, self._setup.low), self._setup.high)

    def _learn(self, positions: Floats, rewards: Floats) -> None:
        failed = np.isnan(rewards)
        tried = float(positions.mean())
        if 2 * failed.sum() > len(failed):
            # Measured from the rates that failed, so that news of one disaster counts once.
            self._centre = self._inside(min(self._centre, tried - self._decay() - _RETREAT))
            self._warming = False
            self._record(tried, -1.0)
        elif not self._settled_at:
            slope = _correlation(positions, rewards, failed)
            self._record(tried, slope)
            step = self._step(slope)
            # Late outcomes all tell of the same old rates, and must not add up to a leap.
            lowest, highest = min(self._centre, tried - _LEASH), max(self._centre, tried + _LEASH)
            self._centre = self._inside(min(max(self._centre + step, lowest), highest))
        if self._budget and not self._settled_at:
            share = _SEARCH_SHARE if self._turns else _LONGEST_SEARCH_SHARE
            if self._outcomes >= share * self._budget:
                self._settled_at = self._outcomes

    def _step(self, slope: float) -> float:
        if self._warming:
            # Rewards too noisy to show a slope must not leave the rate at the bottom of its range.
            self._evidence += slope
            windows = self._outcomes // self._window.shape[1]
            error = math.sqrt(windows / (self._window.shape[1] - 1))
            self._warming = (
                abs(self._evidence) < _SIGNIFICANT * error and self._centre < self._middle
            )
            if self._warming:
                return _WARM_UP_STEP
        self._turns += slope * self._last_slope < 0
        self._last_slope = slope
        return slope * max(_GAIN / (1 + self._turns / _TURNS_TO_HALVE), _LEAST_GAIN)

    def _record(self, position: float, slope: float) -> None:
        share = (position - self._setup.low) / (self._setup.high - self._setup.low)
        index = min(max(int(share * _BINS), 0), _BINS - 1)
        known = self._slopes[index]
        self._slopes[index] = slope if math.isnan(known) else 0.8 * known + 0.2 * slope


def _correlation(positions: Floats, rewards: Floats, failed: NDArray[np.bool_]) -> float:
    """Pearson's correlation, with failures worse than any reward; 0 if either side is constant."""
    scaled = rewards / (np.abs(rewards[~failed]).max() or 1.0)
    scaled[failed] = scaled[~failed].min() - (np.ptp(scaled[~failed]) or 1.0)
    if np.ptp(positions) < 1e-9 or np.ptp(scaled) < 1e-12:
        return 0.0
    x, y = positions - positions.mean(), scaled - scaled.mean()
    return float((x * y).sum() / math.sqrt((x * x).sum() * (y * y).sum()))
