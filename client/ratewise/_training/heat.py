"""The schedule "learning-rate-3", which weighs the noise of its steps against the loss.

The *heat* of a step is what its gradient does for its own batch: see `statistics.Window`. It is in
units of the loss whatever the weights' number, size or origin, and networks of all kinds train best
where it is a good part of the loss. Polyak's step size rests on the same ratio. The probe, search
and decay are those of `Schedule`; what is new is the band in which the search moves.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, Self

from ratewise._training.losses import Losses
from ratewise._training.schedule import Schedule
from ratewise._training.statistics import Window

_SHORTEST_HORIZON = 1000  # A shorter run may take no larger steps than one of this length.
_MOST_DIFFUSION = 8.0
_LEAP = 20.0  # The probe multiplies the rate by at most this.
_BLIND_RATE = 1e-4  # It goes no further while nothing moves.
_FIRST_DIFFUSION, _SAFE_DIFFUSION = 0.045, 0.02  # The first rate; and one that needs no stake.
_FIRST_SHARE = 0.2  # The first rate has at most this share of the most heat that a loss allows.

# Weights that are near their start may have features to lose, and those far from it have none left.
# Each pair is for the former, and the latter.
_NEAR_START = 0.25  # A displacement, relative to the weights' size.
_MOST_HEAT = (1.0, 3.0)  # As a multiple of the stake.
_TARGET_REVERSION = (0.0, 0.28)

# See `HeatSchedule._is_ample`: a multiple and a share of the recent loss, and a displacement.
_AMPLE_PACE, _AMPLE_HEAT, _AMPLE_DISPLACEMENT = 1.5, 0.05, 0.1

_LEAST_HEAT = 0.5  # As a share of what is left of the stake, or of half of it.
_STAKE_BY_GAINS = 1.5  # Without a loss, the stake is this multiple of the gains so far.
_FLOOR, _SGD_FLOOR = 0.6, 0.22  # The least heat may take this share of the most diffusion.
_CLIMB, _SLOWEST_CLIMB = 16.0, 4.5  # Towards it: nats in the search, or in e-fold the steps.
_MEMORY = 4  # The n-th window has the weight _MEMORY / n in the heat per unit of rate.

# Weights that drift downhill with little heat are too small to be a yardstick, as a new head's are.
_DRIFTING, _COOL = -2.0, 0.1  # A reversion, and a share of the recent loss.
_ROOM = 2.0  # The search may go so many times beyond such a rate.

_RETREAT, _RETREATS = 3.0, 3  # A collapse divides the rate by this, at most so many times.
_PATIENCE = 20  # Steps for which a retreat may show no effect, or the weights no movement.


@dataclass
class _Band:
    """What bounds the search.

    Attributes:
        heat: The heat at a rate of 1.
        kept: The share of the gradient that the caller's clipping leaves.
        doubtful: How many more windows had an unknown share than a known one.
        gained, most_gained: The sum of the gains, never below 0, and its highest value.
        reach: A rate that has proved cool, whatever the size of the weights.
        left: What is left of the stake.
        cap: What is left after a collapse.
        trouble: What the user should hear of, if anything.
    """

    heat: float = 0.0
    windows: int = 0
    kept: float = 1.0
    doubtful: int = 0
    gained: float = 0.0
    most_gained: float = 0.0
    untrained: bool = False
    floor_share: float = _FLOOR
    lowest: float = 0.0
    highest: float = math.inf
    reach: float = 0.0
    left: float = 0.0
    cap: float = math.inf
    retreats: int = 0
    calm_until: int = 0
    moved_at: int = 0
    trouble: str | None = None


class HeatSchedule(Schedule):
    ALGORITHM = "learning-rate-3"
    _SHORTEST_SEARCH, _LONGEST_SEARCH_SHARE = 40, 0.5

    def __init__(self, total: int | None, low: float, high: float, initial: float | None) -> None:
        super().__init__(total, low, high, initial)
        self._band, self._losses = _Band(), Losses()

    def expect(self, *, untrained: bool, normalized: bool) -> None:
        self._band.untrained = untrained
        self._band.floor_share = _FLOOR if normalized else _SGD_FLOOR

    def hear(self, losses: list[float], kept: list[float]) -> None:
        self._losses.add(losses)
        band, known = self._band, [share for share in kept if share > 0]
        if kept:
            band.doubtful += 1 if 2 * len(known) < len(kept) else -1
        if known:
            share = len(known) / sum(1 / share for share in known)
            band.kept += min(_MEMORY / (band.windows + 1), 1) * (share - band.kept)

    def review(self, window: Window | None) -> None:
        band = self._band
        band.trouble = None
        if window and window.noise:
            band.moved_at = self.steps
            self._weigh(window)
        super().review(window)
        if self._losses.has_collapsed and self.steps >= band.calm_until:
            self._retreat()

    def trouble(self) -> str | None:
        band, losses = self._band, self._losses
        if band.trouble:
            return band.trouble
        if self.steps - band.moved_at > _PATIENCE + self._window and self.steps < self._horizon:
            return (
                f"the weights have not moved since step {band.moved_at:,}. Check that the loss"
                " depends on the optimizer's parameters, and that its gradient is not 0"
            )
        if self.steps == self.total:
            return losses.verdict()
        if self._search_steps <= self.steps < self._search_steps + self._window:
            peak = min(self._search.peak, self._limit(self.steps))
            for name, reached in (("high", peak >= self.high), ("low", peak <= self.low)):
                if reached:
                    return (
                        f"the learning rate sits at its limit, {name}={getattr(self, name):g}."
                        " Unless you meant that, give an experiment with a wider range, or rescale"
                        " the loss and the inputs"
                    )
        return None

    def state(self) -> dict[str, Any]:
        return super().state() | {"band": asdict(self._band), "losses": asdict(self._losses)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        schedule = super().restored(state)
        schedule._band, schedule._losses = _Band(**state["band"]), Losses(**state["losses"])
        return schedule

    @property
    def _knows_loss(self) -> bool:
        return self._losses.size > 0 and self._band.doubtful <= 0

    def _weigh(self, window: Window) -> None:
        """Move the band."""
        band, losses = self._band, self._losses
        band.gained = max(band.gained + window.gain * window.steps, 0.0)
        band.most_gained = max(band.most_gained, band.gained)
        band.windows += 1
        if window.heat <= 0 or self.steps > self._search_steps:
            return
        band.heat += min(_MEMORY / band.windows, 1) * (window.heat / self.rate - band.heat)
        if known := self._knows_loss:
            # The gains bound the loss from below, where it has a constant that hides its size.
            stake = max(losses.size * band.kept, band.most_gained)
            band.left = max(stake - (losses.first - losses.recent) * band.kept, 0.0)
        else:
            stake = band.left = _STAKE_BY_GAINS * band.most_gained
        # Warmed up twice over, since the gradients of a new head's network grow as the head does.
        least = _LEAST_HEAT * max(band.left, stake / 2) * self._warmth(self.steps)
        band.lowest = least / band.heat
        band.highest = _between(_MOST_HEAT, window) * stake / band.heat
        if not known and (band.untrained or not self._warms_up):
            band.lowest = band.highest = math.inf
        elif not known:
            band.highest = max(band.highest, self._rate_for(_SAFE_DIFFUSION, window.mean_noise))

    def _most_diffusion(self, noise: float) -> float:
        shortened = math.sqrt(min(self._horizon / _SHORTEST_HORIZON, 1.0))
        return shortened * self._rate_for(_MOST_DIFFUSION, noise)

    def _ceiling(self, window: Window) -> float:
        band, search = self._band, self._search
        ceiling = self._most_diffusion(window.mean_noise)
        floor, warmth = band.floor_share * ceiling, self._warmth(self.steps)
        band.lowest = min(band.lowest, floor)
        if (
            self.steps <= self._search_steps
            and search.pull < _DRIFTING * search.heat
            and 2 * search.peak > floor * warmth
            and window.heat > 0
        ):
            heat = math.sqrt(band.heat * window.heat / self.rate)  # The mean alone lags too far.
            cool = min(_COOL * band.left / heat, search.peak * self._climb(window))
            band.reach = max(band.reach, cool)
            band.lowest = max(band.lowest, cool / warmth)
        return min(max(ceiling, _ROOM * band.reach / warmth), band.highest, band.cap)

    def _probe(self, window: Window) -> None:
        band, search = self._band, self._search
        if not window.noise:  # Rounding may have swallowed the steps, or nothing is being trained.
            search.peak = min(max(min(_LEAP * search.peak, _BLIND_RATE), search.peak), self.high)
            return
        floor = min(band.lowest, band.floor_share * self._most_diffusion(window.noise))
        first = max(
            self._rate_for(_FIRST_DIFFUSION, window.noise), floor * self._warmth(self.steps)
        )
        first = min(first, (_FIRST_SHARE if self._knows_loss else 1) * band.highest, self.high)
        search.probing = first > _LEAP * search.peak
        search.peak = min(first, _LEAP * search.peak)

    def _steer(self, window: Window) -> None:
        band, search, before = self._band, self._search, self._search.peak
        super()._steer(window)
        if self._is_ample(window):
            search.peak = min(search.peak, before)
        elif self._warms_up and not band.retreats:
            # On a plateau every rate looks too high, so the least heat has the last word.
            floor = band.lowest * self._warmth(self.steps + self._window)
            search.peak = max(search.peak, min(floor, before * self._climb(window), self.high))

    def _is_ample(self, window: Window) -> bool:
        """Whether steps that are already noisy will use up the loss with the weights barely moved.

        A higher rate would then only memorize the data sooner.
        """
        left, search = self._band.left, self._search
        return (
            self._knows_loss
            and window.gain * (self._horizon - self.steps) > _AMPLE_PACE * left
            and window.heat > _AMPLE_HEAT * left
            and search.pull > _DRIFTING * search.heat
            and window.displacement < _AMPLE_DISPLACEMENT
        )

    def _climb(self, window: Window) -> float:
        speed = max(_CLIMB / self._search_steps, _SLOWEST_CLIMB / (self.steps + 35))
        return math.exp(min(speed * window.steps, 1.5))

    def _target(self, window: Window) -> float:
        return _between(_TARGET_REVERSION, window)

    def _retreat(self) -> None:
        band, losses, search = self._band, self._losses, self._search
        band.calm_until = self.steps + max(_PATIENCE, 2 * self._window)
        if band.retreats < _RETREATS:
            band.retreats += 1
            band.trouble = (
                f"{losses.describe_collapse()} by step {self.steps:,}, at a rate of"
                f" {self.rate:.2g}, which is now cut to a third. If it does not fall again, look at"
                " the data there, or start anew with an experiment whose high is"
                f" {self.rate / _RETREAT:.1g}"
            )
            search.peak = band.cap = min(search.peak, self._limit(self.steps)) / _RETREAT


def _between(ends: tuple[float, float], window: Window) -> float:
    near = math.exp(-((window.displacement / _NEAR_START) ** 2))
    return near * ends[0] + (1 - near) * ends[1]
