"""The rows of a table as values that a machine can hold."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from ratewise_gp.tables.screening import note_gaps
from ratewise_gp.tables.table import Table, for_each_column
from ratewise_gp.tables.values import values
from ratewise_gp.values.types import Language

_log = logging.getLogger(__name__)


def rows_of(table: Table, types: Mapping[str, str], language: Language) -> list[tuple[Any, ...]]:
    """Return the values of those columns in each complete row."""
    blank = table.blank_rows()
    if not set(types.values()) <= {"string", "print"}:
        table = table.without(blank)
    elif blank:
        _log.warning(f"{table.source}: row {table.rows[blank[0]]} is read as blank strings.")
    columns = columns_of(table, types, language, advise=True)
    gaps = {name: [i for i, x in enumerate(cells) if x is None] for name, cells in columns.items()}
    note_gaps(table, gaps)
    return [row for row in zip(*columns.values(), strict=True) if None not in row]


def columns_of(
    table: Table, types: Mapping[str, str], language: Language, advise: bool = False
) -> dict[str, list[Any]]:
    """Return the values of those columns, each within the limits, or None if it is missing."""
    matched = dict(zip(types, table.match(list(types)), strict=True))

    newlines = not language.plain_backslashes or _has_newlines(table, matched.values())

    def column(name: str) -> list[Any]:
        type_name = "string" if types[name] == "print" else types[name]
        found = values(table, matched[name], type_name, newlines=newlines)
        for index, value in enumerate(found):
            if value is not None and (problem := language.check(value)):
                advice = f"; --type {name}=string makes text of it" if advise else ""
                raise table.error(index, matched[name], problem + advice * (type(value) is int))
        return found

    return for_each_column(types, column)


def _has_newlines(table: Table, columns: Iterable[str]) -> bool:
    """Tell whether `\\n` stands for a newline, or came about by chance, as in a Windows path."""
    text = (
        " ".join(x for name in columns for x in table.columns[name] if x) if table.is_text else ""
    )
    if not 0 < 4 * text.count("\\n") < text.count("\\"):
        return True
    _log.warning(
        f"{table.source}: \\n is read as a backslash and an n, as most backslashes here are"
        " followed by something else. JSON Lines leaves no such doubt."
    )
    return False
