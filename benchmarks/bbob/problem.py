"""One instance of a BBOB function, and the score of a run on it."""

import ioh
import numpy as np

from ratewise_service.controllers.base import Floats

LOW, HIGH = -5.0, 5.0
TARGETS = np.logspace(2, -8, 51)
"""COCO's targets for the distance from the optimal value."""


class Problem:
    """Returns errors above the optimum, and keeps the best of the first `budget` evaluations."""

    def __init__(self, function: int, instance: int, dimensions: int, budget: int) -> None:
        self.dimensions, self.budget = dimensions, budget
        self.seed = (function * 1000 + instance) * 1000 + dimensions
        self.evaluations, self.best = 0, np.inf
        self._function = ioh.get_problem(function, instance, dimensions)
        self._optimum = self._function.optimum.y

    def __call__(self, points: Floats) -> Floats:
        errors = np.array(self._function(points.tolist())) - self._optimum
        if (left := self.budget - self.evaluations) > 0:
            self.best = min(self.best, np.fmin.reduce(errors[:left]))
        self.evaluations += len(points)
        return errors

    @property
    def finished(self) -> bool:
        return self.evaluations >= self.budget or self.best <= TARGETS[-1]

    @property
    def targets_reached(self) -> int:
        return int(np.count_nonzero(self.best <= TARGETS))
