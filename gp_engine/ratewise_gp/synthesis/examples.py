"""Tables of examples: which columns are inputs and outputs, their types, and the rows' values."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ratewise import InvalidArgumentError
from ratewise_gp.synthesis import blanks
from ratewise_gp.synthesis.lookalikes import column_type, reasons_for_text
from ratewise_gp.tables.layout import RULES
from ratewise_gp.tables.rows import columns_of
from ratewise_gp.tables.screening import is_counter, note_gaps, note_total
from ratewise_gp.tables.table import Table, for_each_column
from ratewise_gp.values.types import Language

MAX_COLUMNS = 100  # a stack holds no more outputs than this

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Signature:
    """The type of each input and output column, by name."""

    inputs: dict[str, str]
    outputs: dict[str, str]


class Row(NamedTuple):
    """Its place in the table, its number in the source, and its inputs and then any outputs."""

    place: int
    number: int
    values: tuple[Any, ...]


class TableRows(NamedTuple):
    examples: list[Row]
    unanswered: list[Row]


@dataclass(frozen=True)
class Task:
    """What to solve. The rows that are `unanswered` have only their inputs."""

    signature: Signature
    train: Sequence[Row]
    test: Sequence[Row]
    unanswered: Sequence[Row]
    constants: Iterable[Any]
    step_limit: int


def read_examples(
    table: Table,
    types: Mapping[str, str],
    language: Language,
    target: str | None = None,
    empty: str | None = None,
    *,
    filling: bool = False,
    reading: int = RULES,
) -> tuple[Signature, TableRows]:
    """Read a table by the rules of that `reading`. `blanks` describes `empty` and `filling`."""
    given = {table.find(name): type_name for name, type_name in types.items()}
    inputs, outputs = _sides(table, given, target, reading)
    for name, type_name in given.items():
        allowed = (*language.types, "print") if name in outputs else language.types
        if type_name not in allowed:
            raise InvalidArgumentError(
                f"the type of {name!r} must be one of {', '.join(allowed)}, not {type_name!r}"
            )
    if list(given.values()).count("print") > 1:
        raise InvalidArgumentError("only one output can be printed")
    note_total(table)
    unanswered, is_suite = [], outputs == _numbered(table.columns, "output")
    if reading >= 3:
        unanswered = blanks.unanswered_rows(table, outputs, empty, filling, is_suite)
    if len({*unanswered, *table.blank_rows()}) == len(table.rows) and unanswered:
        names = ", ".join(map(repr, outputs))
        raise InvalidArgumentError(f"{table.source} has no examples: fill in some rows of {names}")
    used, answered = (table.without([*table.blank_rows(), *x]) for x in ([], unanswered))
    reasons = reasons_for_text(used, answered, inputs, outputs) if reading >= 3 else {}

    def type_of_column(name: str) -> str:
        cells = used if name in inputs else answered
        return given.get(name) or column_type(cells, name, language, reasons.get(name, ""))

    found = for_each_column([*inputs, *outputs], type_of_column)
    signature = Signature(*({name: found[name] for name in side} for side in (inputs, outputs)))
    return signature, rows_of(table, signature, language, unanswered)


def rows_of(
    table: Table, signature: Signature, language: Language, unanswered: Sequence[int] = ()
) -> TableRows:
    """Return the rows that lack no value, but for the outputs of the `unanswered` ones."""
    types, asked, skipped = (
        signature.inputs | signature.outputs,
        set(unanswered),
        table.blank_rows(),
    )
    if set(types.values()) <= {"string", "print"}:
        for index in [i for i in skipped if i not in asked][:1]:
            _log.warning(f"{table.source}: row {table.rows[index]} is read as blank strings.")
        skipped = [i for i in skipped if i in asked]
    places = sorted(set(range(len(table.rows))) - set(skipped))
    table = table.without(skipped)
    columns = columns_of(table, types, language, advise=True)
    gaps = {
        name: [
            i
            for i, value in enumerate(values)
            if value is None and (name in signature.inputs or places[i] not in asked)
        ]
        for name, values in columns.items()
    }
    note_gaps(table, gaps)
    found = TableRows([], [])
    for place, number, *values in zip(places, table.rows, *columns.values(), strict=True):
        side, count = (1, len(signature.inputs)) if place in asked else (0, len(types))
        if None not in values[:count]:
            found[side].append(Row(place, number, tuple(values[:count])))
    if not found.examples:
        raise InvalidArgumentError(f"{table.source} has no example with all its values")
    return found


def _sides(
    table: Table, given: Mapping[str, str], target: str | None, reading: int
) -> tuple[list[str], list[str]]:
    """Outputs are output1, output2, ... or the last column; inputs are input1, ... or the rest."""
    if not 2 <= len(table.columns) <= MAX_COLUMNS:
        raise InvalidArgumentError(
            f"{table.source} needs from 2 to {MAX_COLUMNS} columns, inputs and outputs, but has"
            f" {len(table.columns)}"
        )
    names = list(table.columns)
    outputs = _numbered(names, "output") if target is None else [table.find(target)]
    if not outputs:
        names = blanks.without_remarks(table) if reading >= 3 else names
        outputs = names[-1:]
    inputs = [name for name in _numbered(names, "input") if name not in outputs]
    others = [name for name in names if name not in (*inputs, *outputs)]
    if inputs and others:
        _log.warning(f"{table.source}: neither input nor output, so unused: {', '.join(others)}")
    inputs = inputs or (others if reading == 1 else _without_counter(table, others, given))
    if not inputs:
        raise InvalidArgumentError(f"{table.source} has no column of inputs")
    return inputs, outputs


def _without_counter(table: Table, names: list[str], given: Mapping[str, str]) -> list[str]:
    """Leave out a first column that numbers the rows. A later one may be an index into a list."""
    if len(names) < 2 or names[0] in given or not is_counter(table, names[0]):
        return names
    _log.warning(
        f"{table.source}: left out {names[0]!r}, a row counter or an identifier;"
        f" --type {names[0]}=integer keeps it."
    )
    return names[1:]


def _numbered(names: Iterable[str], word: str) -> list[str]:
    matches = (re.fullmatch(rf"{word}[ _]?(\d{{0,9}})", name, re.I) for name in names)
    return [m[0] for m in sorted(filter(None, matches), key=lambda m: int(m[1] or 0))]
