"""One rate for the whole run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import RATE, Columns, OtherRatesError


class FixedRate:
    """A rate source that learns nothing."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def sample(self, parents: Words) -> Columns:
        return {RATE: np.full(len(parents), self.rate)}

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        pass

    def advance(self, survivors: Words) -> None:
        pass

    def state(self) -> Mapping[str, NDArray[Any]]:
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        if state:
            raise OtherRatesError
