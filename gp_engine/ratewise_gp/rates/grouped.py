"""One rate for several children, for a search that makes millions of them in a minute."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates.base import Columns, RateSource


class GroupedRates:
    """Asks a source for one draw for each `size` children, and reports the best rewarded of them.

    That divides the service's work, its history and a checkpoint's by `size`. The source's rates
    must belong to no individual.
    """

    def __init__(self, source: RateSource, size: int) -> None:
        self._source, self._size = source, size

    def sample(self, parents: Words) -> Columns:
        columns = self._source.sample(parents[:: self._size])
        return {name: column.repeat(self._size)[: len(parents)] for name, column in columns.items()}

    def report(
        self, rewards: Floats, distances: Floats | None = None, errors: Floats | None = None
    ) -> None:
        groups = np.arange(len(rewards)) // self._size
        best = np.lexsort((-rewards, groups))[:: self._size]  # NaN sorts last
        self._source.report(rewards[best], errors=None if errors is None else errors[:, best])

    def advance(self, survivors: Words) -> None:
        """The rates belong to no individual."""

    def state(self) -> Mapping[str, NDArray[Any]]:
        return self._source.state()

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        self._source.restore(state)
