"""MAP-Elites, on the archive of pyribs.

A child is compared with the elite of the cell that it lands in, as that is whom it must beat.
Errors run from 0 to 1, and an empty cell has 1. The result is the mean over all cells.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from ribs.archives import GridArchive

from benchmarks.optimizers.task import Columns, Control, Floats, Task
from ratewise import Choice, Range

BATCH, BATCHES, CELLS, DIMENSIONS = 50, 80, 20, 12
SIGMA = Range(1e-3, 1.0)
OPERATORS = ["gaussian", "line", "crossover", "reset-one", "random"]

Domain = Callable[[Floats], tuple[Floats, Floats]]
"""From points of the unit cube to their errors, and their two measures from -1 to 1."""


def arm(points: Floats) -> tuple[Floats, Floats]:
    """A planar arm should reach every place with its joints as evenly bent as can be."""
    angles = (2 * np.pi * (points - 0.5)).cumsum(axis=1)
    hand = np.stack([np.cos(angles).mean(axis=1), np.sin(angles).mean(axis=1)], axis=1)
    return 2 * points.std(axis=1), hand


def projected(ripple: float, points: Floats) -> tuple[Floats, Floats]:
    """A shifted sphere, or Rastrigin's function. The measures are the means of the two halves."""
    x = 10.24 * points - 7.168
    errors = (x**2 + ripple * (1 - np.cos(2 * np.pi * x))).mean(axis=1) / (7.168**2 + 2 * ripple)
    return errors, 2 * points.reshape(len(points), 2, -1).mean(axis=2) - 1


def vary(parents: Floats, mates: Floats, used: Columns, rng: np.random.Generator) -> Floats:
    noise, along = rng.normal(size=parents.shape), rng.normal(size=(BATCH, 1)) * (mates - parents)
    if "operator" not in used:
        line = used["line"][:, None] if "line" in used else 0
        return parents + used["sigma"][:, None] * noise + line * along
    fresh, one = rng.random(parents.shape), rng.integers(DIMENSIONS, size=(BATCH, 1))
    children = [
        parents + 0.05 * noise,
        parents + 0.01 * noise + 0.2 * along,
        np.where(noise > 0, parents, mates),
        np.where(np.arange(DIMENSIONS) == one, fresh, parents),
        fresh,
    ]
    return np.select([used["operator"][:, None] == name for name in OPERATORS], children)


def illuminate(domain: Domain, control: Control, seed: int) -> float:
    rng = np.random.default_rng(seed)
    archive = GridArchive(
        solution_dim=DIMENSIONS, dims=[CELLS] * 2, ranges=[(-1, 1)] * 2, seed=seed + 10_000
    )
    points = rng.random((BATCH, DIMENSIONS))
    errors, measures = domain(points)
    archive.add(points, 1 - errors, measures)
    for _ in range(BATCHES):
        parents, mates = np.split(archive.sample_elites(2 * BATCH)["solution"], 2)
        used = control.sample_parameters(BATCH)
        points = vary(parents, mates, used, rng).clip(0, 1)
        errors, measures = domain(points)
        occupied, elites = archive.retrieve(measures)
        control.report(
            used,
            parent_errors=np.where(occupied, 1 - elites["objective"], 1),
            child_errors=errors,
            distances=np.linalg.norm(points - parents, axis=1),
        )
        archive.add(points, 1 - errors, measures)
    return 1 - archive.stats.qd_score / CELLS**2


TASKS = {
    "arm": Task(
        run=partial(illuminate, arm),
        parameters={"sigma": SIGMA},
        kind="step-size",
        budget=BATCH * BATCHES,
        customary={"sigma": 0.05},
        far={"sigma": 0.5},
    ),
    "sphere-iso-line": Task(
        run=partial(illuminate, partial(projected, 0.0)),
        parameters={"sigma": SIGMA, "line": Range(0.01, 2.0)},
        kind="step-size",
        budget=BATCH * BATCHES,
        customary={"sigma": 0.01, "line": 0.2},
        far={"sigma": 0.01, "line": 0.02},
    ),
    "rastrigin-operators": Task(
        run=partial(illuminate, partial(projected, 10.0)),
        parameters={"operator": Choice(OPERATORS)},
        budget=BATCH * BATCHES,
        customary={"operator": "gaussian"},
    ),
}
