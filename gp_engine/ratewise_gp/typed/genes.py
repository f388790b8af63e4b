"""The genes of typed programs: as Python values, in JSON, and as a table for compiled code."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.typed.dispatch import LOOP_NUMBERS
from ratewise_gp.typed.library import INSTRUCTIONS
from ratewise_gp.typed.library.registry import MOST_ARGUMENTS, REDUCE, Instruction
from ratewise_gp.typed.words import TYPES

# The roles of genes without arguments, after those of instructions.
INPUT, CONSTANT, ITEM, TOTAL = range(REDUCE + 1, REDUCE + 5)
_LEAF_NAMES = {INPUT: "input", CONSTANT: "constant", ITEM: "item", TOTAL: "total"}

# The fields of a gene's row in the table. `VALUE` is an instruction's loop, an input's index or a
# constant's word. `LIFTED` has a bit for each argument.
ROLE, RESULT, ARITY, VALUE, KIND, LIFTED, ARGUMENTS = range(7)
FIELDS = ARGUMENTS + MOST_ARGUMENTS

MOST_GENES = 10_000  # in a program


@dataclass(frozen=True)
class Leaf:
    """An input (whose value is its index), a constant, or a block's `item` or `total`."""

    role: int
    result: int
    value: Any = None  # a list is held as a tuple

    arguments = ()

    @property
    def operation(self) -> str:
        return _LEAF_NAMES[self.role]

    @property
    def label(self) -> str:
        if self.role == CONSTANT:
            return json.dumps(self.value, separators=(" ", ""), ensure_ascii=False)
        return f"in{self.value + 1}" if self.role == INPUT else self.operation


Gene: TypeAlias = Instruction | Leaf


def gene_to_json(gene: Gene) -> Any:
    """Write an instruction's name, or a leaf as its role, type and value."""
    if isinstance(gene, Instruction):
        return gene.name
    value = list(gene.value) if isinstance(gene.value, tuple) else gene.value
    return [gene.operation, TYPES[gene.result], value]


def gene_from_json(saved: Any) -> Gene:
    """Undo `gene_to_json`. What is no gene raises a ValueError or a TypeError."""
    if isinstance(saved, str):
        if saved not in INSTRUCTIONS:
            raise ValueError(f"there is no instruction {saved!r:.80}")
        return INSTRUCTIONS[saved]
    name, type_name, value = saved
    role = INPUT + list(_LEAF_NAMES.values()).index(name)
    return Leaf(role, TYPES.index(type_name), tuple(value) if isinstance(value, list) else value)


def table_of(genes: Sequence[Gene], constants: Sequence[int] = ()) -> Words:
    """Return a row for each gene. `constants` has the words of the constants, in order."""
    table, words = np.zeros((len(genes), FIELDS), np.int64), iter(constants)
    for row, gene in zip(table, genes, strict=True):
        row[:VALUE] = gene.role, gene.result, len(gene.arguments)
        row[ARGUMENTS : ARGUMENTS + len(gene.arguments)] = gene.arguments
        if isinstance(gene, Instruction):
            bits = sum(each << i for i, each in enumerate(gene.lifted))
            row[VALUE:ARGUMENTS] = LOOP_NUMBERS.get(gene.name, 0), gene.kind, bits
        else:
            row[VALUE] = next(words, 0) if gene.role == CONSTANT else gene.value or 0
    return table


@inline
def field(table: Pointer, gene: int, which: int) -> int:
    value: int = table[gene * FIELDS + which]
    return value


@routine
def end_of(table: Pointer, code: Pointer, at: int) -> int:
    """Return where the expression that starts `at` ends. An instruction precedes its arguments."""
    missing = 1
    while missing:
        missing += field(table, code[at], ARITY) - 1
        at += 1
    return at
