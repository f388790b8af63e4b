"""Between Python values and the machine's words."""

import numbers
import re
import struct
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Words
from ratewise_gp.evolution.genomes import MAX_GENES
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine import items
from ratewise_gp.push.machine.items import MAX_LENGTH, MAX_NUMBER
from ratewise_gp.push.machine.state import DATA
from ratewise_gp.values.types import TYPES, Value
from ratewise_gp.values.words import KIND_SHIFT, MAX_SIZE, PAYLOAD, SIZE_BITS, float_bits

_ELEMENT_TYPES = {"string": "char", "vector_integer": "integer", "vector_float": "float"}
_NUMBER_CLASSES = {"integer": numbers.Integral, "float": numbers.Real}
_NAMES = {entry.item: name for name, entry in INSTRUCTIONS.items()} | {
    items.CLOSE << KIND_SHIFT: "close"
}
_ITEMS = {name: item for item, name in _NAMES.items()}


class Data:
    """The words that a machine holds from the address `DATA` on: constants and cases.

    A machine works on a copy, and checks no address. So data that genes refer to is `sealed` once
    it has been copied, after which it can find words but not add any.
    """

    def __init__(self) -> None:
        self.sealed = False
        self.words: list[int] = []
        self._addresses: dict[tuple[int, ...], int] = {}

    def copy(self) -> "Data":
        other = Data()
        other.words, other._addresses = self.words.copy(), self._addresses.copy()
        return other

    def store(self, words: Iterable[int]) -> int:
        """Return the address of these words, which are added unless they are there already."""
        key = tuple(words)
        if key not in self._addresses:
            if self.sealed:
                raise InvalidArgumentError(
                    "a string or vector is not among the problem's constants"
                )
            self._addresses[key] = DATA + len(self.words)
            self.words.extend(key)
        return self._addresses[key]

    def value(self, type_name: str, value: Any, *, limited: bool = True) -> int:
        """Encode a value as its stack holds it. Expected outputs are not `limited`."""
        if type_name not in _ELEMENT_TYPES:
            return _scalar(type_name, value, limited)
        is_text = isinstance(value, str)
        if is_text != (type_name == "string") or not isinstance(value, Sequence | np.ndarray):
            raise InvalidArgumentError(f"{value!r} is not of type {type_name}")
        most = MAX_LENGTH if limited else MAX_SIZE
        if len(value) > most:
            raise InvalidArgumentError(
                f"a {type_name} of length {len(value)} is beyond the limit of {most}"
            )
        element = _ELEMENT_TYPES[type_name]
        address = self.store(
            map(ord, value) if is_text else (_scalar(element, x, limited) for x in value)
        )
        return TYPES.index(type_name) << KIND_SHIFT | address << SIZE_BITS | len(value)

    def item(self, type_name: str, value: Value) -> int:
        """Encode a value as a literal."""
        word, stack = self.value(type_name, value), TYPES.index(type_name)
        return stack << KIND_SHIFT | word & PAYLOAD if stack != items.FLOAT else word

    def row(self, types: Sequence[str], row: Any, number: int, *, expected: bool) -> list[int]:
        """Encode a case's inputs, or its `expected` outputs."""
        side = "output" if expected else "input"
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != len(types):
            raise InvalidArgumentError(
                f"row {number}: expected a list of {len(types)} {side}s, not {row!r}"
            )
        words: list[int] = []
        try:
            for name, x in zip(types, row, strict=True):
                words.append(self.value(name, x, limited=False) if expected else self.item(name, x))
        except ValueError as error:
            raise InvalidArgumentError(f"row {number}, {side} {len(words) + 1}: {error}") from None
        return words

    def genome(self, genes: Sequence[Gene], inputs: int) -> Words:
        if len(genes) > MAX_GENES:
            raise InvalidArgumentError(f"a genome has at most {MAX_GENES} genes, not {len(genes)}")
        return np.array([self._gene(gene, inputs) for gene in genes], np.int64)

    def _gene(self, gene: Gene, inputs: int) -> int:
        if isinstance(gene, Constant):
            return self.item(gene.type, gene.value)
        if gene in _ITEMS:
            return _ITEMS[gene]
        if not re.fullmatch("in[1-9][0-9]*", gene):
            raise InvalidArgumentError(f"unknown instruction {gene!r}")
        if int(gene[2:]) > inputs:
            raise InvalidArgumentError(f"there is no {gene}: the number of inputs is {inputs}")
        return items.INPUT << KIND_SHIFT | int(gene[2:]) - 1

    def genes(self, genome: Words) -> tuple[Gene, ...]:
        """Undo `genome`."""
        return tuple(decode_item(item, self.words, DATA) for item in genome.tolist())


def _scalar(type_name: str, value: Any, limited: bool) -> int:
    if type_name == "char" and isinstance(value, str) and len(value) == 1:
        return ord(value)
    is_boolean = isinstance(value, bool | np.bool_)
    if type_name == "boolean" and is_boolean:
        return int(value)
    is_number = isinstance(value, _NUMBER_CLASSES.get(type_name, ())) and not is_boolean
    if not is_number:
        raise InvalidArgumentError(f"{value!r} is not of type {type_name}")
    most = MAX_NUMBER if limited else 2**53 if type_name == "integer" else 1e300
    if not abs(value) <= most:
        raise InvalidArgumentError(f"{value} is beyond the limits of -{most} to {most}")
    if type_name == "integer":
        return int(value)
    return 0 if limited and abs(value) < items.MIN_FLOAT else float_bits(value)


def decode_value(type_name: str, word: int, words: Sequence[int] | Words, base: int = 0) -> Any:
    """Read a stack's value, given the `words` from the address `base` on."""
    if type_name in _ELEMENT_TYPES:
        begin = ((word & PAYLOAD) >> SIZE_BITS) - base
        content = words[begin : begin + (word & MAX_SIZE)]
        elements = [decode_value(_ELEMENT_TYPES[type_name], int(x), words) for x in content]
        return "".join(elements) if type_name == "string" else elements
    if type_name == "float":
        return struct.unpack("d", struct.pack("q", word))[0]
    return chr(word) if type_name == "char" else bool(word) if type_name == "boolean" else word


def decode_item(item: int, words: Sequence[int] | Words, base: int = 0) -> Gene:
    """Read any item but a block."""
    kind = item >> KIND_SHIFT
    if item in _NAMES:
        return _NAMES[item]
    if kind == items.INPUT:
        return f"in{(item & PAYLOAD) + 1}"
    if not items.FLOAT < kind < items.KINDS:
        kind = items.FLOAT
    elif kind <= items.CHAR:
        sign = 1 << KIND_SHIFT - 1
        item = (item & PAYLOAD ^ sign) - sign
    return Constant(TYPES[kind], decode_value(TYPES[kind], item, words, base))
