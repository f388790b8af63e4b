"""The enumeration that runs beside evolution, and sends it the best that it meets.

Evolution needs a path of ever better programs. Many short solutions have none: with one instruction
changed, they are as wrong as any program. Those are found here.
"""

import collections

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Workers
from ratewise_gp.synthesis.representation import Rows, TypedPrograms
from ratewise_gp.typed.enumeration import Enumeration
from ratewise_gp.typed.grammar import Grammar

_CASES = 6
_MOST_EXPRESSIONS = 4_000_000  # for all outputs together, as those that are kept fill memory
_BATCH = 2000
_MOST_NEARLY_RIGHT = 20  # sent from one batch


class Scout:
    """Enumerates expressions for one output, on a few short examples.

    Attributes:
        count: How many expressions it has run. A resumed run repeats as many.
    """

    def __init__(
        self,
        programs: TypedPrograms,
        output: int,
        grammar: Grammar,
        workers: Workers,
        rng: np.random.Generator,
    ) -> None:
        types, rows = programs.examples.of_output(output)
        self._batches, self._workers = Enumeration(grammar, types[-1]).batches(_BATCH), workers
        self._scorer = programs.train.of_output(output, guides=True)
        self._most = _MOST_EXPRESSIONS // len(programs.examples.outputs)
        self._cases, self.count = _telling_cases(rows, rng), 0
        self._records = np.full(2 * len(self._cases) + 1, np.inf)

    @property
    def executions(self) -> int:
        return self.count * len(self._cases)

    def advance(self, count: int) -> Genomes:
        """Run about that many more, and return the promising ones."""
        found, end = Genomes.of([]), min(self.count + count, self._most)
        while self.count < end and (batch := next(self._batches, None)):
            expressions, hashes = batch
            errors = np.full((len(expressions), 2 * len(self._cases)), np.inf)
            task = self._scorer.task(expressions, self._cases, errors, hashes)
            self._workers.total(task, np.arange(len(expressions)), _BATCH // 4)
            self.count += len(expressions)
            if len(scored := np.flatnonzero(errors[:, 0] < np.inf)):
                found += expressions.take(scored[self._promising(errors[scored])])
        return found

    def _promising(self, errors: Floats) -> Words:
        """Choose those that set a record on an error or a guide, or are right as often as any."""
        wrong = np.count_nonzero(errors[:, : len(self._cases)], axis=1)
        measures = np.column_stack([errors, wrong])
        record_holders = measures.argmin(axis=0)[measures.min(axis=0) < self._records]
        self._records = np.minimum(self._records, measures.min(axis=0))
        nearly_right = np.flatnonzero(wrong <= min(self._records[-1], len(self._cases) // 2))
        return np.union1d(record_holders, nearly_right[:_MOST_NEARLY_RIGHT])


def _telling_cases(rows: Rows, rng: np.random.Generator) -> Words:
    """Choose examples that are quick to run but not trivial, with outputs that differ."""
    sizes = np.array([len(repr(row)) for row in rows]) + rng.random(len(rows))
    ranks = sizes.argsort().argsort() / len(rows)
    order = np.argsort(np.abs(ranks - 0.4) + 0.4 * rng.random(len(rows)))
    seen: collections.Counter[str] = collections.Counter()
    repeats = []
    for case in order:
        repeats.append(seen[repr(rows[case][-1])])
        seen[repr(rows[case][-1])] += 1
    return order[np.argsort(repeats, kind="stable")[:_CASES]]
