"""The one interface through which every optimizer here gets its mutation rates."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray


class RateSource(Protocol):
    """Each generation calls `sample`, `report` and `advance`, once each and in that order."""

    def sample(self, parents: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return a positive rate for each child, given its parent's index in the population."""

    def report(self, rewards: NDArray[np.float64]) -> None:
        """Learn each child's reward: higher is better, and NaN is a failed child."""

    def advance(self, survivors: NDArray[np.int64]) -> None:
        """Note the next population, as indices into the old one followed by the children."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        """Return plain arrays for a checkpoint taken between generations."""

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """Continue from a checkpoint."""
