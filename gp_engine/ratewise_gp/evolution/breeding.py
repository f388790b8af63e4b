"""One generation: selection, variation and evaluation."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.evaluation import Evaluator
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.selection import resolve_selection
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.evolution.simplification import simplify
from ratewise_gp.evolution.variation import find_variation
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.rates.base import Columns, RateSource

_MOST_CANDIDATES = 50  # for the best of a generation that ran on a sample of the cases


class Stream(IntEnum):
    """The uses of randomness, each of which gets a generator of its own in each generation.

    So a checkpoint needs no generator's state, and a probe leaves the run as it was.
    """

    BREEDING = 0
    CASES = 1
    PROBING = 2
    SIMPLIFYING = 3


@dataclass(frozen=True, eq=False)
class Offspring:
    """The children of one generation, with what each was made with and what it earned."""

    children: Population
    columns: Columns
    rewards: Floats
    steps: int  # made to score them, and their parents if the cases have changed
    # If some parents live on: each of `children` as an index into the old population and the young.
    survivors: Words | None = None
    errors: Floats | None = None  # two rows of totals: the parents', and the young's


class Breeder:
    """Makes the generations of one run.

    The loop asks once for the `founders`. Then, for each generation, it calls `breed` on the
    children of the last one, and `best_of` on the new children. This breeder remembers nothing
    between calls: each result follows from the arguments and the seed. A subclass that does
    remember has its `state` saved with the run.

    Attributes:
        settings: Those given, with the selection method spelled out.
        evaluate: Scores genomes on the training cases.
        children_per_rate: How many share each rate that a service gives.
    """

    children_per_rate = 1

    def __init__(
        self, representation: Representation, settings: Settings, seed: int, workers: Workers
    ) -> None:
        self._representation, self._seed, self._workers = representation, seed, workers
        self._select, self.settings = resolve_selection(settings, representation.selection)
        self._vary = find_variation(settings.variation)
        self.evaluate = Evaluator(representation.train, workers)

    def rng(self, stream: Stream, generation: int, *key: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self._seed, spawn_key=(stream, generation, *key))
        return np.random.default_rng(sequence)

    def cases(self, generation: int) -> Words | None:
        """Return the training cases that a generation runs on, or None for all."""
        total = self._representation.train.cases
        count = max(1, round(total * (self.settings.downsample or 1)))
        if count == total:
            return None
        return np.sort(self.rng(Stream.CASES, generation).choice(total, count, replace=False))

    @property
    def executions(self) -> int:
        """How many times it has run a program on a case, in this process."""
        return self.evaluate.executions

    def scored(self, genomes: Genomes, generation: int) -> Population:
        """Score the founders, or the genomes of a checkpoint, as that generation's."""
        return self.evaluate(genomes, self.cases(generation))

    def founders(self) -> Genomes:
        """Return the random genomes of generation 0."""
        representation, rng = self._representation, self.rng(Stream.BREEDING, 0)
        size, max_genes = self.settings.population, self.settings.max_genes
        genomes = representation.pool.random_genomes(size, max_genes, rng)
        return representation.develop(genomes, self._workers, rng)

    def breed(
        self,
        population: Population,
        generation: int,
        count: int,
        rates: RateSource,
        rng: np.random.Generator,
    ) -> Offspring:
        """Make and score `count` children, who belong to `generation`. It only samples `rates`."""
        representation, max_genes = self._representation, self.settings.max_genes
        parents = self._select(population, count, self.settings, rng)
        columns = rates.sample(parents)
        genomes = self._vary(
            population.genomes, parents, columns, representation.pool, max_genes, rng
        )
        genomes = representation.develop(genomes, self._workers, rng)
        cases, steps = self.cases(generation), 0
        if cases is not None:  # a reward compares parent and child on the same cases
            distinct, parents = np.unique(parents, return_inverse=True)
            population = self.evaluate(population.genomes.take(distinct), cases)
            steps = population.steps
        children = self.evaluate(genomes, cases, known=population)
        rewards = representation.rewards(population, parents, children)
        errors = np.array([population.totals[parents], children.totals])
        if (rejected := rewards < representation.lowest_reward).any():
            children = children.replacing(rejected, population, parents)
        return Offspring(children, columns, rewards, steps + children.steps, errors=errors)

    def best_of(self, population: Population, generation: int) -> tuple[Words, float, int]:
        """Return the best genome, its error on all training cases, and the steps it took."""
        steps = 0
        if self.cases(generation) is not None:
            perfect = np.count_nonzero(population.totals <= self._representation.threshold)
            ranking = np.argsort(population.totals, kind="stable")
            candidates = ranking[: np.clip(perfect, 1, _MOST_CANDIDATES)]
            population = self.evaluate(population.genomes.take(candidates))
            steps = population.steps
        best = int(population.totals.argmin())
        return population.genomes[best].copy(), float(population.totals[best]), steps

    def has_solved(self, error: float, generation: int) -> bool:
        """Tell whether the run is over, given the error of its best."""
        return error <= self._representation.threshold

    def is_better(self, error: float, before: float) -> bool:
        """Tell whether what `best_of` found replaces the best of the run."""
        return error < before

    def shortened(self, genome: Words, trials: int) -> Words:
        """Return the best of the run, without the genes that it does not need."""
        threshold, rng = self._representation.threshold, self.rng(Stream.SIMPLIFYING, 0)
        return simplify(genome, self.evaluate, threshold, trials, rng)

    def state(self) -> Any:
        """Return what it remembers, as JSON values for a checkpoint."""
        return None

    def restore(self, state: Any) -> None:
        """Go on from what `state` returned."""
