"""PyGAD's `GA`, finding its own mutation probability. Needs `ratewise[pygad]`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratewise._extras import needs

with needs("pygad", "PyGAD"):
    import pygad

from ratewise._errors import InvalidArgumentError
from ratewise._evolution.credit import Outcome, Score, cost_of
from ratewise._evolution.parameters import default_range, mutation_parameters, require_start
from ratewise._evolution.steering import Steering, require_experiment, require_function
from ratewise._experiments.experiment import Experiment

__all__ = ["GA"]

_RATE = "mutation_probability"


class GA(pygad.GA):  # type: ignore[misc]
    """PyGAD's `GA`, with a `mutation_probability` of its own for each child.

    Tuning starts from the share of the genes that PyGAD would have mutated. The fitness may have
    several objectives. All other arguments are PyGAD's.

    Args:
        experiment: Its one range is that of the probability. Default: a new experiment, seeded from
            `random_seed`, at RATEWISE_SERVER or else in this process.
        cost: Given a child's genes, once it has been evaluated, returns what that cost, in any one
            unit. Default: all cost the same.
    """

    mutation: Callable[..., Any]
    mutation_probability: float | None

    def __init__(
        self,
        *args: Any,
        experiment: Experiment | None = None,
        cost: Callable[[Any], float] | None = None,
        **kwargs: Any,
    ) -> None:
        require_experiment(experiment)
        require_function("cost", cost)
        super().__init__(*args, **kwargs)
        self._cost = cost
        if (names := mutation_parameters(experiment, [_RATE], _RATE)) != [_RATE]:
            raise InvalidArgumentError(
                f"this GA tunes only {_RATE}, and the experiment is for {', '.join(names)}"
            )
        self._steering = Steering(experiment, names)
        start = self._usual_rate()
        if experiment is None:
            kind, bounds = default_range(_RATE, require_start(_RATE, start), self.num_genes)
            self._steering.plan(
                kind,
                {_RATE: bounds},
                seed=int(self.numpy_random_generator.randint(2**31 - 1)),
                round_size=max(self.num_offspring, 1),
                budget=self.num_offspring * self.num_generations or None,
                maximize=True,
            )
        self._scores: list[Score] = []
        self._origins: list[tuple[float, tuple[Score, ...]]] = []
        self._mutated_in = 0

    @property
    def experiment(self) -> Experiment | None:
        """The run's experiment. Unless one was given, None until the first children are made."""
        return self._steering.experiment

    def run_mutation(self) -> None:
        """PyGAD's step, with the children mutated one at a time."""
        operator, rate = self.mutation, self.mutation_probability
        self.mutation = partial(self._mutate_each, operator)
        try:
            super().run_mutation()
        finally:
            self.mutation, self.mutation_probability = operator, rate

    def cal_pop_fitness(self) -> NDArray[Any]:
        """PyGAD's step, which also reports the children of the generation that has just ended."""
        fitness: NDArray[Any] = super().cal_pop_fitness()
        errors = -np.asarray(fitness, float).reshape(len(fitness), -1)
        self._scores = [Score.of(row) for row in errors.tolist()]
        if self._origins and self.generations_completed > self._mutated_in:
            origins, self._origins = self._origins, []
            outcomes = []
            for i, (rate, parents) in enumerate(origins, start=-len(origins)):  # They come last.
                cost = cost_of(self._cost, self.population[i])
                outcomes.append(Outcome({_RATE: rate}, parents, self._scores[i], cost=cost))
            self._steering.report(outcomes)
        return fitness

    def _usual_rate(self) -> float:
        """Return the share of the genes that PyGAD would mutate, if a probability can set that."""
        kind = self.mutation_type
        if kind is None or kind == "adaptive":
            raise InvalidArgumentError(
                f"mutation_type={kind!r} has no single {_RATE} to tune: use 'random'"
            )
        if self.mutation_probability is not None:
            return self.mutation_probability
        if kind not in ("random", "polynomial"):
            raise InvalidArgumentError(
                f"this mutation_type uses a probability only if it is given one: set {_RATE} to"
                " where tuning should start. A function of your own must read it from the GA"
            )
        by_default = kind == "polynomial" and not self.mutation_control_explicitly_set
        return float((1 if by_default else self.mutation_num_genes) / self.num_genes)

    def _mutate_each(self, operator: Callable[..., Any], offspring: Any, *rest: Any) -> Any:
        if not len(offspring):
            return offspring
        crossed = self.crossover_type is not None  # Otherwise PyGAD copies from the population.
        candidates = (
            self.last_generation_parents_indices if crossed else range(len(self.population))
        )
        genomes, mutants, origins = self.population[candidates], [], []
        for i, rate in enumerate(self._steering.sample(len(offspring))[_RATE].tolist()):
            parents = (self._scores[candidates[k]] for k in _parents_of(offspring[i], genomes))
            origins.append((rate, tuple(parents)))
            self.mutation_probability = rate
            mutants.append(operator(offspring[i : i + 1].copy(), *rest))
        self._origins, self._mutated_in = origins, self.generations_completed
        return np.concatenate(mutants)


def _parents_of(child: NDArray[Any], candidates: NDArray[Any]) -> list[int]:
    """PyGAD keeps no record of them: take the nearest, and the nearest in the genes that differ."""
    try:
        gaps = np.abs(candidates.astype(float) - child.astype(float))
    except (TypeError, ValueError):
        gaps = 1.0 * (candidates != child)
    first = int(gaps.sum(axis=1).argmin())
    if not gaps[first].any():
        return [first]
    rest = gaps[:, gaps[first] > 0].sum(axis=1)
    rest[(gaps == gaps[first]).all(axis=1)] = np.inf
    return [first, int(rest.argmin())]
