"""The constants that a program for some examples may need, each with a weight."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.synthesis.constants import numbers, text
from ratewise_gp.tables.values import type_of
from ratewise_gp.typed.genes import CONSTANT, Leaf
from ratewise_gp.typed.memory import beyond_limits
from ratewise_gp.typed.program import kind_of
from ratewise_gp.typed.words import BOOLEAN, FLOAT, INTEGER, LIST, MAX_INTEGER, STRING

_LOOKED_AT = 300  # examples
GIVEN = 4.0  # the weight of a user's constant

_LABEL, _EDGE = 3.0, 0.5
_MOST_LABELS = 8


def checked(values: Iterable[Any]) -> list[Any]:
    """Return a user's constants as plain values."""
    found = [value.tolist() if hasattr(value, "tolist") else value for value in values]
    for value in found:
        if type_of(value) in (None, "other"):
            raise InvalidArgumentError(
                f"the constant {value!r:.60} is not a number, a truth value, text or a list of them"
            )
        if problem := beyond_limits(value):
            raise InvalidArgumentError(f"in the constants, {problem}")
    return found


def suggested(types: Sequence[int], rows: Sequence[Sequence[Any]]) -> Iterator[tuple[Any, float]]:
    """Return what examples suggest, whose last value is the one output."""
    *inputs, output = zip(types, zip(*rows[:_LOOKED_AT], strict=True), strict=True)
    yield from _labels(*output)
    for kind, given in inputs if output[0] == STRING else ():
        # An edge case often has a message of its own.
        sizes = [len(value) if kind >= STRING else value for value in given]
        yield output[1][sizes.index(min(sizes))], _EDGE
    yield from numbers.suggested(inputs, output)
    yield from text.suggested(inputs, output)


def as_genes(constants: Iterable[tuple[Any, float]]) -> dict[Leaf, float]:
    """A whole number serves as an integer and as a float. Repeats keep their highest weight."""
    genes: dict[Leaf, float] = {}
    for value, weight in constants:
        for gene in _forms(value) if type_of(value) != "other" else ():  # a sum may be too large
            genes[gene] = max(weight, genes.get(gene, 0.0))
    return genes


def _forms(value: Any) -> Iterator[Leaf]:
    kind = kind_of(type_of(value) or "")
    if kind >= LIST:
        yield Leaf(CONSTANT, kind, tuple(map(float, value) if kind == LIST + FLOAT else value))
    elif kind in (BOOLEAN, STRING):
        yield Leaf(CONSTANT, kind, value)
    else:
        yield Leaf(CONSTANT, FLOAT, float(value) + 0.0)
        if value == int(value) and abs(value) <= MAX_INTEGER:
            yield Leaf(CONSTANT, INTEGER, int(value))


def _labels(kind: int, column: Sequence[Any]) -> Iterator[tuple[Any, float]]:
    """Outputs, or elements of them, that come up again and again."""
    values = [x for each in column for x in each] if kind >= LIST else column
    if kind % LIST != BOOLEAN:
        counts = collections.Counter(values)
        usual = len(values) / max(1, len(counts))
        for value, count in counts.most_common(_MOST_LABELS):
            if len(counts) <= min(_MOST_LABELS, len(values) // 2) or count > 3 * usual:
                yield value, _LABEL if kind % LIST == STRING else _LABEL / 3
