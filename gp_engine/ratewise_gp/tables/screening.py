"""The rows and columns of a table that are not data. Each that is left out gets a note."""

import logging
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.tables.coding import plain_numbers
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import number_in

# These words also name quantities, so they mark a counter only above 1, 2, 3, ...
_COUNTER = re.compile(
    r"(row|obs|observation|record|serial)([ _.]*(no|nr|num|number|index|#))?\.?"
    r"|(s[rl]?[ _.]*)?no\.?|nr\.?|index|idx|#",
    re.I,
)
_IDENTIFIER = re.compile(r"(?i:(.*[ _.-])?id|id[ _.].*|row[ _.]?names?|unnamed: 0)|.*[a-z]I[dD]")
_TOTAL = re.compile(
    r"\W*((grand|overall)\W*)?(totals?|totale|sum|summe|gesamt|insgesamt)\b.*", re.I
)
_SUBTOTAL = re.compile(r"(.*\W)?sub-?total\b.*", re.I)
_MEAN = re.compile(r"\W*(mean|average|avg)\W*", re.I)
_NINES = re.compile(r"-99+(\.9+)?|999+(\.9+)?")
_CODE = re.compile(r"-[1-9]00+|-32768|32767|65535")
_FEWEST_BESIDE_A_CODE = 5  # different values
_LAST_ROWS = 3  # where totals and means are looked for, beside the first row
_FEWEST_SUMMED = 5  # rows above a total without a label; fewer may add up by chance

_log = logging.getLogger(__name__)


def is_counter(table: Table, name: str) -> bool:
    """Tell whether a column numbers the rows. Its name must say so too, as x may be 1, 2, 3."""
    is_identifier = _IDENTIFIER.fullmatch(name)
    if not is_identifier and not _COUNTER.fullmatch(name):
        return False
    numbers = [number_in(cell, table.decimal) for cell in table.columns[name]]
    whole = {int(number) for number in numbers if number is not None and number % 1 == 0}
    if len(whole) < max(2, len(numbers) - numbers.count(None)):
        return False
    return bool(is_identifier) or (min(whole) in (0, 1) and max(whole) - min(whole) < len(whole))


def without_totals(table: Table) -> Table:
    """Leave out the rows that sum up the others."""
    count = len(table.rows)
    name, first = next(iter(table.columns.items()))
    first = first if plain_numbers(table, name) is None else ()
    found = {i for i, cell in enumerate(first) if _matches(_SUBTOTAL, cell)}
    ends = sorted({0, *range(max(0, count - _LAST_ROWS), count)})
    labelled = {i: label for i in ends if (label := _label(table, i))}
    others = [i for i in range(count if labelled else 0) if i not in found and i not in labelled]
    for index, label in labelled.items():
        is_total = label is _TOTAL
        if (is_total and index == count - 1) or any(_sums(table, index, others, not is_total)):
            found.add(index)
    if not found and count > 3 and _is_bare_total(table):
        if count > _FEWEST_SUMMED:
            found.add(count - 1)
        else:
            _log.warning(
                f"{table.source}: row {table.rows[-1]} is the sum of those above it. With so few"
                " that may be chance, so it is kept; remove it if it is a total."
            )
    if not found or len(found) == count:
        return table
    _log.warning(
        f"{table.source}: left out as totals: {table.row_list(sorted(found))};"
        " --keep-totals keeps such rows."
    )
    return table.without(sorted(found))


def without_codes(table: Table, name: str, rows: Floats) -> Floats:
    """Make gaps of a code such as -999: a round extreme that recurs, far from all other values."""
    values = rows[0][~np.isnan(rows[0])]
    for code in (values.min(), values.max()) if len(values) else ():
        spelt, others = f"{code:.10g}", values[values != code]
        is_nines = bool(_NINES.fullmatch(spelt))
        recurs = len(values) - len(others) > 1 and bool(_CODE.fullmatch(spelt))
        if not (is_nines or recurs) or len(np.unique(others)) < _FEWEST_BESIDE_A_CODE:
            continue
        # Sizes that spread over decades have wide gaps of their own, but keep their sign.
        gap, changes_sign = np.abs(others - code).min(), code < 0 <= others.min()
        if gap > np.ptp(others) * (0.1 if changes_sign else 3 if code > 0 else 1):
            _log.warning(
                f"{table.source}, column {name!r}: {spelt} is far from all other values, so it is"
                " taken for a code for a missing one; --keep-outliers keeps it."
            )
            rows = np.where(rows == code, np.nan, rows)
    return rows


def note_total(table: Table) -> None:
    """Say so if the last row is labelled as a total. Among examples, any word may be an input."""
    if len(table.rows) > 1 and _label(table, len(table.rows) - 1) is _TOTAL:
        _log.warning(
            f"{table.source}: row {table.rows[-1]} is taken as an example; remove it if it is"
            " a total."
        )


def note_gaps(table: Table, gaps: dict[str, list[int]]) -> None:
    """Count the rows that are left out for a missing value, given those of each column."""
    indices = sorted({index for rows in gaps.values() for index in rows})
    if not indices:
        return
    where = ", ".join(f"{len(rows):,} in {name!r}" for name, rows in gaps.items() if len(rows))
    if len(indices) == len(table.rows):
        raise InvalidArgumentError(f"{table.source}: every row has a missing value: {where}")
    _log.warning(
        f"{table.source}: left out {len(indices):,} of {len(table.rows):,} rows for missing values"
        f" ({where}): {table.row_list(indices)}."
    )


def _matches(pattern: re.Pattern[str], cell: Any) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and bool(pattern.fullmatch(cell))


def _label(table: Table, index: int) -> re.Pattern[str] | None:
    """Return the kind of summary that a row's text names. A word that recurs is a category."""
    for cells in (table.labels, *table.columns.values()):
        for pattern in (_TOTAL, _MEAN) if cells else ():
            if _matches(pattern, cells[index]) and cells.count(cells[index]) == 1:
                return pattern
    return None


def _sums(table: Table, index: int, others: Sequence[int], mean: bool) -> list[bool]:
    """For each number in a row but 0, tell whether it is the sum or the mean of those rows."""
    found = []
    for cells in table.columns.values():
        if number := number_in(cells[index], table.decimal):
            parts = [x for i in others if (x := number_in(cells[i], table.decimal)) is not None]
            total = sum(parts) / (len(parts) if mean and parts else 1)
            found.append(
                len(parts) > 1 and math.isclose(number, total, rel_tol=5e-3 if mean else 1e-4)
            )
    return found


def _is_bare_total(table: Table) -> bool:
    """A last row without a label is a total if it holds sums and nothing else."""
    last = len(table.rows) - 1
    for cells in table.columns.values():  # most tables show at once that it is not
        above = [number_in(cell, table.decimal) for cell in cells[: min(last, 1000)]]
        number = number_in(cells[last], table.decimal)
        sizes = [x for x in above if x is not None]
        if number and sizes and min(sizes) >= 0 and sum(sizes) > 1.001 * number:
            return False
    sums = _sums(table, last, range(last), mean=False)
    return len(sums) > 1 and all(sums)
