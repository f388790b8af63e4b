"""A table as a problem for the engine."""

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.evaluation import Workers
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.push.machine.items import CLOSE, KIND_SHIFT
from ratewise_gp.push.problem import Cases, Erc, Output, Problem
from ratewise_gp.push.scorers import Task
from ratewise_gp.regression.kernels import scoring, tuning
from ratewise_gp.regression.phrases import Phrases
from ratewise_gp.regression.scaling import probes_near

EXACT = 1e-10  # the share of the target's variance that a solution may leave unexplained

_PARTS = 200  # selection sees the rows in at most this many groups
_ROWS_PER_TASK = 1 << 15
_LONGEST_CUT = 4
_FINAL_STEPS = 40


class TableFitter:
    """Fits formulas to `data`, which has a row for each scaled input and then the scaled target."""

    runs_per_task = _ROWS_PER_TASK

    def __init__(self, data: Floats, box: Floats, max_size: int) -> None:
        self._data, self._box, self._max_size = np.ascontiguousarray(data), box, max_size
        self._phrases = Phrases(data)
        self._prices = scoring.prices_for(len(box), data.shape[1])
        self._probes = probes_near(data[:-1], box)

    def problem(self) -> Problem:
        # A checkpoint knows its run by these, so they leave out digits that vary between machines.
        rows = self._data.T.round(6) + 0.0
        return Problem(
            name=f"table with formulas of size {self._max_size}",
            inputs=["float"] * (len(self._data) - 1),
            outputs=[Output("float", penalty=1e100)],
            train=Cases(rows[:, :-1], rows[:, -1:]),
            test=None,
            instructions=[],
            constants=[Erc("integer", range(len(self._phrases)))],
            max_initial_size=8,
            threshold=EXACT,
            selection="epsilon-lexicase",
            fitter=self,
        )

    def width(self, cases: int) -> int:
        return min(cases, _PARTS)

    def code(self, genomes: Genomes) -> Genomes:
        kept = genomes.genes != CLOSE << KIND_SHIFT
        return Genomes(genomes.genes[kept], offsets_of(kept.astype(np.int64))[genomes.offsets])

    def task(self, code: Genomes, cases: Words, errors: Floats) -> Task:
        work = self._data.take(cases, axis=1), self._probes, self._prices, errors
        sizes = code.sizes

        def score(chosen: Words) -> int:
            scoring.score(code.genes, code.offsets, chosen, *work)
            return int(sizes[chosen].sum()) * len(cases)

        return score

    def refine(self, genomes: Genomes, workers: Workers, rng: np.random.Generator) -> Genomes:
        """Spell out the new phrases, take a step towards better constants, and prune."""
        dampings = 10 ** rng.uniform(-4, 0, len(genomes))
        genomes = self._phrases.spell_out(genomes, rng)
        return self._tuned(genomes, self._data, dampings, 1, workers)

    def finish(self, genome: Words, data: Floats) -> Words:
        """Cut out every stretch of genes that does not pay, then tune on all of `data`."""
        with Workers(1) as workers:

            def tuned(genomes: list[Words], data: Floats, steps: int) -> Genomes:
                dampings = np.full(len(genomes), 1e-3)
                return self._tuned(Genomes.of(genomes), data, dampings, steps, workers)

            while True:
                whole = tuned([genome], self._data, _FINAL_STEPS)
                cuts = [
                    np.delete(whole[0], slice(at, at + length))
                    for at in range(len(whole[0]))
                    for length in range(1, _LONGEST_CUT + 1)
                ]
                trials = whole + tuned(cuts, self._data, 4)
                code, errors = self.code(trials), np.empty((len(trials), 1))
                self.task(code, np.arange(self._data.shape[1]), errors)(np.arange(len(trials)))
                errors[1:][code.sizes[1:] >= code.sizes[0]] = np.inf
                if (best := int(errors.argmin())) == 0:
                    return self.code(tuned([whole[0]], np.ascontiguousarray(data), _FINAL_STEPS))[0]
                genome = trials[best]

    def _tuned(
        self, genomes: Genomes, data: Floats, dampings: Floats, steps: int, workers: Workers
    ) -> Genomes:
        refined = np.empty((len(genomes), 2 * self._max_size), np.int64)
        sizes = np.empty(len(genomes), np.int64)
        work = data, self._box, self._prices, dampings, steps, refined, sizes

        def task(chosen: Words) -> int:
            tuning.refine(genomes.genes, genomes.offsets, chosen, *work)
            return 0

        workers.total(task, np.arange(len(genomes)), max(1, _ROWS_PER_TASK // data.shape[1]))
        return Genomes(refined[np.arange(refined.shape[1]) < sizes[:, None]], offsets_of(sizes))
