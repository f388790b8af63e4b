"""Noticing a training loop that steps the scheduler at the wrong pace."""

import sys

from ratewise._pytorch import ranks

_PERSISTENT = 5
_IDLE_CALLS = 50


class Pacing:
    """Counts the scheduler's steps between the optimizer's, and names a fault that persists.

    A few calls too many are usual: a GradScaler skips steps, and Accelerate steps a scheduler once
    for each process.
    """

    def __init__(self) -> None:
        self._calls: int | None = None
        self._idle = self._too_few = self._too_many = 0

    def scheduler_stepped(self) -> str | None:
        if self._calls is not None:
            self._calls += 1
            return None
        self._idle += 1
        if self._idle < _IDLE_CALLS * ranks.count():
            return None
        return "step() is being called, but this scheduler's optimizer has never stepped"

    def optimizer_stepped(self) -> str | None:
        calls, self._calls = self._calls, 0
        if calls is None:
            return None
        usual = ranks.count() if "accelerate" in sys.modules else 1
        self._too_few = self._too_few + 1 if not calls else 0
        self._too_many = self._too_many + 1 if calls not in (0, 1, usual) else 0
        if self._too_few >= _PERSISTENT:
            return (
                "the optimizer steps without scheduler.step(), as when that is called once an"
                " epoch. Call it after every optimizer step, and count those in total_steps"
            )
        if self._too_many >= _PERSISTENT:
            return (
                f"step() is called {calls} times for each optimizer step, as when it is called for"
                " every micro-batch. Call it after every optimizer step only, and count those in"
                " total_steps"
            )
        return None
