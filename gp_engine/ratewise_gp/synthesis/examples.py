"""Tables of examples: which columns are inputs and outputs, and their types."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from ratewise import InvalidArgumentError
from ratewise_gp.tables.screening import is_counter, note_total
from ratewise_gp.tables.table import Table, for_each_column
from ratewise_gp.tables.values import infer_type
from ratewise_gp.values.types import Language

MAX_COLUMNS = 100  # a stack holds no more outputs than this

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Signature:
    """The type of each input and output column, by name."""

    inputs: dict[str, str]
    outputs: dict[str, str]


def signature_of(
    table: Table, types: Mapping[str, str], language: Language, literal: bool = False
) -> Signature:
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
    given = {table.find(name): type_name for name, type_name in types.items()}
    inputs = inputs or (others if literal else _without_counter(table, others, given))
    if not inputs:
        raise InvalidArgumentError(f"{table.source} has no column of inputs")
    for name, type_name in given.items():
        allowed = (*language.types, "print") if name in outputs else language.types
        if type_name not in allowed:
            raise InvalidArgumentError(
                f"the type of {name!r} must be one of {', '.join(allowed)}, not {type_name!r}"
            )
    if list(given.values()).count("print") > 1:
        raise InvalidArgumentError("only one output can be printed")
    note_total(table)
    filled = table.without(table.blank_rows())
    found = for_each_column(
        [*inputs, *outputs], lambda name: given.get(name) or _type(filled, name, language)
    )
    return Signature(*({name: found[name] for name in side} for side in (inputs, outputs)))


def _without_counter(table: Table, names: list[str], given: Mapping[str, str]) -> list[str]:
    """Leave out a first column that numbers the rows. A later one may be an index into a list."""
    if len(names) < 2 or names[0] in given or not is_counter(table, names[0]):
        return names
    _log.warning(
        f"{table.source}: left out {names[0]!r}, a row counter or an identifier;"
        f" --type {names[0]}=integer keeps it."
    )
    return names[1:]


def _type(table: Table, name: str, language: Language) -> str:
    """Digits that an integer cannot hold as they are written are text."""
    found = infer_type(table, name)
    found = found if found in language.types else "string"
    if not table.is_text or found in ("string", "char"):
        return found
    cells = [cell for cell in table.columns[name] if cell is not None]
    digits = [cell for cell in cells if re.fullmatch(r"-?[0-9]+", cell)]
    if padded := [cell for cell in digits if re.match(r"0\d", cell)]:
        why = f"{padded[0]:.40} has a leading zero"
    elif found != "float" and (large := [x for x in digits if abs(Decimal(x)) > language.largest]):
        why = f"{large[0]:.40} is beyond the limit of {language.largest:,}"
    else:
        return found
    _log.warning(f"{table.source}: {name!r} is read as text, as {why}; --type changes that.")
    return "string"


def _numbered(table: Table, word: str) -> list[str]:
    matches = (re.fullmatch(rf"{word}[ _]?(\d{{0,9}})", name, re.I) for name in table.columns)
    return [m[0] for m in sorted(filter(None, matches), key=lambda m: int(m[1] or 0))]
