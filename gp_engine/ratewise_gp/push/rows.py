"""The rows of a table as values that Push can hold."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from ratewise_gp.push.machine.items import MAX_LENGTH, MAX_NUMBER, MIN_FLOAT
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import values

_log = logging.getLogger(__name__)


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
