"""Problems that several families share."""

from collections.abc import Callable

import ioh
import numba
import numpy as np

from benchmarks.optimizers.task import Floats, Ints

BOUND = 5.0
"""BBOB's variables lie within this of 0."""


def bbob(function: int, dimensions: int, seed: int) -> Callable[[Floats], Floats]:
    """One of 15 instances of a BBOB function, as each row's error above the optimum."""
    problem = ioh.get_problem(function, 1 + seed % 15, dimensions)
    optimum = problem.optimum.y
    return lambda points: np.array(problem(points.tolist())) - optimum


def cities(count: int, rng: np.random.Generator) -> Floats:
    """The distances between random points of the unit square."""
    points = rng.random((count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


@numba.njit(cache=True)
def tour_length(distances: Floats, tour: Ints) -> float:
    length = 0.0
    for i in range(len(tour)):
        length += distances[tour[i - 1], tour[i]]
    return length


def couplings(count: int, density: float, rng: np.random.Generator) -> Floats:
    """A spin glass: a symmetric matrix in which that share of the pairs has a Gaussian weight."""
    upper = np.triu(rng.normal(size=(count, count)) * (rng.random((count, count)) < density), 1)
    return upper + upper.T
