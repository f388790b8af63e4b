"""Whole minimizers with their default settings, each run until the problem is finished."""

import warnings

import numpy as np

from benchmarks.bbob.problem import HIGH, LOW, Problem

BUDGET = 10_000


def ratewise_gp(problem: Problem) -> None:
    from ratewise_gp import minimize
    from ratewise_gp.minimization.api import BOX_POPULATION
    from ratewise_service import embedded

    with embedded() as client:
        minimize(
            problem,
            bounds=[(LOW, HIGH)] * problem.dimensions,
            vectorized=True,
            generations=problem.budget // BOX_POPULATION - 1,
            client=client,
            seed=problem.seed,
            callback=lambda *_: problem.finished,
        )


def scipy(problem: Problem) -> None:
    """Its test of convergence is off, or it would stop long before the budget is spent."""
    from scipy.optimize import differential_evolution

    differential_evolution(
        lambda point: problem(point[None])[0],
        [(LOW, HIGH)] * problem.dimensions,
        tol=0,
        polish=False,
        rng=problem.seed,
        callback=lambda intermediate_result: problem.finished,
    )


def cma(problem: Problem) -> None:
    """With restarts that double the population (IPOP). BBOB is defined beyond the box too."""
    with warnings.catch_warnings(action="ignore"):
        from cma import CMAEvolutionStrategy

    rng, options = np.random.default_rng(problem.seed), {"verbose": -9}
    while not problem.finished:
        options["seed"] = int(rng.integers(1, 2**31))
        search = CMAEvolutionStrategy(rng.uniform(-4, 4, problem.dimensions), 2.0, options)
        while not (problem.finished or search.stop()):
            points = search.ask()
            search.tell(points, problem(np.array(points)).tolist())
        options["popsize"] = 2 * search.popsize
