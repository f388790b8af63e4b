"""How a column of numbers, categories, dates or times becomes the variables of a formula."""

import contextlib
import datetime
import logging
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.tables import dates, numerals
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import is_missing, number_in, read_cell

_PLAIN_NUMBERS = re.compile(r"[0-9.eE+\- ]*")
_ALSO_LABELS = ("none", "-", "--", ".")  # missing among numbers, but a category among words
_ANSWERS = {"yes": "1", "y": "1", "no": "0", "n": "0"}
_DAY = 24.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Number:
    """One variable. True and yes count as 1, false and no as 0, and $5 and 5% as 5."""

    version: ClassVar[int] = 1  # of saved models, the first that has it

    def variables(self, name: str) -> list[str]:
        return [_shown(name)]

    def encode(self, table: Table, column: str) -> Floats:
        """Return a row for each variable, with NaN where the value is missing."""
        if (numbers := plain_numbers(table, column)) is not None:
            return numbers[None]

        bare = _bare(table, column)[0]

        def number(index: int) -> float | None:
            value = read_cell(bare, index, column)
            return float(value) if isinstance(value, bool) else number_in(value, table.decimal)

        return _converted(table, column, number, "a number")


@dataclass(frozen=True)
class Category:
    """A variable for each of `indicators`, which is 1 where the cell has that level and else 0."""

    version: ClassVar[int] = 2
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

    version: ClassVar[int] = 2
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


@dataclass(frozen=True)
class Clock:
    """One variable: the hours since midnight.

    If it `wraps`, the rows are a log that runs over midnight. Then a time far below the one above
    it, or at first far below the log's `start`, is on the next day.
    """

    version: ClassVar[int] = 4
    start: float | None = None

    @classmethod
    def of(cls, table: Table, column: str) -> "Clock":
        times = cls().encode(table, column)[0]
        steps = np.diff(times := times[~np.isnan(times)])
        falls = steps[steps < 0]
        is_log = 0 < 4 * len(falls) <= len(steps) and times.max() < _DAY
        return cls(float(times[0]) if is_log and falls.max() < -_DAY / 2 else None)

    @property
    def wraps(self) -> bool:
        return self.start is not None

    def variables(self, name: str) -> list[str]:
        return [f"hours({_shown(name)})"]

    def encode(self, table: Table, column: str) -> Floats:
        cells = table.columns[column]
        rows = _converted(table, column, lambda index: dates.hours(cells[index]), "a time")
        if self.start is not None:
            times = rows[0, known := ~np.isnan(rows[0])]
            rows[0, known] += _DAY * np.cumsum(np.diff(times, prepend=self.start) < -_DAY / 2)
        return rows


Coding: TypeAlias = Number | Category | Date | Clock


def is_gap(cell: Any) -> bool:
    """Tell whether a cell among numbers, dates or times has no value."""
    return is_missing(cell) or (isinstance(cell, str) and numerals.is_fault(cell))


def is_yes_or_no(table: Table, column: str) -> bool:
    return all(is_gap(c) or str(c).strip().casefold() in _ANSWERS for c in table.columns[column])


def note_spelling(table: Table, column: str) -> None:
    """Say what was assumed of a column of numbers that is written with more than digits."""
    if plain_numbers(table, column) is None and (assumed := _bare(table, column)[1]):
        _log.warning(f"{table.source}, column {column!r}: {assumed}.")


def _bare(table: Table, column: str) -> tuple[Table, str]:
    """Return the table with plain numbers for a column's amounts or answers, and say how."""
    cells = table.columns[column]
    if is_yes_or_no(table, column):
        bits = [_ANSWERS.get(str(cell).strip().casefold()) for cell in cells]
        return replace(table, columns={column: bits}), "yes is read as 1, and no as 0"
    amounts = {
        index: amount
        for index, cell in enumerate(cells)
        if isinstance(cell, str) and (amount := numerals.split_amount(cell))
    }
    if not amounts:
        return table, ""
    first, (number, sign) = max(amounts.items(), key=lambda pair: bool(pair[1][1]))
    for index, cell in enumerate(cells):
        # 0.5 beside 12% may be half a percent or fifty.
        other = amounts.get(index, ("", ""))[1] or ("" if sign == "%" else sign)
        is_number = index in amounts or number_in(cell, table.decimal)
        if other != sign and is_number:
            problem = f"{cell!r:.60} and {cells[first]!r} may have different units"
            raise table.error(index, column, f"{problem}; write them alike, or --ignore the column")
    bare = [amounts[index][0] if index in amounts else cell for index, cell in enumerate(cells)]
    mark = table.decimal or numerals.proven_mark(each for each, _ in amounts.values())
    value = numerals.parse(number, mark or ".")
    rule = f"amounts are read without their {sign}" if sign else "debits are negative"
    assumed = f"{rule}, so {cells[first].strip()!r} is {value}"
    return replace(table, columns={column: bare}, decimal=mark), assumed


def plain_numbers(table: Table, column: str) -> Floats | None:
    """Read the usual column quickly: nothing but finite numbers, as Python writes them."""
    if column not in table.numbers:
        table.numbers[column] = _plain_numbers(table, table.columns[column])
    return table.numbers[column]


def _plain_numbers(table: Table, cells: Any) -> Floats | None:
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
        case Clock(start):
            return {"type": "time", "start": start}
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
        case {"type": "time", "start": float() | None as start}:
            return Clock(start)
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
    result = [math.nan if is_gap(cell) else convert(i) for i, cell in enumerate(cells)]
    if bad := [index for index, value in enumerate(result) if value is None]:
        more = f" (nor {len(bad) - 1:,} more of its cells)" if bad[1:] else ""
        raise table.error(bad[0], column, f"{cells[bad[0]]!r:.60} is not {wanted}{more}")
    return np.array([result], np.float64)


def _shown(name: str) -> str:
    return name if name.isidentifier() and name != "pi" else f"`{name}`"
