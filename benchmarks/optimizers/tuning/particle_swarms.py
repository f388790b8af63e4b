"""Particle swarms from the parts of PySwarms, with coefficients for each particle and step."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.optimizers.problems import BOUND, bbob
from benchmarks.optimizers.rivals import Fixed
from benchmarks.optimizers.task import Columns, Control, Floats, Setting, Task
from ratewise import Range

os.environ["LOG_CFG"] = str(Path(__file__).with_name("pyswarms-logging.yaml"))
from pyswarms import backend
from pyswarms.backend.handlers import BoundaryHandler, VelocityHandler
from pyswarms.backend.topology import Star

PARTICLES, STEPS = 30, 200
CONSTRICTION = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
INERTIA, PULL = Range(0.2, 1.0, "linear"), Range(0.1, 2.5, "linear")


class FallingInertia(Fixed):
    """The inertia falls evenly from 0.9 to 0.4."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__({"w": 0.9})

    def learn(self, used: Columns, gains: Floats) -> None:
        self.setting["w"] -= 0.5 / STEPS


def ellipsoid(dimensions: int, seed: int) -> Callable[[Floats], Floats]:
    centre = np.random.default_rng([seed, 2]).uniform(-2, 2, dimensions)
    weights = np.geomspace(1, 1e3, dimensions)
    return lambda points: (points - centre) ** 2 @ weights


def fly(
    problem: Callable[[int, int], Callable[[Floats], Floats]],
    dimensions: int,
    control: Control,
    seed: int,
    *,
    against_own_best: bool = False,
) -> float:
    """A step's parent is the particle's last position, or else the best that it has seen."""
    np.random.seed(seed)
    errors_of, topology = problem(dimensions, seed), Star()
    bounds = np.full(dimensions, -BOUND), np.full(dimensions, BOUND)
    walls, speeds = BoundaryHandler("periodic"), VelocityHandler("unmodified")
    swarm = backend.create_swarm(PARTICLES, dimensions, bounds=bounds)
    swarm.pbest_cost = swarm.current_cost = errors_of(swarm.position)
    for _ in range(STEPS):
        swarm.best_pos, swarm.best_cost = topology.compute_gbest(swarm)
        used = control.sample_parameters(PARTICLES)
        swarm.options = CONSTRICTION | {name: values[:, None] for name, values in used.items()}
        start, before = swarm.position, swarm.current_cost
        if against_own_best:
            start, before = swarm.pbest_pos, swarm.pbest_cost
        swarm.velocity = topology.compute_velocity(swarm, (-2.0, 2.0), speeds, bounds)
        swarm.position = topology.compute_position(swarm, bounds, walls)
        swarm.current_cost = errors_of(swarm.position)
        moved = np.linalg.norm(swarm.position - start, axis=1)
        control.report(used, parent_errors=before, child_errors=swarm.current_cost, distances=moved)
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
    return swarm.pbest_cost.min()


def _task(
    run: Callable[[Control, int], float], parameters: dict[str, Range], far: Setting | None = None
) -> Task:
    return Task(
        run=run,
        parameters=parameters,
        kind="step-size",
        budget=PARTICLES * STEPS,
        floor=1e-12,
        customary={name: CONSTRICTION[name] for name in parameters},
        far=far,
        rule=("falling inertia", FallingInertia),
    )


TASKS = {
    "ellipsoid": _task(partial(fly, ellipsoid, 20), {"w": INERTIA}),
    "rastrigin": _task(
        partial(fly, partial(bbob, 3), 10),
        {"w": INERTIA, "c1": PULL, "c2": PULL},
        far=CONSTRICTION | {"c2": 0.149618},
    ),
    "different-powers-own-best": _task(
        partial(fly, partial(bbob, 14), 10, against_own_best=True),
        {"w": Range(0.0, 1.0, "linear")},
        far={"w": 0.07298},
    ),
}
