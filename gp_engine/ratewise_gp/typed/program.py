"""A finished program, which can be printed, saved and run on new inputs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.tables.values import type_of
from ratewise_gp.typed.formats import ERRORS, FORMATS, is_format, meaning
from ratewise_gp.typed.genes import (
    CONSTANT,
    INPUT,
    ITEM,
    MOST_GENES,
    TOTAL,
    Gene,
    Leaf,
    gene_from_json,
    gene_to_json,
)
from ratewise_gp.typed.library.registry import APPLY, REDUCE, Instruction
from ratewise_gp.typed.memory import Data, Failure, Memory, beyond_limits
from ratewise_gp.typed.words import FAILED, LIST, MAX_INTEGER, MAX_LENGTH, TOO_LONG, TYPES
from ratewise_gp.values.types import Language

_WORK = 1 << 24  # words of heap for one case, which a run fills in well under a second
_AS_TEXT = {"char": "string", "print": "string"}

TYPED = Language(("char", *TYPES), MAX_INTEGER, beyond_limits, plain_backslashes=True)


def kind_of(type_name: str) -> int:
    """Return the number of a column's type. A character or printed text is a string here."""
    return TYPES.index(_AS_TEXT.get(type_name, type_name))


class Node(NamedTuple):
    """An expression."""

    gene: Gene
    arguments: tuple["Node", ...]

    def genes(self) -> Iterator[Gene]:
        yield self.gene
        for argument in self.arguments:
            yield from argument.genes()

    def run(self, inputs: tuple[str, ...], rows: Sequence[Sequence[Any]]) -> list[Any]:
        """Return each row's value or `Failure`. Python runs formats, and the machine the rest."""
        gene, genome = self.gene, tuple(self.genes())
        if isinstance(gene, Leaf):
            return [row[gene.value] if gene.role == INPUT else gene.value for row in rows]
        if not any(map(is_format, genome)):
            return [x for [x] in TypedProgram(genome, inputs, (TYPES[gene.result],)).run(rows)]
        given = list(zip(*(each.run(inputs, rows) for each in self.arguments), strict=True))
        if gene.label == "if":
            return [test if isinstance(test, Failure) else a if test else b for test, a, b in given]
        failures = [next((x for x in row if isinstance(x, Failure)), None) for row in given]
        sound = [row for row, failure in zip(given, failures, strict=True) if failure is None]
        results = iter(_applied(gene, sound))
        return [next(results) if failure is None else failure for failure in failures]


@dataclass(frozen=True)
class TypedProgram:
    """An expression for each output, with each instruction before its arguments.

    The machine trusts a program, so one whose types do not fit raises a ValueError here.
    """

    genome: tuple[Gene, ...]
    inputs: tuple[str, ...]  # the columns' types
    outputs: tuple[str, ...]

    def __post_init__(self) -> None:
        if len(self.genome) > MOST_GENES:
            raise ValueError(f"a program has at most {MOST_GENES} genes")
        self.expressions()

    def __str__(self) -> str:
        """Write it as Push is written: arguments first, and a block after its instruction."""
        return f"({' '.join(word for each in self.expressions() for word in _words(each))})"

    @property
    def version(self) -> int:
        """The first version of saved models that has all its instructions."""
        return 4 if any(map(is_format, self.genome)) else 3

    def expressions(self) -> list[Node]:
        genes = iter(self.genome)
        found = [self._read(genes, kind_of(name), {}) for name in self.outputs]
        if next(genes, None) is not None:
            raise ValueError("genes are left over")
        return found

    def run(self, rows: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
        """Return the outputs for each row of inputs, with a `Failure` for one that is missing."""
        rows = list(rows)
        if any(map(is_format, self.genome)):
            return list(zip(*(x.run(self.inputs, rows) for x in self.expressions()), strict=True))
        data = Data(self.genome, list(map(kind_of, self.inputs)), rows)
        memory = Memory(data, len(self.inputs), MAX_LENGTH, _WORK, lanes=1)
        code, types = Genomes.of([np.arange(len(self.genome))]), list(map(kind_of, self.outputs))
        return [memory.outputs(code, row, types) for row in data.rows.tolist()]

    def to_json(self) -> dict[str, Any]:
        genome = list(map(gene_to_json, self.genome))
        return {"inputs": list(self.inputs), "outputs": list(self.outputs), "genome": genome}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "TypedProgram":
        for name in saved["inputs"]:
            kind_of(name)
        genome = tuple(FORMATS.get(str(x)) or gene_from_json(x) for x in saved["genome"])
        return cls(genome, tuple(saved["inputs"]), tuple(saved["outputs"]))

    def _read(self, genes: Iterator[Gene], kind: int, variables: Mapping[int, int]) -> Node:
        gene = next(genes, None)
        if gene is None or gene.result != kind:
            raise ValueError(f"a value of type {TYPES[kind]} is missing")
        if isinstance(gene, Leaf):
            if not self._has(gene, variables):
                raise ValueError(f"there is no such {gene.operation}: {gene.value!r:.60}")
            return Node(gene, ())
        scopes = [variables] * len(gene.arguments)
        if gene.role != APPLY:
            if variables:
                raise ValueError("a block holds another block")
            scopes[0] = {ITEM: gene.arguments[1] - LIST}
            scopes[0] = {**scopes[0], TOTAL: kind} if gene.role == REDUCE else scopes[0]
        pairs = zip(gene.arguments, scopes, strict=True)
        node = Node(gene, tuple(self._read(genes, wanted, scope) for wanted, scope in pairs))
        if gene.role != APPLY and any(map(is_format, node.genes())):
            raise ValueError("a block holds a format")
        return node

    def _has(self, leaf: Leaf, variables: Mapping[int, int]) -> bool:
        if leaf.role == INPUT:
            exists = type(leaf.value) is int and 0 <= leaf.value < len(self.inputs)
            return exists and kind_of(self.inputs[leaf.value]) == leaf.result
        if leaf.role != CONSTANT:
            return variables.get(leaf.role) == leaf.result and leaf.value is None
        if isinstance(leaf.value, tuple) != (leaf.result >= LIST):
            return False
        scalars = leaf.value if leaf.result >= LIST else [leaf.value]
        fits = all(kind_of(type_of(x) or "") == leaf.result % LIST for x in scalars)
        return fits and not beyond_limits(leaf.value)


def _applied(gene: Instruction, rows: Sequence[Sequence[Any]]) -> list[Any]:
    """Return what one instruction gives for each row of its arguments."""
    if not is_format(gene):
        leaves = (Node(Leaf(INPUT, kind, i), ()) for i, kind in enumerate(gene.arguments))
        return Node(gene, tuple(leaves)).run(tuple(TYPES[kind] for kind in gene.arguments), rows)

    def value(row: Sequence[Any]) -> Any:
        try:
            found = meaning(gene.python)(*row)
        except ERRORS:
            return Failure(FAILED)
        if found != [] and type_of(found) in (None, "other"):  # a pattern with groups gives tuples
            return Failure(FAILED)
        return Failure(TOO_LONG) if beyond_limits(found) else found

    return list(map(value, rows))


def _words(node: Node) -> list[str]:
    has_block = APPLY < node.gene.role <= REDUCE
    words = [word for each in node.arguments[has_block:] for word in _words(each)]
    block = [f"({' '.join(_words(node.arguments[0]))})"] if has_block else []
    return [*words, node.gene.label, *block]
