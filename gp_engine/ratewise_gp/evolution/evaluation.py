"""The errors of a population, computed on several threads and only once for equal programs."""

import collections
import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import pointer
from ratewise_gp.compiling.jit import kernel
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.problem import Cases, Problem
from ratewise_gp.push.scorers import Task, runner_for

_HUGE = 1e150  # the product of two of these is still finite


@dataclass(frozen=True, eq=False)
class Population:
    genomes: Genomes
    code: Genomes  # the genomes without the genes that cannot matter
    errors: Floats  # a row per individual; a column per case and output
    totals: Floats
    log_errors: Floats  # each row's mean of log(1 + error / error_scale)
    steps: int  # Push steps made to find the errors

    def replacing(self, chosen: NDArray[np.bool_], other: "Population", by: Words) -> "Population":
        """Put individual `by[i]` of `other` in each `chosen` place `i`."""
        indices = np.where(chosen, len(chosen) + by, np.arange(len(chosen)))
        return Population(
            (self.genomes + other.genomes).take(indices),
            (self.code + other.code).take(indices),
            np.where(chosen[:, None], other.errors[by], self.errors),
            np.where(chosen, other.totals[by], self.totals),
            np.where(chosen, other.log_errors[by], self.log_errors),
            self.steps,
        )


class Workers:
    """The calling thread and `threads - 1` more, which take chunks of work as they come free."""

    def __init__(self, threads: int) -> None:
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(max(1, self._helpers), "ratewise-push")

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def total(self, task: Task, indices: Words, chunk: int) -> int:
        """Return the sum of `task` over chunks of `indices`."""
        chunks = collections.deque(indices[i : i + chunk] for i in range(0, len(indices), chunk))

        def drain() -> int:
            total = 0
            while True:
                try:
                    taken = chunks.popleft()
                except IndexError:
                    return total
                total += task(taken)

        futures = [self._pool.submit(drain) for _ in range(min(self._helpers, len(chunks) - 1))]
        try:
            own = drain()
        finally:
            chunks.clear()
            wait(futures)
        return own + sum(future.result() for future in futures)


class Evaluator:
    """Scores genomes, whose strings and vectors lie in `constants`, on one set of cases."""

    def __init__(self, problem: Problem, cases: Cases, constants: Data, workers: Workers) -> None:
        self._problem, self._workers = problem, workers
        self._runner = runner_for(problem, cases, constants)
        self._all_cases = np.arange(len(cases))

    def __call__(
        self, genomes: Genomes, cases: Words | None = None, known: Population | None = None
    ) -> Population:
        """Score genomes on some or all cases. `known` was scored on the same ones."""
        cases = self._all_cases if cases is None else cases
        code, size = self._runner.code(genomes), len(genomes)
        errors = np.empty((size, self._runner.width(len(cases))))
        summary = np.empty((2, size))
        score = self._runner.task(code, cases, errors)
        scale, penalty = float(self._problem.error_scale), float(self._problem.outputs[0].penalty)

        def task(chosen: Words) -> int:
            steps = score(chosen)
            _summarise(errors, chosen, scale, penalty, summary)
            return steps

        # Where each genome's program first occurs; the known individuals have negative indices.
        before = len(known.code) if known else 0
        first = (known.code + code if known else code).first_equal()[before:] - before
        fresh = first == np.arange(size)
        chunk = max(1, self._runner.runs_per_task // len(cases))
        steps = self._workers.total(task, np.flatnonzero(fresh), chunk)
        if known:
            heirs = np.flatnonzero(first < 0)
            errors[heirs] = known.errors[first[heirs]]
            summary[:, heirs] = known.totals[first[heirs]], known.log_errors[first[heirs]]
        twins = np.flatnonzero(~fresh & (first >= 0))
        errors[twins], summary[:, twins] = errors[first[twins]], summary[:, first[twins]]
        return Population(genomes, code, errors, summary[0], summary[1], steps)


@kernel
def _summarise(errors: Floats, rows: Words, scale: float, penalty: float, summary: Floats) -> None:
    """Give missing errors the penalty, then write each row's total and mean logarithm."""
    columns = errors.shape[1]
    for row in rows:
        own = pointer(errors, row * columns)
        total, logarithm, product = 0.0, 0.0, 1.0
        for i in range(columns):
            if not own[i] < np.inf:
                own[i] = penalty
            total += own[i]
            # One logarithm of a product stands for those of its many factors.
            product *= min(1.0 + own[i] * (1.0 / scale), _HUGE)
            if product > _HUGE:
                logarithm += math.log(product)
                product = 1.0
        summary[0, row], summary[1, row] = total, (logarithm + math.log(product)) / columns
