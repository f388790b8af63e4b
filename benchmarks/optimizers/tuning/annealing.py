"""Simulated annealing, with geometric cooling. Each move's parent is the current state."""

from functools import partial

import numba
import numpy as np

from benchmarks.optimizers.problems import BOUND, bbob, cities, couplings, tour_length
from benchmarks.optimizers.rivals import SuccessRule
from benchmarks.optimizers.task import Control, Floats, Ints, Task
from ratewise import Choice, Range

MOVES = ["reverse", "insert", "swap", "swap-neighbours"]
STEP = Range(1e-4, 10.0)
BATCH, BATCHES = 50, 200
SPINS = 100


def allowances(hot: float, cold: float, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
    """How much worse each move may be and still pass Metropolis's test, by batch."""
    return np.geomspace(hot, cold, shape[0])[:, None] * rng.exponential(size=shape)


@numba.njit(cache=True)
def _move_tour(
    distances: Floats, tour: Ints, moves: Ints, places: Ints, allowed: Floats
) -> tuple[Floats, Floats]:
    parents, children = np.empty(len(moves)), np.empty(len(moves))
    length = tour_length(distances, tour)
    for step, move in enumerate(moves):
        i, j = places[step, 0], (places[step, 0] + places[step, 1]) % len(tour)
        trial = tour.copy()
        if move == 0:
            for k in range(min(i, j), max(i, j) + 1):
                trial[k] = tour[i + j - k]
        elif move == 1:
            way = 1 if j > i else -1
            for k in range(i, j, way):
                trial[k] = tour[k + way]
            trial[j] = tour[i]
        else:
            j = j if move == 2 else (i + 1) % len(tour)
            trial[i], trial[j] = tour[j], tour[i]
        parents[step], children[step] = length, tour_length(distances, trial)
        if children[step] - length <= allowed[step]:
            length = children[step]
            for k in range(len(tour)):
                tour[k] = trial[k]
    return parents, children


def anneal_tour(control: Control, seed: int) -> float:
    rng = np.random.default_rng(seed)
    distances, tour, best = cities(50, rng), rng.permutation(50), np.inf
    for allowed in allowances(0.3, 0.003, (BATCHES, BATCH), rng):
        used = control.sample_parameters(BATCH)
        moves = (used["move"][:, None] == MOVES).argmax(axis=1)
        places = rng.integers([0, 1], 50, (BATCH, 2))
        parents, children = _move_tour(distances, tour, moves, places, allowed)
        control.report(used, parent_errors=parents, child_errors=children)
        best = min(best, children.min())
    return best


@numba.njit(cache=True)
def _move_spins(
    weights: Floats, spins: Floats, flips: np.ndarray, energy: float, allowed: Floats
) -> tuple[Floats, Floats, float]:
    parents, children = np.empty(len(flips)), np.empty(len(flips))
    for step in range(len(flips)):
        flipped, change = np.flatnonzero(flips[step]), 0.0
        for i in flipped:
            for j in range(len(spins)):
                change -= 2 * spins[i] * weights[i, j] * spins[j]
            spins[i] *= -1
        parents[step], children[step] = energy, energy + change
        if change <= allowed[step]:
            energy += change
        else:
            for i in flipped:
                spins[i] *= -1
    return parents, children, energy


def anneal_spins(control: Control, seed: int) -> float:
    """A move flips each spin with some probability, so it may flip none."""
    rng = np.random.default_rng(seed)
    weights, spins = couplings(SPINS, 0.1, rng), rng.choice([-1.0, 1.0], SPINS)
    best = energy = spins @ weights @ spins / 2
    for allowed in allowances(3.0, 0.2, (BATCHES, BATCH), rng):
        used = control.sample_parameters(BATCH)
        flips = rng.random((BATCH, SPINS)) < used["rate"][:, None]
        parents, children, energy = _move_spins(weights, spins, flips, energy, allowed)
        control.report(
            used, parent_errors=parents, child_errors=children, distances=flips.sum(axis=1)
        )
        best = min(best, children.min())
    return best


def anneal_point(
    function: int, dimensions: int, shape: tuple[int, int], hot: float, control: Control, seed: int
) -> float:
    rng, errors_of = np.random.default_rng(seed), bbob(function, dimensions, seed)
    point = rng.uniform(-4, 4, (1, dimensions))
    best = error = errors_of(point)[0]
    for allowed in allowances(hot, hot / 1e4, shape, rng):
        used = control.sample_parameters(len(allowed))
        steps = used["step"][:, None] * rng.normal(size=(len(allowed), dimensions))
        parents, children = [], []
        for step, allowance in zip(steps, allowed, strict=True):
            trial = np.minimum(np.maximum(point + step, -BOUND), BOUND)
            parents.append(error)
            children.append(errors_of(trial)[0])
            if children[-1] - error <= allowance:
                point, error = trial, children[-1]
        moved = np.linalg.norm(steps, axis=1)
        control.report(used, parent_errors=parents, child_errors=children, distances=moved)
        best = min(best, *children)
    return best


def _continuous(
    function: int, dimensions: int, shape: tuple[int, int], hot: float, far: float
) -> Task:
    return Task(
        run=partial(anneal_point, function, dimensions, shape, hot),
        parameters={"step": STEP},
        kind="step-size",
        budget=shape[0] * shape[1],
        floor=1e-8,
        customary={"step": 0.5},  # A twentieth of the box.
        far={"step": far},
        rule=("one-fifth rule", lambda rng: SuccessRule("step", 0.5, STEP)),
    )


TASKS = {
    "tour": Task(
        run=anneal_tour,
        parameters={"move": Choice(MOVES)},
        budget=BATCH * BATCHES,
        customary={"move": "reverse"},
    ),
    "spin-glass": Task(
        run=anneal_spins,
        parameters={"rate": Range(0.001, 0.5)},
        kind="mutation-rate",
        budget=BATCH * BATCHES,
        customary={"rate": 1 / SPINS},
        far={"rate": 10 / SPINS},
    ),
    "rastrigin": _continuous(15, 5, (150, 20), hot=30.0, far=0.05),
    "rosenbrock-one-child": _continuous(8, 4, (500, 1), hot=100.0, far=5.0),
}
