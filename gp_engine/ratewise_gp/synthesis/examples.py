"""Tables of examples: which columns are inputs and outputs, and their types."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass

from ratewise import InvalidArgumentError
from ratewise_gp.push.genes import TYPES
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import infer_type

MAX_COLUMNS = 100  # a stack holds no more outputs than this

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Signature:
    """The type of each input and output column, by name."""

    inputs: dict[str, str]
    outputs: dict[str, str]


def signature_of(table: Table, types: Mapping[str, str]) -> Signature:
    """Outputs are output1, output2, ... or the last column; inputs are input1, ... or the rest."""
    if not 2 <= len(table.columns) <= MAX_COLUMNS:
        raise InvalidArgumentError(
            f"{table.source} needs from 2 to {MAX_COLUMNS} columns, inputs and outputs, but has"
            f" {len(table.columns)}"
        )
    outputs = _numbered(table, "output") or list(table.columns)[-1:]
    inputs = [name for name in _numbered(table, "input") if name not in outputs]
    others = [name for name in table.columns if name not in (*inputs, *outputs)]
    if inputs and others:
        _log.warning(f"{table.source}: neither input nor output, so unused: {', '.join(others)}")
    inputs = inputs or others
    if not inputs:
        raise InvalidArgumentError(f"{table.source} has no column of inputs")
    given = {table.find(name): type_name for name, type_name in types.items()}
    for name, type_name in given.items():
        allowed = (*TYPES, "print") if name in outputs else TYPES
        if type_name not in allowed:
            raise InvalidArgumentError(
                f"the type of {name!r} must be one of {', '.join(allowed)}, not {type_name!r}"
            )
    if list(given.values()).count("print") > 1:
        raise InvalidArgumentError("only one output can be printed")
    filled = table.without(table.blank_rows())
    found = {name: given.get(name) or infer_type(filled, name) for name in (*inputs, *outputs)}
    return Signature(*({name: found[name] for name in side} for side in (inputs, outputs)))


def _numbered(table: Table, word: str) -> list[str]:
    matches = (re.fullmatch(rf"{word}[ _]?(\d{{0,9}})", name, re.I) for name in table.columns)
    return [m[0] for m in sorted(filter(None, matches), key=lambda m: int(m[1] or 0))]
