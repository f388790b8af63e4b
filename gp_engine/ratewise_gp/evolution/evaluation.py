"""The errors of a population, computed on several threads and only once for equal programs."""

import math

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import pointer
from ratewise_gp.compiling.jit import kernel
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.population import Population
from ratewise_gp.evolution.representation import Scorer
from ratewise_gp.evolution.workers import Workers

_HUGE = 1e150  # the product of two of these is still finite


class Evaluator:
    """Turns genomes into a `Population`, by running a scorer on the code that is new.

    Attributes:
        executions: How many times it has run a program on a case.
    """

    def __init__(self, scorer: Scorer, workers: Workers) -> None:
        self._scorer, self._workers = scorer, workers
        self._all_cases, self.executions = np.arange(scorer.cases), 0

    def __call__(
        self, genomes: Genomes, cases: Words | None = None, known: Population | None = None
    ) -> Population:
        """Score genomes on some or all cases. `known` was scored on the same ones."""
        cases = self._all_cases if cases is None else cases
        code, size = self._scorer.code(genomes), len(genomes)
        errors = np.empty((size, self._scorer.width(len(cases))))
        summary = np.empty((2, size))
        score = self._scorer.task(code, cases, errors)
        scale, penalty = float(self._scorer.error_scale), float(self._scorer.penalty)

        def task(chosen: Words) -> int:
            steps = score(chosen)
            _summarise(errors, chosen, scale, penalty, summary)
            return steps

        # Where each genome's program first occurs; the known individuals have negative indices.
        before = len(known.code) if known else 0
        first = (known.code + code if known else code).first_equal()[before:] - before
        fresh = first == np.arange(size)
        chunk = max(1, self._scorer.runs_per_task // len(cases))
        steps = self._workers.total(task, np.flatnonzero(fresh), chunk)
        self.executions += int(fresh.sum()) * len(cases)
        if known:
            inherited = np.flatnonzero(first < 0)
            errors[inherited] = known.errors[first[inherited]]
            summary[:, inherited] = (
                known.totals[first[inherited]],
                known.log_errors[first[inherited]],
            )
        repeated = np.flatnonzero(~fresh & (first >= 0))
        errors[repeated], summary[:, repeated] = (
            errors[first[repeated]],
            summary[:, first[repeated]],
        )
        return Population(genomes, code, errors, summary[0], summary[1], steps)


@kernel
def _summarise(errors: Floats, rows: Words, scale: float, penalty: float, summary: Floats) -> None:
    """Give missing errors the penalty, then write each row's total and mean logarithm."""
    columns = errors.shape[1]
    for row in rows:
        scores = pointer(errors, row * columns)
        total, logarithm, product = 0.0, 0.0, 1.0
        for i in range(columns):
            if not scores[i] < np.inf:
                scores[i] = penalty
            total += scores[i]
            # One logarithm of a product stands for those of its many factors.
            product *= min(1.0 + scores[i] * (1.0 / scale), _HUGE)
            if product > _HUGE:
                logarithm += math.log(product)
                product = 1.0
        summary[0, row], summary[1, row] = total, (logarithm + math.log(product)) / columns
