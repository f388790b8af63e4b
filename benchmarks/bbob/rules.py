"""Ways to set the parameters of each trial, behind one interface."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

import ratewise
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats
from ratewise_service.experiments.axes import axis_of
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.report import Report
from ratewise_service.experiments.settings import resolve

SPREAD = 0.1
"""Of F and CR in JADE and SHADE."""


class Rule(Protocol):
    def sample(self, count: int, rng: np.random.Generator) -> Sequence[Floats]:
        """Return a column for each parameter."""

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        """`errors` has a row for the parents and one for the children."""


class Fixed:
    def __init__(self, *values: float) -> None:
        self._values = values

    def sample(self, count: int, rng: np.random.Generator) -> Sequence[Floats]:
        return [np.full(count, value) for value in self._values]

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        pass


class Shade:
    """Tanabe and Fukunaga (2013): a memory of each generation's gain-weighted means of F and CR."""

    def __init__(self, memory: int) -> None:
        self._means = np.full((2, memory), 0.5)
        self._updates = 0

    def sample(self, count: int, rng: np.random.Generator) -> Sequence[Floats]:
        mean_f, mean_cr = self._means[:, rng.integers(self._means.shape[1], size=count)]
        f = mean_f + SPREAD * rng.standard_cauchy(count)
        while (again := f <= 0).any():
            f[again] = mean_f[again] + SPREAD * rng.standard_cauchy(again.sum())
        return np.minimum(f, 1), (mean_cr + SPREAD * rng.standard_normal(count)).clip(0, 1)

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        if (weights := np.maximum(errors[0] - errors[1], 0)).any():
            self._means[:, self._updates % self._means.shape[1]] = _means(*columns, weights)
            self._updates += 1


class Jade(Shade):
    """Zhang and Sanderson (2009): moving averages of the successful F and CR, at the rate 0.1."""

    def __init__(self) -> None:
        super().__init__(memory=1)

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        if (weights := 1.0 * (errors[1] < errors[0])).any():
            self._means[:, 0] += 0.1 * (_means(*columns, weights) - self._means[:, 0])


class Learned:
    """What the service would answer for a new step-size experiment, without its log."""

    def __init__(self, settings: pb.Settings) -> None:
        settings = resolve(settings)
        self._learner = Learner(settings, [axis_of(each) for each in settings.parameters], 0)
        self._learner.history.add = lambda *_: None  # Only the dashboard reads it.

    def sample(self, count: int, rng: np.random.Generator) -> Sequence[Floats]:
        return self._learner.sample(count, rng)

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        self._learner.learn(Report(np.array([*columns, errors[0] - errors[1]]), distances, errors))


class Served:
    """An experiment in a service, for ranges."""

    def __init__(self, experiment: ratewise.Experiment) -> None:
        self._experiment = experiment
        self._sampled: Mapping[str, Floats] = {}

    def sample(self, count: int, rng: np.random.Generator) -> Sequence[Floats]:
        self._sampled = self._experiment.sample_parameters(count)
        return list(self._sampled.values())

    def learn(self, columns: Sequence[Floats], errors: Floats, distances: Floats | None) -> None:
        self._experiment.report(
            self._sampled, parent_errors=errors[0], child_errors=errors[1], distances=distances
        )


def _means(f: Floats, cr: Floats, weights: Floats) -> Floats:
    """The Lehmer mean of F and the arithmetic mean of CR."""
    return np.array([weights @ f**2 / (weights @ f), weights @ cr / weights.sum()])
