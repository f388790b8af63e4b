"""A learning-rate schedule that finds its own peak: the algorithm "learning-rate-2".

It sees a fixed sample of the weights x and of the gradient g before every step, and nothing else.
New runs use its subclass in heat.py. A checkpoint continues with the arithmetic that it began with,
so a change here needs a new name for both.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

from ratewise._training.statistics import Window

# The phases: probe, search under a rising ceiling, decay.
_FIRST_RATE = 1e-7
_PROBE_STEPS, _PROBE_FACTOR = 2, 10.0  # The probe multiplies the rate so often, by at most this.
_SEARCH_SHARE = 0.3  # Of the steps.
_OPEN_ENDED_STEPS = 1000  # A run with no end counts as at least this long, and searches for ever.
_REWARMING_SHARE = 0.05  # An extended run warms up again over this share of its steps.

# The bounds, by diffusion = rate * sqrt(total steps * noise): how far noise alone would carry the
# weights over the run, relative to their size.
_FIRST_DIFFUSION, _MOST_DIFFUSION = 0.045, 8.0  # Where the search starts, and its ceiling.
_WARM_UP_POWER = 0.7  # The ceiling rises as (step / search steps) to this power.
_HEADROOM = 1.5  # The search may run this far above it, so that its own noise does not lower it.
# On a plateau every rate looks too high, so an untrained network gets this share of the ceiling.
_UNTRAINED_FLOOR, _UNTRAINED_SGD_FLOOR = 0.6, 0.22

# The search, by reversion = pull / heat: in step t,
#     log(peak) += _GAIN / (t + _GAIN_DELAY) * clip(target - reversion, _LEAST_ERROR, _MOST_ERROR)
_GAIN, _GAIN_DELAY = 13.0, 35
_LEAST_ERROR, _MOST_ERROR = -0.4, 0.35
_TARGET_REVERSION = 0.28
_DRIFT_SCALE, _NEAR_START = 1.5, 0.25  # See `Schedule._target`.
_OSCILLATION_DISCOUNT = 0.23  # The share of the pull across one step that is not counted.
_MEMORY = 5  # The n-th window has the weight _MEMORY / n in the running means.
_HEAVIEST_WINDOW, _LARGEST_PULL = 3.0, 4.0  # Limits on one window, in multiples of the mean heat.

# Instability, by surge = sqrt(a window's noise / the recent noise).
_SURGE, _LATE_SURGE = 1.5, 2.5  # Above this the rate is cut: in the search, and after it.
_DEEPEST_CUT = 0.5
_LULL = 0.77  # With less than this share of the recent noise, the rate rises more slowly.


@dataclass
class _Search:
    """What has been learned.

    Attributes:
        peak: The rate before the ceiling and the decay.
        floor: As a share of the ceiling.
        recent_noise, heat, pull: Running means of the windows' figures.
        drift: How much of the rate's rise was due to a negative reversion, in nats.
    """

    peak: float
    probing: bool
    ceiling: float = math.inf
    floor: float = 0.0
    windows: int = 0
    recent_noise: float = 0.0
    heat: float = 0.0
    pull: float = 0.0
    drift: float = 0.0


class Schedule:
    """Gives each step its rate. Call `advance` after a step, and then `review` if it is `due`."""

    ALGORITHM = "learning-rate-2"
    # A short run searches for this many steps, up to this share of them.
    _SHORTEST_SEARCH, _LONGEST_SEARCH_SHARE = 100, 0.6

    def __init__(self, total: int | None, low: float, high: float, initial: float | None) -> None:
        self.steps = 0
        self.total = total
        self.low, self.high, self._warms_up = low, high, initial is None
        self._window = min(max((total or 0) // 200, 4), 50)
        self._search = _Search(initial or max(_FIRST_RATE, low), probing=initial is None)
        self._next_review = 1 + _PROBE_STEPS
        self._extension: tuple[int, float] | None = None  # Its first step, and the decay there.

    @property
    def rate(self) -> float:
        """The rate for the coming step."""
        peak = min(self._search.peak, self._limit(self.steps + 1), self.high)
        return max(peak * self._decay(), self.low)

    @property
    def due(self) -> bool:
        return self.steps >= self._next_review

    @property
    def probing(self) -> bool:
        """Whether the steps are still too small to be measured well."""
        return self._search.probing

    def expect(self, *, untrained: bool, normalized: bool) -> None:
        """Say what is trained, and whether the optimizer normalizes its steps, as Adam does."""
        floor = _UNTRAINED_FLOOR if normalized else _UNTRAINED_SGD_FLOOR
        self._search.floor = floor if untrained and self._warms_up else 0.0

    def hear(self, losses: list[float], kept: list[float]) -> None:
        """Take the losses since the last review, and what clipping left of each gradient."""

    def trouble(self) -> str | None:
        """What the user should be warned of, after a review or the last step."""
        return None

    def advance(self) -> None:
        self.steps += 1

    def review(self, window: Window | None) -> None:
        """Learn from the steps since the last review; None if none of them could be measured."""
        if window and self._search.probing:
            self._probe(window)
        elif window:
            self._learn(window)
        self._next_review = self.steps + (_PROBE_STEPS if self._search.probing else self._window)

    def extend(self, total: int | None) -> None:
        """Move the end of the run. A rate that had decayed warms up again to its new course."""
        if total != self.total:
            self._extension = (self.steps, self._decay())
            self.total = total

    def state(self) -> dict[str, Any]:
        plain = {name.lstrip("_"): value for name, value in vars(self).items()}
        return plain | {"search": asdict(self._search)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        schedule = cls(state["total"], state["low"], state["high"], None)
        schedule.steps, schedule._next_review = state["steps"], state["next_review"]
        schedule._warms_up, schedule._window = state["warms_up"], state["window"]
        schedule._search, schedule._extension = _Search(**state["search"]), state["extension"]
        return schedule

    @property
    def _horizon(self) -> float:
        return self.total or max(_OPEN_ENDED_STEPS, (self.steps + 1) / _SEARCH_SHARE)

    @property
    def _search_steps(self) -> float:
        shortest = min(self._SHORTEST_SEARCH, self._LONGEST_SEARCH_SHARE * self._horizon)
        return max(_SEARCH_SHARE * self._horizon, shortest)

    def _decay(self) -> float:
        if self.total is None:
            share = 1.0
        else:
            share = min(max((self.total - self.steps) / (self.total - self._search_steps), 0), 1)
        if self._extension:
            step, then = self._extension
            share = min(share, then + (self.steps + 1 - step) / (_REWARMING_SHARE * self._horizon))
        return share

    def _limit(self, step: int) -> float:
        """The highest peak that is safe at this step."""
        if not self._warms_up:
            return self._search.ceiling
        warmth = min(step / self._search_steps, 1.0)
        # A network whose gradients are tiny at first shows no noise until it is too late, so the
        # rate itself is warmed up too.
        return min(
            self._search.ceiling * self._warmth(step),
            warmth * math.pow(max(self.high, 1.0), warmth**2),
        )

    def _warmth(self, step: int) -> float:
        return math.pow(min(step / self._search_steps, 1.0), _WARM_UP_POWER)

    def _ceiling(self, window: Window) -> float:
        return self._rate_for(_MOST_DIFFUSION, window.mean_noise)

    def _rate_for(self, diffusion: float, noise: float) -> float:
        """Invert diffusion = rate * sqrt(steps * noise)."""
        return diffusion / math.sqrt(self._horizon * noise) if noise else math.inf

    def _probe(self, window: Window) -> None:
        """Climb to the first rate in leaps, as the tiniest updates are mostly lost to rounding."""
        search = self._search
        first = min(self._rate_for(_FIRST_DIFFUSION, window.noise), self.high)
        search.probing = first > _PROBE_FACTOR * search.peak or not window.noise
        search.peak = min(first, _PROBE_FACTOR * search.peak)

    def _learn(self, window: Window) -> None:
        search = self._search
        peak = min(search.peak, self._limit(self.steps))
        surge = math.sqrt(window.noise / search.recent_noise) if search.recent_noise else 1.0
        self._average(window)
        search.ceiling = self._ceiling(window)
        searching = self.steps <= self._search_steps
        # After the search nothing would make up for a false alarm.
        alarming = searching or (surge > _LATE_SURGE and window.noise > window.mean_noise)
        if surge > _SURGE and window.gain < 0 and alarming:
            # The updates have grown abruptly and overshoot: the edge of stability.
            search.peak = peak * max(_SURGE / surge, _DEEPEST_CUT)
        if searching and search.heat > 0:
            self._steer(window)

    def _steer(self, window: Window) -> None:
        search = self._search
        gain = _GAIN * window.steps / (self.steps + _GAIN_DELAY)
        reversion = search.pull / search.heat
        error = min(max(self._target(window) - reversion, _LEAST_ERROR), _MOST_ERROR)
        if window.gain > window.heat > 0:
            # Each step still does half as much for the next batch as for its own. That is no noise,
            # even if the way downhill now leads back towards the anchor.
            error = _MOST_ERROR
        elif search.peak < search.floor * self._limit(self.steps):
            error = _MOST_ERROR
        elif error > 0 and search.recent_noise:
            # Gradients vanish after a blow-up, and the recovery looks like progress.
            error *= min(window.noise / search.recent_noise / _LULL, 1.0)
        search.drift += gain * min(max(-reversion, 0.0), 1.0)
        highest = min(_HEADROOM * self._limit(self.steps + self._window), self.high)
        search.peak = max(min(search.peak * math.exp(gain * error), highest), self.low)

    def _average(self, window: Window) -> None:
        search = self._search
        search.windows += 1
        weight = min(_MEMORY / search.windows, 1.0)
        search.recent_noise += weight * (window.noise - search.recent_noise)
        # A bounce across a valley dies out as soon as the rate decays, so it counts for less.
        heat, pull = window.heat, window.pull + _OSCILLATION_DISCOUNT * window.gain
        if heat > _HEAVIEST_WINDOW * search.heat > 0:
            heat, pull = (each * _HEAVIEST_WINDOW * search.heat / heat for each in (heat, pull))
        most = _LARGEST_PULL * max(heat, search.heat)
        pull = min(max(pull, -most), most)
        search.heat += weight * (heat - search.heat)
        search.pull += weight * (pull - search.pull)

    def _target(self, window: Window) -> float:
        """The reversion to aim for.

        A model that learns fast while its weights barely move is living on pretrained features,
        which are lost before much reversion shows. It stops where the reversion reaches 0.
        """
        learns_fast = 1 - math.exp(-self._search.drift / _DRIFT_SCALE)
        near_start = math.exp(-((window.displacement / _NEAR_START) ** 2))
        return _TARGET_REVERSION * (1 - learns_fast * near_start)
