"""Scoring typed programs on examples."""

import copy
import threading
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.evolution.workers import Task
from ratewise_gp.typed.errors import NO_OUTPUT
from ratewise_gp.typed.genes import Gene
from ratewise_gp.typed.lockstep import MOST_LANES
from ratewise_gp.typed.memory import Data, Memory
from ratewise_gp.typed.words import MAX_LENGTH
from ratewise_gp.values.words import float_bits

_WORDS_PER_STEP = 4  # of heap, for each case
_WORDS_PER_ELEMENT = 100  # of the longest string or list in the examples
_MOST_WORDS = 1 << 20


class TypedScorer:
    """Gives a program an error for each output and case, with an output's cases side by side.

    Args:
        genes: What the numbers in a genome stand for.
        types: Of each row's inputs, and then of its outputs.
        rows: The cases.
        tolerances: For each output, the difference between floats that counts as none.
        step_limit: The longest sequence that a program may make, unless twice an example's is more.
    """

    penalty = NO_OUTPUT
    error_scale = 1.0
    runs_per_task = 2000

    def __init__(
        self,
        genes: Sequence[Gene],
        types: Sequence[int],
        rows: Sequence[Sequence[Any]],
        tolerances: Sequence[float],
        step_limit: int,
    ) -> None:
        self.cases, self._inputs = len(rows), len(types) - len(tolerances)
        self._data, self._thread, self._columns = Data(genes, types, rows), threading.local(), 1
        places = enumerate(tolerances, self._inputs)
        self._outputs = np.array(
            [[types[i], i, float_bits(within)] for i, within in places], np.int64
        )
        self._longest = min(MAX_LENGTH, max(step_limit, 2 * self._data.longest))
        words = _WORDS_PER_STEP * step_limit + _WORDS_PER_ELEMENT * self._data.longest
        self._allowance = min(words, _MOST_WORDS)

    def of_output(self, output: int, *, guides: bool) -> Self:
        """Return a scorer of single expressions. Their `guides` follow their errors."""
        part = copy.copy(self)
        part._outputs, part._columns = self._outputs[output : output + 1], 1 + guides
        return part

    def code(self, genomes: Genomes) -> Genomes:
        return genomes

    def width(self, cases: int) -> int:
        return cases * len(self._outputs) * self._columns

    def task(self, code: Genomes, cases: Words, errors: Floats, *hashes: Words) -> Task:
        """`lockstep.run` says what an array of `hashes` changes."""
        rows, sizes = self._data.rows[cases], code.sizes

        def score(chosen: Words) -> int:
            if not hasattr(self._thread, "memory"):
                limits = self._longest, self._allowance, MOST_LANES
                self._thread.memory = Memory(self._data, self._inputs, *limits)
            self._thread.memory.score(code, chosen, rows, self._outputs, errors, *hashes)
            return int(sizes[chosen].sum()) * len(cases)

        return score
