"""Tables of examples: which columns are inputs and outputs, their types, and Push's limits."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.push.core.items import MAX_LENGTH, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.push.genes import TYPES
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import infer_type, values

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


def rows_of(table: Table, types: Mapping[str, str]) -> list[tuple[Any, ...]]:
    """Return the values of those columns, row by row, each within Push's limits."""
    blank = table.blank_rows()
    if not set(types.values()) <= {"string", "print"}:
        table = table.without(blank)
    elif blank:
        _log.warning(f"{table.source}: row {table.rows[blank[0]]} is read as blank strings.")
    columns = []
    for name, type_name in zip(table.match(list(types)), types.values(), strict=True):
        columns.append(values(table, name, "string" if type_name == "print" else type_name))
        for index, value in enumerate(columns[-1]):
            if problem := beyond_limits(value):
                raise table.error(index, name, problem)
    return list(zip(*columns, strict=True))


def beyond_limits(value: Any) -> str | None:
    """Say why Push cannot hold a value, if it cannot."""
    if isinstance(value, Sequence):
        if len(value) > MAX_LENGTH:
            return f"the length {len(value):,} is beyond Push's limit of {MAX_LENGTH:,}"
        return (
            None if isinstance(value, str) else next(filter(None, map(beyond_limits, value)), None)
        )
    if abs(value) > MAX_NUMBER:
        return f"{value} is beyond Push's limits of -{MAX_NUMBER:,} to {MAX_NUMBER:,}"
    if 0 < abs(value) < MIN_FLOAT:
        return f"{value} is nearer to 0 than Push's limit of {MIN_FLOAT}"
    return None


def _numbered(table: Table, word: str) -> list[str]:
    matches = (re.fullmatch(rf"{word}[ _]?(\d{{0,9}})", name, re.I) for name in table.columns)
    return [m[0] for m in sorted(filter(None, matches), key=lambda m: int(m[1] or 0))]
