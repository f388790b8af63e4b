"""A machine as Python sees it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.push.encoding import Data, decode_value
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, STACK_NAMES
from ratewise_gp.push.lockstep.lanes import LANE_WORDS
from ratewise_gp.push.lockstep.stepping import LOCKSTEP_HEAP_WORDS
from ratewise_gp.push.machine import state
from ratewise_gp.push.machine.limits import LIMITS
from ratewise_gp.push.machine.text import TEXT_MARGIN
from ratewise_gp.push.running import kernels

_FIRST_TEXT_WORDS = 16 * TEXT_MARGIN


def check_step_limit(step_limit: int) -> None:
    if not isinstance(step_limit, int) or not 1 <= step_limit <= state.MAX_STEPS:
        raise InvalidArgumentError(
            f"step_limit must be from 1 to {state.MAX_STEPS}, not {step_limit!r}"
        )


def positions(outputs: Sequence[str]) -> list[int]:
    """Return how far down its stack each output lies."""
    return [list(outputs[:i]).count(name) for i, name in enumerate(outputs)]


class Memory:
    """One machine's words, for one thread at a time.

    Without `printing` no text is kept, and cases run in lockstep if their `inputs` are counted.
    """

    def __init__(self, data: Data, step_limit: int, *, printing: bool, inputs: int = 0) -> None:
        check_step_limit(step_limit)
        self._data, self._step_limit = data.copy(), step_limit
        self._inputs = 0 if printing else inputs
        self._lanes = np.zeros(LANE_WORDS, np.int64)
        self._names = {
            state.NAMES + entry.opcode: self._data.value("string", name)
            for name, entry in INSTRUCTIONS.items()
            if printing
        }
        self._allocate(_FIRST_TEXT_WORDS if printing else 0)

    def _allocate(self, text_words: int) -> None:
        heap = state.DATA + len(self._data.words)
        text = heap + (self._step_limit + 1) * state.HEAP_WORDS_PER_STEP
        text += LOCKSTEP_HEAP_WORDS if self._inputs else 0
        self.words = np.zeros(text + text_words, np.int64)
        self._carries = np.empty(text_words + TEXT_MARGIN, np.int8)
        self.words[state.DATA : heap] = self._data.words
        self.words[list(self._names)] = list(self._names.values())
        self.words[[state.HEAP, state.TEXT, state.TEXT_END]] = heap, text, len(self.words)

    def score(
        self, genomes: Genomes, chosen: Words, cases: Words, outputs: Words, errors: Floats
    ) -> int:
        """Call `kernels.score`, with more room for text until it fits."""
        programs = genomes.genes, genomes.offsets, chosen
        work = *programs, cases, outputs, self._inputs, self._step_limit, errors
        while (steps := kernels.score(self.words, self._lanes, self._carries, *work)) < 0:
            self._allocate(4 * int(self.words[state.TEXT_END] - self.words[state.TEXT]))
        return steps

    def run(self, genome: Words, inputs: int) -> int:
        """Run a genome on the inputs at an address, and return the steps made."""
        self.words[[register for register, _ in LIMITS.values()]] = 0
        first, case = np.zeros(1, np.int64), np.array([inputs], np.int64)
        return self.score(Genomes.of([genome]), first, case, case[:0], np.empty((1, 0)))

    def limits_met(self) -> frozenset[str]:
        """Return the limits that changed a value or cut short the last `run`."""
        return frozenset(name for name, (register, _) in LIMITS.items() if self.words[register])

    def stack(self, name: str) -> list[int]:
        """Return a stack's words, top first."""
        index = STACK_NAMES.index(name)
        bottom = state.STACKS + index * state.STACK_WORDS
        words: list[int] = self.words[bottom : bottom + self.words[index]][::-1].tolist()
        return words

    def output(self, name: str, position: int) -> Any:
        """Return the printed text or a stack's value, or None if the stack is too short."""
        if name == "print":
            text = self.words[self.words[state.TEXT] : self.words[state.PRINTED]]
            return "".join(map(chr, text.tolist()))
        stack = self.stack(name)
        return decode_value(name, stack[position], self.words) if position < len(stack) else None
