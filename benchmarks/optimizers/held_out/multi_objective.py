"""NSGA-II in pymoo and DEAP, through the integrations, which decide what an outcome is."""

import array
import random
from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from deap import algorithms, base, tools
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

import ratewise.deap
import ratewise.pymoo
from benchmarks.optimizers.task import Control, Task
from ratewise import Experiment, Range

POPULATION, GENERATIONS, ITEMS = 32, 40, 100
RATE = Range(1e-3, 1.0)


class _RivalExperiment(Experiment):
    """What the integrations take for an experiment. These rivals learn nothing."""

    def __init__(self, control: Control, parameters: Mapping[str, Range]) -> None:
        self.sample_parameters = control.sample_parameters
        self.settings = SimpleNamespace(
            parameters=parameters, round_size=POPULATION, error_scale=0, maximize=False
        )

    def _send(self, *_: Any) -> None:
        pass


def _experiment(control: Control, parameters: Mapping[str, Range]) -> Experiment:
    return control if isinstance(control, Experiment) else _RivalExperiment(control, parameters)


def with_pymoo(name: str, parameters: Mapping[str, Range], control: Control, seed: int) -> float:
    """The error is the inverted generational distance from the true front."""
    problem = get_problem(name)
    algorithm = ratewise.pymoo.NSGA2(POPULATION, experiment=_experiment(control, parameters))
    found = minimize(problem, algorithm, ("n_gen", GENERATIONS + 1), seed=seed).F
    if problem.n_obj == 2:
        return IGD(problem.pareto_front())(found)
    directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions=12)
    return IGD(problem.pareto_front(directions))(found)


class _ValueAndWeight(base.Fitness):
    weights = (1.0, -1.0)


class _Packing(array.array):
    def __init__(self, *_: Any) -> None:
        self.fitness = _ValueAndWeight()

    def clone(self) -> "_Packing":
        other = _Packing("b", self)
        other.fitness.wvalues = self.fitness.wvalues
        return other


def with_deap(control: Control, seed: int) -> float:
    """A knapsack's value against its weight. The error is the hypervolume that is missing."""
    random.seed(seed)
    items = np.random.default_rng(seed).uniform(1, 10, (2, ITEMS))
    items /= items.sum(axis=1, keepdims=True)
    toolbox = base.Toolbox()
    toolbox.register("clone", _Packing.clone)
    toolbox.register("evaluate", lambda packed: (items @ packed).tolist())
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=1 / ITEMS)
    toolbox.register("select", tools.selNSGA2, nd="log")
    ratewise.deap.tune(toolbox, _experiment(control, {"indpb": RATE}))
    population = [_Packing("b", random.choices([0, 1], k=ITEMS)) for _ in range(POPULATION)]
    sizes = POPULATION, POPULATION
    algorithms.eaMuPlusLambda(population, toolbox, *sizes, 0.3, 0.7, GENERATIONS, verbose=False)
    return 1 - HV(ref_point=[0, 1])(-np.array([each.fitness.wvalues for each in population]))


_SPREAD = {"prob_var": RATE, "eta": Range(1.0, 300.0)}

TASKS = {
    "pymoo-dtlz2": Task(
        run=partial(with_pymoo, "dtlz2", {"prob_var": RATE}),
        parameters={"prob_var": RATE},
        kind="mutation-rate",
        budget=round(0.9 * POPULATION * GENERATIONS),
        floor=1e-8,
        customary={"prob_var": 1 / 10},
        far={"prob_var": 1.0},
    ),
    "pymoo-zdt4": Task(
        run=partial(with_pymoo, "zdt4", _SPREAD),
        parameters=_SPREAD,
        kind="mutation-rate",
        budget=round(0.9 * POPULATION * GENERATIONS),
        floor=1e-8,
        customary={"prob_var": 1 / 10, "eta": 20.0},
        far={"prob_var": 1.0, "eta": 20.0},
    ),
    "deap-knapsack": Task(
        run=with_deap,
        parameters={"indpb": RATE},
        kind="mutation-rate",
        budget=round(0.7 * POPULATION * GENERATIONS),
        customary={"indpb": 1 / ITEMS},
        far={"indpb": 0.1 / ITEMS},
    ),
}
