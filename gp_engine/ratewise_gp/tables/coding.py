"""How a column of numbers, categories or dates becomes the variables of a formula."""

import contextlib
import datetime
import logging
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.tables import dates, numerals
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import is_missing, number_in, read_cell

_PLAIN_NUMBERS = re.compile(r"[0-9.eE+\- ]*")
_ALSO_LABELS = ("none", "-", "--", ".")  # missing among numbers, but a category among words

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Number:
    """One variable. True and false count as 1 and 0."""

    def variables(self, name: str) -> list[str]:
        return [_shown(name)]

    def encode(self, table: Table, column: str) -> Floats:
        """Return a row for each variable, with NaN where the value is missing."""
        if (numbers := plain_numbers(table, column)) is not None:
            return numbers[None]

        def number(index: int) -> float | None:
            value = read_cell(table, index, column)
            return float(value) if isinstance(value, bool) else number_in(value, table.decimal)

        return _converted(table, column, number, "a number")


@dataclass(frozen=True)
class Category:
    """A variable for each of `indicators`, which is 1 where the cell has that level and else 0."""

    levels: tuple[str, ...]
    indicators: tuple[str, ...]

    def variables(self, name: str) -> list[str]:
        return [f"[{_shown(name)}={level}]" for level in self.indicators]

    def encode(self, table: Table, column: str) -> Floats:
        found = [level_of(cell, table.decimal) for cell in table.columns[column]]
        if unknown := sorted(set(filter(None, found)) - set(self.levels)):
            _log.warning(
                f"{table.source}, column {column!r}: not among the categories of the fit, so taken"
                f" as missing: {', '.join(map(repr, unknown)):.200}"
            )
        rows = np.array(
            [[seen == level for seen in found] for level in self.indicators], np.float64
        )
        rows[:, [seen not in self.levels for seen in found]] = np.nan
        return rows


@dataclass(frozen=True)
class Date:
    """One variable: the days since `origin`. `order` is that of a date such as 01/02/2024."""

    origin: datetime.date
    order: str | None

    def variables(self, name: str) -> list[str]:
        return [f"days({_shown(name)} - {self.origin})"]

    def encode(self, table: Table, column: str) -> Floats:
        cells = table.columns[column]
        order = self.order or order_of(table, column, "write it as 2024-02-01")
        origin = datetime.datetime.combine(self.origin, datetime.time())

        def days(index: int) -> float | None:
            moment = dates.parse(cells[index], order)
            return None if moment is None else (moment - origin) / datetime.timedelta(days=1)

        return _converted(
            table, column, days, f"a date in the order {order}" if order else "a date"
        )


Coding: TypeAlias = Number | Category | Date


def plain_numbers(table: Table, column: str) -> Floats | None:
    """Read the usual column quickly: nothing but finite numbers, as Python writes them."""
    cells: Any = table.columns[column]
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if table.is_text:
            plain = table.decimal == "." and bool(_PLAIN_NUMBERS.fullmatch("".join(cells)))
        else:
            plain = set(map(type, cells)) <= {int, float, bool}
        if plain and np.isfinite(numbers := np.array(cells, np.float64)).all():
            return numbers
    return None


def level_of(cell: Any, mark: str | None) -> str | None:
    """Return a category's one spelling, so that 4, 4.0 and "4" agree. None if it is missing."""
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).split())
    if cell is None or (numerals.is_missing(text) and text.casefold() not in _ALSO_LABELS):
        return None
    if text.casefold() in ("true", "false"):
        return text.casefold()
    number = number_in(cell, mark)
    return text if number is None or abs(number) > 2**53 else repr(number).removesuffix(".0")


def order_of(table: Table, column: str, advice: str) -> str | None:
    """Return the order of day and month that a column's dates prove, if they need one."""
    texts = [cell for cell in table.columns[column] if isinstance(cell, str)]
    orders = dates.orders_of(texts)
    if len(orders) > 1:
        for index, cell in enumerate(table.columns[column]):
            if len({dates.parse(cell, order) for order in orders}) > 1:
                raise table.error(index, column, f"{cell!r} can be read in two ways; {advice}")
    return orders[0] if orders else None


def to_json(coding: Coding) -> dict[str, Any]:
    match coding:
        case Category(levels, indicators):
            return {"type": "category", "levels": levels, "indicators": indicators}
        case Date(origin, order):
            return {"type": "date", "origin": origin.isoformat(), "order": order}
    return {"type": "number"}


def from_json(saved: Mapping[str, Any]) -> Coding:
    match saved:
        case {"type": "number"}:
            return Number()
        case {"type": "category", "levels": [*levels], "indicators": [_, *_] as indicators}:
            if all(isinstance(level, str) for level in levels) and set(indicators) <= set(levels):
                return Category(tuple(levels), tuple(indicators))
        case {"type": "date", "origin": str(origin), "order": "dmy" | "mdy" | None as order}:
            return Date(datetime.date.fromisoformat(origin), order)
    raise ValueError


def variables_of(names: Sequence[str], codings: Sequence[Coding]) -> list[str]:
    """Return what a formula's x1, x2, ... stand for."""
    return [
        shown for name, how in zip(names, codings, strict=True) for shown in how.variables(name)
    ]


def symbols_of(names: Sequence[str], codings: Sequence[Coding]) -> list[str]:
    """Like `variables_of`, but a column of numbers has its bare name."""
    return [
        name if isinstance(how, Number) else shown
        for name, how in zip(names, codings, strict=True)
        for shown in how.variables(name)
    ]


def _converted(
    table: Table, column: str, convert: Callable[[int], float | None], wanted: str
) -> Floats:
    cells = table.columns[column]
    result = [math.nan if is_missing(cell) else convert(i) for i, cell in enumerate(cells)]
    if bad := [index for index, value in enumerate(result) if value is None]:
        more = f" (nor {len(bad) - 1:,} more of its cells)" if bad[1:] else ""
        raise table.error(bad[0], column, f"{cells[bad[0]]!r:.60} is not {wanted}{more}")
    return np.array([result], np.float64)


def _shown(name: str) -> str:
    return name if name.isidentifier() and name != "pi" else f"`{name}`"
