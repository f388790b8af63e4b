"""What a training step was worth."""

import math
from dataclasses import dataclass

_BONUS = 2.1
"""The bonus for a step, in typical gains of a step of that size."""

_LARGEST_BONUS = 0.15
"""The most that the bonus for a step of the usual size can be, as a share of the loss."""

_HALVING_SETBACK = 0.3
"""The rise of the smoothed loss that halves the bonus, in changes of loss from batch to batch."""

_OPEN_ENDED_SHARE = 0.7
"""The share of the bonus that is paid with no budget, when no decay will settle the loss."""

_FITTED_SHARE = 0.01
"""A loss that has fallen to this share of the first one leaves the rate where it is."""

_MEMORY = 0.1
"""The weight of the newest step in the running means."""


@dataclass
class TrainingRewards:
    """Turns each step's loss and gain into the reward of the step before it.

    The gain alone is short-sighted: a smaller rate always settles the loss at once, and its cost
    shows only much later (Wu et al., "Understanding Short-Horizon Bias", ICLR 2018). So a step also
    earns a bonus in proportion to its rate, and the best rate is the one at which steps overshoot
    by a set share of their own noise.
    """

    open_ended: bool
    steps: int = 0
    last_loss: float = math.nan
    mean_loss: float = 0.0
    best_loss: float = math.inf
    loss_noise: float = 0.0
    mean_rate: float = 0.0
    mean_gain_per_rate: float = 0.0
    first_loss: float | None = math.nan  # None in a checkpoint of release 0.1.0.

    def reward(self, rate: float, loss: float, gain: float | None) -> float:
        """Score the step taken at `rate`, after which the next batch had this loss and gain."""
        last_loss, self.last_loss = self.last_loss, loss
        if not math.isfinite(loss):
            return math.nan
        if not math.isfinite(last_loss):
            return 0.0
        if gain is None:
            return last_loss - loss
        if not math.isfinite(gain):
            return 0.0
        if rate <= 0:
            return gain
        self.steps += 1
        weight = max(_MEMORY, 1 / self.steps)
        self.mean_loss += weight * (loss - self.mean_loss)
        self.loss_noise += weight * (abs(loss - last_loss) - self.loss_noise)
        self.mean_rate += weight * (rate - self.mean_rate)
        self.mean_gain_per_rate += weight * (abs(gain) / rate - self.mean_gain_per_rate)
        self.best_loss = min(self.best_loss, self.mean_loss)
        self.best_loss += weight**2 * (self.mean_loss - self.best_loss)
        if self._is_fitted():
            # Nothing is left to overshoot, and the bonus alone would raise the rate without end.
            return 0.0
        return gain + rate * self._bonus_per_rate()

    def _is_fitted(self) -> bool:
        if self.first_loss is None:
            return False
        if math.isnan(self.first_loss):
            self.first_loss = self.mean_loss
        return 0 <= self.mean_loss < _FITTED_SHARE * self.first_loss

    def _bonus_per_rate(self) -> float:
        bonus = min(
            _BONUS * self.mean_gain_per_rate, _LARGEST_BONUS * abs(self.mean_loss) / self.mean_rate
        )
        if self.loss_noise:
            # Far above the best rate the gains turn chaotic and look harmless. The loss does not.
            setback = (self.mean_loss - self.best_loss) / self.loss_noise / _HALVING_SETBACK
            bonus /= 1 + setback * setback
        return bonus * _OPEN_ENDED_SHARE if self.open_ended else bonus
