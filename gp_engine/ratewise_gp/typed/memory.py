"""A machine as Python sees it: its data, and the values that it computes."""

import struct
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.typed import lockstep, words
from ratewise_gp.typed.errors import OUTPUT_FIELDS
from ratewise_gp.typed.genes import CONSTANT, Gene, Leaf, table_of
from ratewise_gp.typed.words import BOOLEAN, FAILED, FLOAT, LIST, MAX_INTEGER, MAX_LENGTH, STRING
from ratewise_gp.values.words import SIZE_BITS, float_bits

FAILURES = {
    words.FAILED: "an error, such as a division by zero or an index out of range",
    words.TOO_LARGE: f"a number beyond the limits (integers reach ±{MAX_INTEGER:,})",
    words.TOO_LONG: f"a string or list beyond the limit of {MAX_LENGTH:,} elements",
    words.TOO_SLOW: "the limit on its work",
    words.UNSUPPORTED: "a value that one of its instructions does not take",
}

_ALWAYS_KNOWN = 256  # code points
_NONE = np.empty(0, np.int64)


class Failure(int):
    """Stands for an output that a program did not give. It is a key of `FAILURES`."""


def or_none(outputs: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(None if isinstance(each, Failure) else each for each in outputs)


def beyond_limits(value: Any) -> str | None:
    """Say why the machine cannot hold a value, if it cannot."""
    if isinstance(value, Real):
        too_large = isinstance(value, int) and abs(value) > MAX_INTEGER
        return f"{value} is beyond the limit of ±{MAX_INTEGER:,}" if too_large else None
    if len(value) > MAX_LENGTH:
        return f"the length {len(value):,} is beyond the limit of {MAX_LENGTH:,}"
    return None if isinstance(value, str) else next(filter(None, map(beyond_limits, value)), None)


class Data:
    """Genes and cases as words, from which each thread makes its own `Memory`.

    Attributes:
        rows: The address of each case's values.
        longest: The most elements in any of their strings and lists.
    """

    def __init__(
        self, genes: Sequence[Gene], types: Sequence[int], rows: Sequence[Sequence[Any]]
    ) -> None:
        self.words: list[int] = []
        self.longest, self._text = 0, set(map(chr, range(_ALWAYS_KNOWN)))
        constants = [x for x in genes if isinstance(x, Leaf) and x.role == CONSTANT]
        table = table_of(genes, [self._word(x.result, x.value) for x in constants])
        self.table = self._store(table.ravel().tolist())
        encoded = [list(map(self._word, types, row)) for row in rows]
        self.rows = np.array([self._store(row) for row in encoded], np.int64)
        self.characters: dict[int, int] = {}
        while unknown := [char for char in self._text if ord(char) not in self.characters]:
            for char in unknown:  # its other cases may add more
                bits = sum(getattr(char, name)() << i for i, name in enumerate(words.CLASSES))
                cases = [self._word(STRING, x) for x in (char.upper(), char.lower(), char.title())]
                self.characters[ord(char)] = self._store([bits, *cases])

    def _store(self, content: list[int]) -> int:
        self.words += content
        return words.DATA + len(self.words) - len(content)

    def _word(self, kind: int, value: Any) -> int:
        if kind < STRING:
            return float_bits(value + 0.0) if kind == FLOAT else int(value)
        if kind == STRING:
            self._text.update(value)
            content = list(map(ord, value))
        else:
            content = [self._word(kind - LIST, each) for each in value]
        self.longest = max(self.longest, len(content))
        return self._store(content) << SIZE_BITS | len(content)


class Memory:
    """One machine, for one thread at a time. The system backs only the pages that are touched.

    Args:
        data: The genes and cases.
        inputs: How many of a case's values are inputs.
        longest: The most elements in a string or list that a program makes.
        allowance: The words of heap that a program may use for each case.
        lanes: The most cases that will run at once.
    """

    def __init__(self, data: Data, inputs: int, longest: int, allowance: int, lanes: int) -> None:
        self._inputs, heap = inputs, words.DATA + len(data.words)
        room = lockstep.STACK_WORDS + (inputs + allowance) * lanes + words.HEAP_MARGIN
        self._words = np.zeros(heap + room, np.int64)
        self._words[words.DATA : heap] = data.words
        places = words.CHARACTERS + np.array(list(data.characters))
        self._words[places] = list(data.characters.values())
        registers = [words.LONGEST, lockstep.TABLE, lockstep.HEAP, lockstep.ALLOWANCE]
        self._words[registers] = max(longest, data.longest), data.table, heap, allowance

    def score(
        self,
        code: Genomes,
        chosen: Words,
        rows: Words,
        outputs: Words,
        errors: Floats,
        hashes: Words = _NONE,
    ) -> None:
        """Call `lockstep.run`."""
        programs = code.genes, code.offsets, chosen
        lockstep.run(self._words, *programs, rows, self._inputs, outputs, errors, hashes)

    def outputs(self, code: Genomes, row: int, types: Sequence[int]) -> tuple[Any, ...]:
        """Run one program on the case at an address. Each output is a value or a `Failure`."""
        unscored = np.empty((0, OUTPUT_FIELDS), np.int64), np.empty((1, 0))
        self.score(code, np.zeros(1, np.int64), np.array([row], np.int64), *unscored)
        columns = self._words[self._words[lockstep.TOP] - np.arange(len(types))]
        return tuple(map(self._value, types, self._words[columns >> 1].tolist()))

    def _value(self, kind: int, word: int) -> Any:
        if word >= FAILED:
            return Failure(word)
        if kind == FLOAT:
            return struct.unpack("d", struct.pack("q", word))[0]
        if kind < STRING:
            return bool(word) if kind == BOOLEAN else word
        content = self._words[word >> SIZE_BITS :][: word & MAX_LENGTH].tolist()
        if kind == STRING:
            return "".join(map(chr, content))
        return [self._value(kind - LIST, each) for each in content]
