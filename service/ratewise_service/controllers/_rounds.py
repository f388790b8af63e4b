"""The size of a round: the caller's word for it, or else the typical size of the first reports."""

from statistics import median_high

import numpy as np

from ratewise_service.controllers.base import Setup, State

_REPORTS = 15


class Rounds:
    def __init__(self, setup: Setup) -> None:
        self.size, self._open = setup.round_size, setup.infer_round_size
        self._reports: list[int] = []

    def note(self, outcomes: int) -> bool:
        """Tell whether this report changes the size. After the first, it must halve or double."""
        if not self._open or len(self._reports) == _REPORTS:
            return False
        self._reports.append(outcomes)
        before, typical = self.size, median_high(self._reports)
        if len(self._reports) == 1 or not before / 2 < typical < before * 2:
            self.size = typical
        return self.size != before

    def state(self) -> State:
        return {"sizes": np.array([self.size, *self._reports], np.int64)}

    def restore(self, state: State) -> None:
        self.size, *self._reports = state["sizes"].tolist()
