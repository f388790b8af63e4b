"""What a run's losses say: how much there is to lose, and whether it has been lost."""

import math
from dataclasses import dataclass

_FIRST = 8  # So many losses make the first level.
_RECENT = 10  # The recent level is a running mean over about so many steps, or one window.
_ERRORS = 4.0  # A change counts once it is this many standard errors.
_RELAPSE = 0.7  # A collapse gives back this share of what was gained...
_LEAST_GAIN = 0.1  # ...if that was this share of the first level. Or else it doubles that level.


@dataclass
class Losses:
    """Levels of the loss. Only finite losses count.

    Attributes:
        size: The mean magnitude of the first losses.
        scatter: The variance of one loss about its level, from successive differences.
    """

    count: int = 0
    first: float = 0.0
    size: float = 0.0
    recent: float = 0.0
    best: float = math.inf
    last: float = 0.0
    scatter: float = 0.0

    def add(self, losses: list[float]) -> None:
        for loss in filter(math.isfinite, losses):
            self.count += 1
            if self.count <= _FIRST:
                self.first += (loss - self.first) / self.count
                self.size += (abs(loss) - self.size) / self.count
            if self.count > 1:
                # Limited, so that a blow-up cannot pass for scatter.
                change = min(abs(loss - self.last), max(self.size, 3 * math.sqrt(self.scatter)))
                self.scatter += (change**2 / 2 - self.scatter) / min(self.count - 1, 5 * _RECENT)
            self.recent += (loss - self.recent) / min(self.count, max(_RECENT, len(losses)))
            self.last = loss
        if self.count >= _FIRST:
            self.best = min(self.best, self.recent)

    @property
    def has_collapsed(self) -> bool:
        gained, lost = self.first - self.best, self.recent - self.best
        if self.count < 2 * _FIRST or not self.size or lost <= 2 * self._doubt:
            return False
        return lost > (_RELAPSE * gained if gained > _LEAST_GAIN * self.size else self.size)

    def describe_collapse(self) -> str:
        return f"the loss has risen from {self.best:.3g} to {self.recent:.3g}"

    def verdict(self) -> str | None:
        """What to tell the user at the end of a run, if anything."""
        if not (self._has_risen or self._has_stalled):
            return None
        return (
            f"the run has learned nothing: its loss went from {self.first:.3g} to"
            f" {self.recent:.3g}. Check the data and the labels, and compare with a run at a small"
            " fixed rate before you use this model"
        )

    @property
    def _has_stalled(self) -> bool:
        """Whether the loss is no lower than at first, and steady enough for that to show."""
        steady = self.count >= 4 * _FIRST and self._doubt < _LEAST_GAIN * self.size
        return steady and self.first - self.recent <= self._doubt / 2

    @property
    def _has_risen(self) -> bool:
        return self.count >= 2 * _FIRST and self.recent - self.first > 2 * self._doubt

    @property
    def _doubt(self) -> float:
        """How far the recent level may lie from the true one."""
        return _ERRORS * math.sqrt(self.scatter / (2 * _RECENT))
