"""The rows of a table as values that Push can hold."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from ratewise_gp.push.machine.items import MAX_LENGTH, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.tables.screening import note_gaps
from ratewise_gp.tables.table import Table, for_each_column
from ratewise_gp.tables.values import values

_log = logging.getLogger(__name__)


def rows_of(table: Table, types: Mapping[str, str]) -> list[tuple[Any, ...]]:
    """Return the values of those columns in each complete row."""
    blank = table.blank_rows()
    if not set(types.values()) <= {"string", "print"}:
        table = table.without(blank)
    elif blank:
        _log.warning(f"{table.source}: row {table.rows[blank[0]]} is read as blank strings.")
    columns = columns_of(table, types, advise=True)
    gaps = {name: [i for i, x in enumerate(own) if x is None] for name, own in columns.items()}
    note_gaps(table, gaps)
    return [row for row in zip(*columns.values(), strict=True) if None not in row]


def columns_of(
    table: Table, types: Mapping[str, str], advise: bool = False
) -> dict[str, list[Any]]:
    """Return the values of those columns, each within Push's limits, or None if it is missing."""
    own = dict(zip(types, table.match(list(types)), strict=True))

    def column(name: str) -> list[Any]:
        found = values(table, own[name], "string" if types[name] == "print" else types[name])
        for index, value in enumerate(found):
            if value is not None and (problem := beyond_limits(value)):
                advice = f"; --type {name}=string makes text of it" if advise else ""
                raise table.error(index, own[name], problem + advice * (type(value) is int))
        return found

    return for_each_column(types, column)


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
