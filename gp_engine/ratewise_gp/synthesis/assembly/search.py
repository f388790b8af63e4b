"""Assembled programs for one output of any number of examples."""

from collections.abc import Sequence
from typing import Any

from ratewise_gp.synthesis.assembly.branching import Assembler
from ratewise_gp.synthesis.assembly.fields import Fields, columns_of
from ratewise_gp.synthesis.assembly.steps import call, candidate
from ratewise_gp.synthesis.prices import Candidate
from ratewise_gp.synthesis.representation import FEW, Rows
from ratewise_gp.typed.words import FLOAT, INTEGER, STRING

_SAMPLE, _ROUNDS = 5, 3  # of many examples; each round adds one that the last got wrong
_LONGEST = 300  # characters in an example that is used
_PARSERS = {INTEGER: "parse_integer", FLOAT: "parse_float"}


def assembled(types: Sequence[int], rows: Rows) -> list[Candidate]:
    """Return programs for examples whose last value is the output. Some may miss a few of them."""
    *inputs, kind = types
    reads_number = kind in _PARSERS and STRING in inputs
    short = [row for row in rows if sum(len(str(value)) for value in row) <= _LONGEST]
    if not (short and columns_of(inputs) and (kind == STRING or reads_number)):
        return []
    if len(rows) <= FEW:
        return _programs(types, short)
    sample, found = short[:: -(-len(short) // _SAMPLE)], []
    for _ in range(_ROUNDS):
        if not (programs := _programs(types, sample)):
            break
        found += programs
        best = min(programs, key=lambda each: each.price)
        wrong = [row for row, value in zip(short, best.run(short), strict=True) if value != row[-1]]
        unused = [row for row in wrong if row not in sample]
        if not unused or 2 * len(wrong) > len(short):
            break
        sample.append(unused[0])
    return found


def _programs(types: Sequence[int], rows: Rows) -> list[Candidate]:
    outputs = [_as_text(row[-1]) for row in rows]
    fields = Fields(columns_of(types[:-1]), rows, outputs)
    if types[-1] == STRING:
        return Assembler(fields, rows, outputs).programs()
    # A number is one field: digits that are joined would fit by chance.
    parsed = ((x, call(_PARSERS[types[-1]], x.chains[0].node)) for x in fields.useful)
    wanted = [row[-1] for row in rows]
    return [
        candidate(call(_PARSERS[types[-1]], chain.node), chain.price + 2)
        for found, node in parsed
        if all(found.values) and candidate(node, 0).run(rows) == wanted
        for chain in found.chains
    ]


def _as_text(value: Any) -> str:
    return format(value, ".15g") if isinstance(value, float) else str(value)
