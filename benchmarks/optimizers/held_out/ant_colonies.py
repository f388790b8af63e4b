"""Ant colonies, in which each ant has settings of its own.

An ant that builds a tour is compared with the best tour so far, which laid its trail. One in a
continuous space is compared with the solution that guided it.
"""

import numba
import numpy as np

from benchmarks.optimizers.problems import BOUND, bbob, cities, tour_length
from benchmarks.optimizers.task import Control, Floats, Ints, Task
from ratewise import Range

CITIES, ANTS, ROUNDS = 50, 15, 100
ARCHIVE, DIMENSIONS = 30, 10


@numba.njit(cache=True)
def _walk(appeal: Floats, trails: Floats, draws: Floats, daring: float, base: float) -> Ints:
    """Draw the next city by appeal with the chance `daring`, and else take the most appealing.

    With a `base`, each trail that is walked fades towards it.
    """
    tour = np.roll(np.arange(CITIES), int(draws[0, 0] * CITIES))
    weights = np.empty(CITIES)
    for i in range(1, CITIES):
        here, total, best = tour[i - 1], 0.0, i
        for k in range(i, CITIES):
            weights[k] = trails[here, tour[k]] * appeal[here, tour[k]]
            total += weights[k]
            best = k if weights[k] > weights[best] else best
        if draws[i, 0] < daring:
            left, best = draws[i, 1] * total - weights[i], i
            while left > 0 and best < CITIES - 1:
                best += 1
                left -= weights[best]
        tour[i], tour[best] = tour[best], tour[i]
        if base:
            trails[here, tour[i]] = trails[tour[i], here] = 0.9 * trails[here, tour[i]] + 0.1 * base
    return tour


def build_tours(control: Control, seed: int) -> float:
    """The MAX-MIN ant system tunes `beta`. The ant colony system tunes `daring`, its 1 - q0."""
    rng = np.random.default_rng(seed)
    distances = cities(CITIES, rng)
    nearness = -np.log(distances + np.eye(CITIES))
    best = _walk(np.exp(nearness), np.ones_like(distances), rng.random((CITIES, 2)), 0.0, 0.0)
    length = tour_length(distances, best)
    base, trails = 1 / (CITIES * length), None
    for _ in range(ROUNDS):
        used = control.sample_parameters(ANTS)
        colony_system = "daring" in used
        if trails is None:
            trails = np.full_like(distances, base if colony_system else 1 / length)
        betas, darings = used.get("beta", [2.0] * ANTS), used.get("daring", [1.0] * ANTS)
        tours = [
            _walk(np.exp(beta * nearness), trails, draws, daring, base * colony_system)
            for beta, daring, draws in zip(
                betas, darings, rng.random((ANTS, CITIES, 2)), strict=True
            )
        ]
        lengths = np.round([tour_length(distances, tour) for tour in tours], 9)
        control.report(used, parent_errors=round(length, 9), child_errors=lengths)
        if lengths.min() < length:
            best, length = tours[lengths.argmin()], lengths.min()
        edges = np.r_[best, np.roll(best, 1)], np.r_[np.roll(best, 1), best]
        if colony_system:
            trails[edges] = 0.9 * trails[edges] + 0.1 / length
        else:
            trails *= 0.8
            trails[edges] += 0.2 / length
            np.maximum(trails, 1 / (2 * CITIES * length), out=trails)
    return length


def sample_archive(control: Control, seed: int) -> float:
    """ACO for continuous domains: `xi` scales the archive's spread around a guiding solution."""
    rng, errors_of = np.random.default_rng(seed), bbob(7, DIMENSIONS, seed)
    points = rng.uniform(-BOUND, BOUND, (ARCHIVE, DIMENSIONS))
    errors = errors_of(points)
    weights = np.exp(-0.5 * (np.arange(ARCHIVE) / (0.1 * ARCHIVE)) ** 2)
    for _ in range(2 * ROUNDS):
        kept = errors.argsort(kind="stable")[:ARCHIVE]
        points, errors = points[kept], errors[kept]
        guides = rng.choice(ARCHIVE, ANTS, p=weights / weights.sum())
        spreads = np.abs(points[guides, None] - points).sum(axis=1) / (ARCHIVE - 1)
        used = control.sample_parameters(ANTS)
        ants = rng.normal(points[guides], used["xi"][:, None] * spreads).clip(-BOUND, BOUND)
        found, moved = errors_of(ants), np.linalg.norm(ants - points[guides], axis=1)
        control.report(used, parent_errors=errors[guides], child_errors=found, distances=moved)
        points, errors = np.concatenate([points, ants]), np.concatenate([errors, found])
    return errors.min()


TASKS = {
    "max-min": Task(
        run=build_tours,
        parameters={"beta": Range(0.1, 10.0, "linear")},
        budget=ANTS * ROUNDS,
        customary={"beta": 2.0},
        far={"beta": 0.2},
    ),
    "colony-system": Task(
        run=build_tours,
        parameters={"daring": Range(0.005, 1.0)},
        kind="mutation-rate",
        budget=ANTS * ROUNDS,
        customary={"daring": 0.1},
        far={"daring": 1.0},
    ),
    "continuous": Task(
        run=sample_archive,
        parameters={"xi": Range(0.05, 3.0)},
        kind="step-size",
        budget=2 * ANTS * ROUNDS,
        floor=1e-8,
        customary={"xi": 0.85},
        far={"xi": 0.085},
    ),
}
