"""What a column holds: numbers, categories, dates, or nothing that a formula can use."""

import re
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.tables import dates
from ratewise_gp.tables.coding import (
    Category,
    Coding,
    Date,
    Number,
    level_of,
    order_of,
    plain_numbers,
)
from ratewise_gp.tables.screening import is_counter
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import is_missing, number_in

TYPES = ("number", "category", "date", "date-dmy", "date-mdy")
COUNTER = "a row counter or an identifier"

_MOST_LEVELS, _MOST_GIVEN_LEVELS = 30, 200
_MOST_DISTINCT = 2 / 3  # of the cells; with more, hardly a value comes twice
_SAMPLE = 1000
_AMOUNT = re.compile(r"[-+(]?\s*[$€£¥₹]\s*-?[\d.,' ]+\)?|[-+]?[\d.,' \u00a0\u202f]+[%$€£¥]")


def guess_type(table: Table, name: str) -> str:
    """Return one of `TYPES`, or else why the column is of no use."""
    if plain_numbers(table, name) is not None:
        return COUNTER if is_counter(table, name) else "number"
    cells = table.columns[name]
    present = [cell for cell in cells if not is_missing(cell)]
    sample = present[:: 1 + len(present) // _SAMPLE]
    # Among mostly numbers or dates, another cell is a mistake that encoding will name.
    if 2 * sum(_is_numeric(cell, table.decimal) for cell in sample) >= len(sample):
        kind = COUNTER if is_counter(table, name) else "number"
    elif 2 * sum(map(dates.is_date, sample)) > len(sample):
        kind = "date"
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
    advice = f"give --type {name}=date-dmy or {name}=date-mdy"
    order = type_name.partition("-")[2] or order_of(table, name, advice)
    first = min(filter(None, (dates.parse(cell, order) for cell in cells)), default=None)
    if first is None:
        raise table.error(0, name, f"{cells[0]!r:.60} is not a date, nor is any other cell")
    return Date(first.date(), order)


def _is_numeric(cell: Any, mark: str | None) -> bool:
    """Amounts such as $5 count, so that they are refused rather than taken for text."""
    if isinstance(cell, str):
        text = cell.strip()
        if text.casefold() in ("true", "false") or _AMOUNT.fullmatch(text):
            return True
        return any(number_in(text, reading) is not None for reading in (mark, ".", ","))
    return isinstance(cell, int | float) or number_in(cell, mark) is not None
