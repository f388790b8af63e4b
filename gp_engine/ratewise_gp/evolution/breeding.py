"""One generation of PushGP: selection, mutation and evaluation."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution import selection
from ratewise_gp.evolution.evaluation import Evaluator, Population, Workers
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.variation import GenePool
from ratewise_gp.push.problem import Problem

# Each use of randomness has a stream of its own in each generation. So a checkpoint needs no
# generator's state, and a probe leaves the run as it was.
BREEDING, CASES, PROBING, SIMPLIFYING = range(4)

_DEFAULT_DOWNSAMPLE = 0.1
_MOST_CANDIDATES = 50
# For fitted problems, in the logarithm of the error. A worse child gives way to its parent.
_LEAST_GAIN, _WORST_SETBACK = 1e-3, 0.1


@dataclass(frozen=True, eq=False)
class Brood:
    children: Population
    rates: Floats
    rewards: Floats
    steps: int


class Breeder:
    def __init__(self, problem: Problem, settings: Settings, seed: int, workers: Workers) -> None:
        settings = replace(settings, selection=settings.selection or problem.selection)
        if settings.selection == "downsampled-lexicase":
            settings = replace(
                settings,
                selection="epsilon-lexicase" if "epsilon" in problem.selection else "lexicase",
                downsample=settings.downsample or _DEFAULT_DOWNSAMPLE,
            )
        self.problem, self.settings, self._seed = problem, settings, seed
        self.pool, self._workers = GenePool(problem), workers
        self.evaluate = Evaluator(problem, problem.train, self.pool.data, workers)

    def rng(self, stream: int, generation: int, *key: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self._seed, spawn_key=(stream, generation, *key))
        return np.random.default_rng(sequence)

    def cases(self, generation: int) -> Words | None:
        """Return the training cases that a generation runs on, or None for all."""
        total = len(self.problem.train)
        count = max(1, round(total * (self.settings.downsample or 1)))
        if count == total:
            return None
        return np.sort(self.rng(CASES, generation).choice(total, count, replace=False))

    def founders(self) -> Genomes:
        size, max_genes = self.settings.population, self.settings.max_genes
        rng = self.rng(BREEDING, 0)
        return self._refined(self.pool.random_genomes(size, max_genes, rng), rng)

    def breed(
        self,
        population: Population,
        generation: int,
        count: int,
        sample_rates: Callable[[Words], Floats],
        rng: np.random.Generator,
    ) -> Brood:
        """Make and score `count` children, who belong to `generation`."""
        parents = self._select(population, count, rng)
        rates = sample_rates(parents)
        genomes = self.pool.umad(population.genomes, parents, rates, rng, self.settings.max_genes)
        genomes = self._refined(genomes, rng)
        cases, steps = self.cases(generation), 0
        if cases is not None:  # a reward compares parent and child on the same cases
            distinct, parents = np.unique(parents, return_inverse=True)
            population = self.evaluate(population.genomes.take(distinct), cases)
            steps = population.steps
        children = self.evaluate(genomes, cases, known=population)
        rewards = population.log_errors[parents] - children.log_errors
        if self.problem.fitter:
            # Fitting nudges even a clone's error, which is no merit of its rate.
            gains = np.log(population.totals[parents] / children.totals)
            rewards = np.where(np.abs(gains) < _LEAST_GAIN, 0.0, gains)
            children = children.replacing(gains < -_WORST_SETBACK, population, parents)
        return Brood(children, rates, rewards, steps + children.steps)

    def champion(self, population: Population, generation: int) -> tuple[Words, float, int]:
        """Return the best genome, its error on all training cases, and the steps it took."""
        steps = 0
        if self.cases(generation) is not None:
            perfect = np.count_nonzero(population.totals <= self.problem.threshold)
            ranking = np.argsort(population.totals, kind="stable")
            candidates = ranking[: np.clip(perfect, 1, _MOST_CANDIDATES)]
            population = self.evaluate(population.genomes.take(candidates))
            steps = population.steps
        best = int(population.totals.argmin())
        return population.genomes[best].copy(), float(population.totals[best]), steps

    def _refined(self, genomes: Genomes, rng: np.random.Generator) -> Genomes:
        fitter = self.problem.fitter
        return fitter.refine(genomes, self._workers, rng) if fitter else genomes

    def _select(self, population: Population, count: int, rng: np.random.Generator) -> Words:
        if self.settings.selection == "tournament":
            size = self.settings.tournament_size
            return selection.tournament(population.totals, count, rng, size)
        if self.settings.selection == "epsilon-lexicase":
            return selection.epsilon_lexicase(population.errors, count, rng)
        return selection.lexicase(population.errors, count, rng)
