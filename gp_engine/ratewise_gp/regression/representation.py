"""Formulas for a table, as the evolution loop sees them."""

from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.gene_pool import GenePool
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Representation
from ratewise_gp.evolution.workers import Task, Workers
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.genes import genes_from_json, genes_to_json
from ratewise_gp.regression.kernels import scoring, tuning
from ratewise_gp.regression.kernels.terms import NEW_TERM
from ratewise_gp.regression.operators import OPERATORS
from ratewise_gp.regression.phrases import Phrases
from ratewise_gp.regression.scaling import probes_near

_MOST_INITIAL_PHRASES = 7
_ROW_GROUPS = 200  # selection sees the rows in at most this many groups
_ROWS_PER_TASK = 1 << 15
_LEAST_GAIN = 1e-3  # in the logarithm of the error
_DAMPING_EXPONENTS = -4, 0  # a child's Levenberg-Marquardt damping lies between these powers of 10

# For `finish`: the longest stretch that it cuts, and how it tunes the whole and each cut.
_LONGEST_CUT = 4
_FINAL_DAMPING, _FINAL_STEPS, _STEPS_PER_CUT = 1e-3, 40, 4


class TableScorer:
    """Scores formulas as `kernels.scoring` describes. A case is a row of the table."""

    penalty = 1e100
    error_scale = 1.0
    runs_per_task = _ROWS_PER_TASK

    def __init__(self, data: Floats, probes: Floats, prices: Floats) -> None:
        self.cases = data.shape[1]
        self._data, self._probes, self._prices = data, probes, prices

    def code(self, genomes: Genomes) -> Genomes:
        kept = genomes.genes != NEW_TERM
        kept_before = offsets_of(kept.astype(np.int64))
        return Genomes(genomes.genes[kept], kept_before[genomes.offsets])

    def width(self, cases: int) -> int:
        return min(cases, _ROW_GROUPS)

    def task(self, code: Genomes, cases: Words, errors: Floats) -> Task:
        work = self._data.take(cases, axis=1), self._probes, self._prices, errors
        sizes = code.sizes

        def score(chosen: Words) -> int:
            scoring.score(code.genes, code.offsets, chosen, *work)
            return int(sizes[chosen].sum()) * len(cases)

        return score


class TableFormulas(Representation):
    """Sums of terms, whose weights are left to least squares.

    A genome is each term's postfix code, after a `NEW_TERM` gene. The pool has no such genes, only
    the numbers of phrases, which `develop` spells out.

    Args:
        data: A row for each scaled input, and then the target, with mean 0 and variance 1.
        box: Each input's lowest and highest value, between which a formula must be defined.
        max_size: The most genes in a formula's terms.
        operators: Those that new phrases may have.
    """

    test = None
    threshold = 0.0  # a close fit may be a long approximation, so the caller says when to stop
    selection = "epsilon-lexicase"
    lowest_reward = -0.1  # an error about a tenth above the parent's

    def __init__(self, data: Floats, box: Floats, max_size: int, operators: frozenset[str]) -> None:
        self._data, self._box, self._max_size = np.ascontiguousarray(data), box, max_size
        self._phrases = Phrases(data, operators)
        self._prices = scoring.prices_for(len(box), data.shape[1])
        self.name = f"table with formulas of size {max_size}"
        if operators != set(OPERATORS):
            self.name += f" and the operators {' '.join(sorted(operators))}"
        self.pool = GenePool([self._phrases.numbers()], _MOST_INITIAL_PHRASES + 1)
        self.train = TableScorer(self._data, probes_near(data[:-1], box), self._prices)

    def develop(self, genomes: Genomes, workers: Workers, rng: np.random.Generator) -> Genomes:
        """Spell out the new phrases, take a step towards better constants, and prune."""
        dampings = 10 ** rng.uniform(*_DAMPING_EXPONENTS, len(genomes))
        genomes = self._phrases.spell_out(genomes, rng)
        return self._tuned(genomes, dampings, 1, workers)

    def rewards(self, population: Population, parents: Words, children: Population) -> Floats:
        """The fall in the logarithm of the error, if it is more than tuning gives even a clone."""
        gains = np.log(population.totals[parents] / children.totals)
        return np.where(np.abs(gains) < _LEAST_GAIN, 0.0, gains)

    def description(self) -> Any:
        # Digits that vary between machines are left out, and adding 0 turns -0.0 into 0.0.
        rows = self._data.T.round(6) + 0.0
        inputs, targets = rows[:, :-1], rows[:, -1:]
        # Checkpoint format 1 fixes this list, with the constants in it. Nothing else reads them.
        return [
            ["float"] * len(self._box),
            [("float", "absolute", 1e100)],
            inputs,
            targets,
            [],
            [("integer", range(len(self._phrases)))],
            (2000, 1.0),
        ]

    def to_json(self, genes: Words) -> list[Any]:
        return genes_to_json(Data().genes(genes))

    def from_json(self, genes: list[Any]) -> Words:
        return Data().genome(genes_from_json(genes), len(self._box))

    def finish(self, genome: Words) -> Words:
        """Return a genome's code, less each stretch that does not pay, with tuned constants."""
        while True:
            whole = self._polished([genome], _FINAL_STEPS)
            cuts = [
                np.delete(whole[0], slice(at, at + length))
                for at in range(len(whole[0]))
                for length in range(1, _LONGEST_CUT + 1)
            ]
            trials = whole + self._polished(cuts, _STEPS_PER_CUT)
            if (best := self._best_shortening(trials)) == 0:
                break
            genome = trials[best]
        return self.train.code(whole)[0]

    def _best_shortening(self, trials: Genomes) -> int:
        """Return the index of the best trial, among the first and those shorter than it."""
        code, errors = self.train.code(trials), np.empty((len(trials), 1))
        score = self.train.task(code, np.arange(self.train.cases), errors)
        score(np.arange(len(trials)))
        errors[1:][code.sizes[1:] >= code.sizes[0]] = np.inf
        return int(errors.argmin())

    def _polished(self, genomes: list[Words], steps: int) -> Genomes:
        with Workers(1) as workers:
            dampings = np.full(len(genomes), _FINAL_DAMPING)
            return self._tuned(Genomes.of(genomes), dampings, steps, workers)

    def _tuned(self, genomes: Genomes, dampings: Floats, steps: int, workers: Workers) -> Genomes:
        """Repair genomes, tune their constants for some steps, and prune their terms."""
        refined = np.empty((len(genomes), 2 * self._max_size), np.int64)
        sizes = np.empty(len(genomes), np.int64)
        work = self._data, self._box, self._prices, dampings, steps, refined, sizes

        def task(chosen: Words) -> int:
            tuning.refine(genomes.genes, genomes.offsets, chosen, *work)
            return 0

        workers.total(task, np.arange(len(genomes)), max(1, _ROWS_PER_TASK // self.train.cases))
        is_gene = np.arange(refined.shape[1]) < sizes[:, None]
        return Genomes(refined[is_gene], offsets_of(sizes))
