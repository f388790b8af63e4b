"""One rate for the whole run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


class FixedRate:
    """A rate source that learns nothing."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def sample(self, parents: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.full(len(parents), self.rate)

    def report(self, rewards: NDArray[np.float64]) -> None:
        pass

    def advance(self, survivors: NDArray[np.int64]) -> None:
        pass

    def state(self) -> Mapping[str, NDArray[Any]]:
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        pass
