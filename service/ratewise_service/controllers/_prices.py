"""Whether a rate decides what its outcomes cost, or the costs merely vary, as timings do."""

import math

import numpy as np

from ratewise_service.controllers.base import Floats, State

_FEWEST, _LEAST_CORRELATION, _LEAST_SLOPE = 20, 0.5, 0.1


class Prices:
    """A straight line through the logarithms of the costs, against the positions."""

    def __init__(self) -> None:
        self._moments = np.zeros((3, 3))

    def update(self, positions: Floats, costs: Floats) -> None:
        paid = costs > 0
        rows = np.array([np.ones(len(costs))[paid], positions[paid], np.log(costs[paid])])
        self._moments += (rows[:, None] * rows).sum(axis=2)

    @property
    def matter(self) -> bool:
        (n, x, y), (_, xx, xy), (_, _, yy) = self._moments.tolist()
        if n < _FEWEST:
            return False
        xx, xy, yy = max(xx - x * x / n, 1e-6), abs(xy - x * y / n), max(yy - y * y / n, 0.0)
        return bool(xy > _LEAST_SLOPE * xx and xy > _LEAST_CORRELATION * math.sqrt(xx * yy))

    def state(self) -> State:
        return {"moments": self._moments}

    def restore(self, state: State) -> None:
        self._moments[:] = state["moments"]
