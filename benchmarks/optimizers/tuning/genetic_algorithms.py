"""Generational GAs in DEAP and PyGAD. A child is compared with its better parent."""

import array
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import ioh
import numpy as np
import pygad
from deap import base, tools

from benchmarks.optimizers.problems import bbob
from benchmarks.optimizers.task import Control, Floats, Task
from ratewise import Range

POPULATION, GENERATIONS = 40, 60
BITS, ITEMS = 200, 100
RATE = Range(1e-4, 0.5)


class _Error(base.Fitness):
    weights = (-1.0,)


class _Individual(array.array):
    def __init__(self, *_: Any) -> None:
        self.fitness = _Error()


def evolve(
    control: Control,
    population: list[_Individual],
    errors_of: Callable[[list[_Individual]], Floats],
    mutate: Callable[..., Any],
) -> float:
    """Tournaments of 3, two-point crossover for half of the pairs, and no elite."""
    errors = errors_of(population)
    best = errors.min()
    for _ in range(GENERATIONS):
        for individual, error in zip(population, errors.tolist(), strict=True):
            individual.fitness.values = (error,)
        parents = tools.selTournament(population, POPULATION, tournsize=3)
        before = [each.fitness.values[0] for each in parents]
        population = [_Individual(each.typecode, each) for each in parents]
        for i in range(0, POPULATION, 2):
            if random.random() < 0.5:
                tools.cxTwoPoint(population[i], population[i + 1])
                before[i] = before[i + 1] = min(before[i : i + 2])
        used = control.sample_parameters(POPULATION)
        ((name, values),) = used.items()
        for child, value in zip(population, values.tolist(), strict=True):
            mutate(child, **{name: value})
        errors = errors_of(population)
        control.report(used, parent_errors=before, child_errors=errors)
        best = min(best, errors.min())
    return best


def deap_bits(name: str, control: Control, seed: int) -> float:
    random.seed(seed)
    problem = ioh.get_problem(name, 1, BITS, ioh.ProblemClass.PBO)
    population = [_Individual("b", random.choices([0, 1], k=BITS)) for _ in range(POPULATION)]

    def errors_of(individuals: list[_Individual]) -> Floats:
        return problem.optimum.y - np.array(problem([each.tolist() for each in individuals]))

    return evolve(control, population, errors_of, tools.mutFlipBit)


def deap_rastrigin(control: Control, seed: int) -> float:
    random.seed(seed)
    function = bbob(3, 10, seed)
    points = np.random.default_rng(seed).uniform(-5, 5, (POPULATION, 10))
    population = [_Individual("d", point) for point in points]
    mutate = partial(tools.mutGaussian, mu=0.0, indpb=0.1)
    return evolve(control, population, lambda each: function(np.array(each)), mutate)


def pygad_knapsack(control: Control, seed: int) -> float:
    """PyGAD's default selection and elite. The error is the gap to the linear relaxation."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(10, 100, ITEMS)
    values, capacity = weights + rng.integers(-9, 30, ITEMS), weights.sum() / 2
    order = np.argsort(-values / weights)
    bound = np.interp(capacity, weights[order].cumsum(), values[order].cumsum())
    pending: dict[str, Any] = {}

    def fitness(ga: pygad.GA, packed: np.ndarray, indices: Any) -> Floats:
        return packed @ values - 5 * np.maximum(packed @ weights - capacity, 0) - bound

    def mutate(offspring: np.ndarray, ga: pygad.GA) -> np.ndarray:
        used = control.sample_parameters(len(offspring))
        parents = ga.last_generation_fitness[ga.last_generation_parents_indices]
        better = np.resize(np.maximum(parents, np.roll(parents, -1)), len(offspring))
        pending.update(rates=used, parent_errors=-better)
        return offspring ^ (rng.random(offspring.shape) < used["rate"][:, None])

    def report(ga: pygad.GA) -> None:
        control.report(**pending, child_errors=-ga.last_generation_fitness[1:])

    ga = pygad.GA(
        num_generations=GENERATIONS,
        num_parents_mating=POPULATION // 4,
        fitness_func=fitness,
        fitness_batch_size=POPULATION,
        initial_population=rng.integers(2, size=(POPULATION, ITEMS)),
        gene_type=int,
        mutation_type=mutate,
        on_generation=report,
        random_seed=seed,
        suppress_warnings=True,
    )
    ga.run()
    return -ga.last_generation_fitness.max()


TASKS = {
    "deap-one-max": Task(
        run=partial(deap_bits, "OneMax"),
        parameters={"indpb": RATE},
        kind="mutation-rate",
        budget=POPULATION * GENERATIONS,
        customary={"indpb": 1 / BITS},
        far={"indpb": 10 / BITS},
    ),
    "deap-ising-ring": Task(
        run=partial(deap_bits, "IsingRing"),
        parameters={"indpb": RATE},
        kind="mutation-rate",
        budget=POPULATION * GENERATIONS,
        customary={"indpb": 1 / BITS},
        far={"indpb": 0.1 / BITS},
    ),
    "deap-rastrigin": Task(
        run=deap_rastrigin,
        parameters={"sigma": Range(1e-3, 10.0)},
        kind="step-size",
        budget=POPULATION * GENERATIONS,
        floor=1e-8,
        customary={"sigma": 1.0},
        far={"sigma": 0.1},
    ),
    "pygad-knapsack": Task(
        run=pygad_knapsack,
        parameters={"rate": RATE},
        kind="mutation-rate",
        budget=(POPULATION - 1) * GENERATIONS,
        customary={"rate": 1 / ITEMS},
        far={"rate": 10 / ITEMS},
    ),
}
