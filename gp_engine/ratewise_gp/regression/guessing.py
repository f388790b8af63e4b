"""What a column holds: numbers, categories, dates, or nothing that a formula can use."""

import logging
import re
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.tables import dates, numerals
from ratewise_gp.tables.coding import (
    Category,
    Clock,
    Coding,
    Date,
    Number,
    is_gap,
    is_yes_or_no,
    level_of,
    order_of,
    plain_numbers,
)
from ratewise_gp.tables.screening import is_counter
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import number_in

TYPES = ("number", "category", "date", "date-dmy", "date-mdy", "time")
COUNTER = "a row counter or an identifier"

_MOST_LEVELS, _MOST_GIVEN_LEVELS = 30, 200
_MOST_DISTINCT = 2 / 3  # of the cells; with more, hardly a value comes twice
_SAMPLE = 1000

_log = logging.getLogger(__name__)


def guess_type(table: Table, name: str) -> str:
    """Return one of `TYPES`, or else why the column is of no use."""
    if plain_numbers(table, name) is not None:
        return COUNTER if is_counter(table, name) else "number"
    cells = table.columns[name]
    present = [cell for cell in cells if not is_gap(cell)]
    sample = present[:: 1 + len(present) // _SAMPLE]
    # Among mostly numbers or dates, another cell is a mistake that encoding will name.
    if 2 * sum(_is_numeric(cell, table.decimal) for cell in sample) >= len(sample):
        kind = COUNTER if is_counter(table, name) else "number"
    elif 2 * sum(map(dates.is_date, sample)) > len(sample):
        kind = "date"
    elif 2 * sum(dates.hours(cell) is not None for cell in sample) > len(sample):
        kind = "time"
    else:
        present = list(filter(None, (level_of(cell, table.decimal) for cell in cells)))
        levels = len(set(present))
        if levels > min(_MOST_LEVELS, max(2, _MOST_DISTINCT * len(present))):
            kind = f"text with {levels:,} different values"
        else:
            kind = "category" if levels > 1 else "the same in every row"
    if 2 * len(present) < len(cells):
        return f"empty in {len(cells) - len(present):,} of {len(cells):,} rows"
    return kind


def default_target(table: Table, kinds: dict[str, str], *, by_name: bool) -> str:
    """Return the last column of numbers. Without two, encoding the last column will say why.

    `by_name` also allows a last column of yes and no, and y before x, x1, x2, ...
    """
    last = list(kinds)[-1]
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    if by_name and not kinds[last].startswith(("empty", "the same")) and is_yes_or_no(table, last):
        _log.warning(f"{table.source}: the target is {last!r}; --target picks another.")
        return last
    others = [name for name in kinds if not re.fullmatch(r"[xX]\d*", name)]
    if by_name and others in (["y"], ["Y"]) and others[0] != last:
        _log.warning(f"{table.source}: the target is {others[0]!r}; --target picks another.")
        return others[0]
    if not numeric or numeric[-1] == last or (kinds[last] == COUNTER and len(kinds) == 2):
        return last
    _log.warning(
        f"{table.source}: the target is {numeric[-1]!r}, the last column of numbers;"
        " --target picks another."
    )
    return numeric[-1]


def coding_for(table: Table, name: str, type_name: str) -> Coding:
    cells = table.columns[name]
    if type_name == "number":
        return Number()
    if type_name == "category":
        levels = tuple(sorted(set(filter(None, (level_of(c, table.decimal) for c in cells)))))
        if not 1 <= len(levels) <= _MOST_GIVEN_LEVELS:
            raise InvalidArgumentError(
                f"{table.source}, column {name!r}: a category has from 1 to {_MOST_GIVEN_LEVELS}"
                f" values, not {len(levels):,}"
            )
        # Of two levels, one indicator says all. Of more, any one may be the level that matters.
        return Category(levels, levels[1:] if len(levels) == 2 else levels)
    if type_name == "time":
        return Clock.of(table, name)
    advice = f"give --type {name}=date-dmy or {name}=date-mdy"
    order = type_name.partition("-")[2] or order_of(table, name, advice)
    first = min(filter(None, (dates.parse(cell, order) for cell in cells)), default=None)
    if first is None:
        raise table.error(0, name, f"{cells[0]!r:.60} is not a date, nor is any other cell")
    return Date(first.date(), order)


def _is_numeric(cell: Any, mark: str | None) -> bool:
    if isinstance(cell, str):
        text = cell.strip()
        if text.casefold() in ("true", "false") or numerals.split_amount(text):
            return True
        return any(number_in(text, reading) is not None for reading in (mark, ".", ","))
    return isinstance(cell, int | float) or number_in(cell, mark) is not None
