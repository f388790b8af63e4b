"""The genetic algorithm: truncation selection, Gaussian mutation and one elite."""

from collections.abc import Callable, Iterator

import numpy as np

from ratewise import rewards_from_errors
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.rates import RATE, RateSource

TRUNCATION_SHARE = 10
"""Parents come from the best tenth: 10 individuals at the paper's size."""


class GaussianSearch:
    """A population of points. A point whose value is not finite has failed, and ranks last."""

    def __init__(
        self, evaluate: Callable[[Floats], Floats], points: Floats, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.points = points
        self._evaluate = evaluate
        self.errors = errors_of(evaluate, points)

    @classmethod
    def around(
        cls,
        evaluate: Callable[[Floats], Floats],
        start: Floats,
        spread: float,
        children: int,
        seed: int | None,
    ) -> "GaussianSearch":
        """Draw the first population, which has a place for the elite."""
        rng = np.random.default_rng(seed)
        return cls(evaluate, rng.normal(start, spread, (children + 1, len(start))), rng)

    @property
    def best_error(self) -> float:
        return float(self.errors.min())

    def step(self, source: RateSource) -> Floats:
        """Make the next generation, and return the step sizes that its children were made with."""
        ranks, noise = self.draw(self.rng)
        size, before = len(self.points), self.errors
        ranking = before.argsort(kind="stable")
        parents = ranking[ranks]
        rates = source.sample(parents)[RATE]
        self.breed(ranks, noise * rates[:, None])
        errors = np.array([before[parents], self.errors[1:]])
        source.report(rewards_from_errors(*errors, error_scale=0), errors=errors)
        source.advance(np.concatenate([ranking[:1], np.arange(size, 2 * size - 1)]))
        return rates

    def draw(self, rng: np.random.Generator) -> tuple[Words, Floats]:
        """A generation's luck: the rank of each child's parent, and its mutation at step size 1."""
        size, dimensions = self.points.shape
        ranks = rng.integers(max(1, size // TRUNCATION_SHARE), size=size - 1)
        return ranks, rng.standard_normal((size - 1, dimensions))

    def breed(self, ranks: Words, mutations: Floats) -> None:
        """Replace the population by the elite and the children. A shallow copy is unaffected."""
        ranking = self.errors.argsort(kind="stable")
        self.points = self.points[np.concatenate([ranking[:1], ranking[ranks]])]
        self.points[1:] += mutations
        self.errors = np.concatenate(
            [self.errors[ranking[:1]], errors_of(self._evaluate, self.points[1:])]
        )

    def steps(self, source: RateSource, generations: int) -> Iterator[Floats]:
        for _ in range(generations):
            yield self.step(source)


def errors_of(evaluate: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Return the points' values, with infinity for each that is not finite."""
    # Exploration tries step sizes up to e^100, where overflow is expected.
    with np.errstate(all="ignore"):
        errors = evaluate(points)
    return np.where(np.isfinite(errors), errors, np.inf)
