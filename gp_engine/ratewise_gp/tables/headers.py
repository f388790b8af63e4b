"""Where a table starts in a file, and whether its first row holds names."""

import collections
import itertools
import logging
import re
from collections.abc import Sequence

from ratewise_gp.tables import dates, numerals
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.table import name_key

Row = tuple[int, list[str]]  # the line that it starts on, and its cells

_YEARS = range(1800, 2201)

_log = logging.getLogger(__name__)


def filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def has_names(cells: Sequence[str], expected: Sequence[str]) -> bool:
    return bool(expected) and set(map(name_key, expected)) <= set(map(name_key, cells))


def is_value(cell: str) -> bool:
    return numerals.is_number(cell) or bool(re.fullmatch(r"\s*\[[^a-df-zA-DF-Z]*\]\s*", cell))


def first_row(sample: list[Row], expected: Sequence[str]) -> Row:
    """Find the header, or the first values if there is none. Only titles and notes precede it."""
    for row in sample:
        if has_names(row[1], expected) and (row is sample[0] or not _only_values(expected)):
            return row
    width = collections.Counter(filled(cells) for _, cells in sample[::-1]).most_common(1)[0][0]
    for index, (number, cells) in enumerate(sample[:-1]):
        below_number, below = sample[index + 1]
        words_below = filled(below) >= width and may_be_names(below)
        is_note = cells[0].startswith("#") or below_number > number + 1
        too_short = filled(cells) < max(min(width, 2), width - 1)
        values_later = any(is_value(cell) for _, later in sample[index + 2 :] for cell in later)
        is_title = too_short or (words_below and is_note and values_later)
        names_later = any(may_be_names(later) for _, later in sample[index + 1 :])
        if not is_title or (_only_values(cells) and not words_below) or not names_later:
            return number, cells
    return sample[0]


def is_header(source: str, first: list[str], below: list[list[str]], layout: Layout) -> bool:
    """Tell names from values by the rows below, and say so where there is room for doubt."""
    if layout.header is not None:
        return layout.header
    if layout.literal:
        return not _only_values(first)
    if has_names(first, layout.expected):
        return True
    columns = [
        [cell for cell in column if not numerals.is_missing(cell)]
        for column in itertools.zip_longest(*below, fillvalue="")
    ]
    pairs = itertools.zip_longest(first, columns[: len(first)], fillvalue=())
    # The cells above a column of numbers, dates or truth values, and those columns.
    typed = [
        (str(cell), column)
        for cell, column in pairs
        if not numerals.is_missing(str(cell))
        and 2 * sum(map(is_typed, column[:20] or [str(cell)])) > len(column[:20])
    ]
    if not all(is_typed(cell) for cell, _ in typed):
        return True
    if typed:
        named = _are_labels(typed)
    else:  # nothing but text, where only a value that comes again shows that it is no name
        repeats = [cell in column for cell, column in zip(first, columns, strict=False)]
        named = not _only_values(first) and not (len(repeats) > 1 and all(repeats))
        if named and set(map(name_key, first)) & set(map(name_key, layout.expected)):
            return True
    shown = f"{source}: the first row ({', '.join(first):.60})"
    if named:
        _log.warning(f"{shown} is taken for the columns' names; --no-header makes it data.")
    else:
        _log.warning(f"{shown} is data, so the columns are x1, x2, ...; --header makes it names.")
    return named


def _only_values(cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if not numerals.is_missing(cell)]
    return bool(present) and all(map(is_value, present))


def may_be_names(cells: Sequence[str]) -> bool:
    numbers = [cell for cell in cells if is_value(cell)]
    one_year = len(numbers) == 1 < filled(cells) - 1 and _is_year(numbers[0])
    return not numbers or one_year or _are_years(numbers)


def is_typed(cell: str) -> bool:
    return is_value(cell) or cell.strip().casefold() in ("true", "false") or dates.is_date(cell)


def _is_year(cell: str) -> bool:
    return bool(re.fullmatch(r"\s*\d{4}\s*", cell)) and int(cell) in _YEARS


def _are_years(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not all(map(_is_year, cells)):
        return False
    steps = [int(b) - int(a) for a, b in itertools.pairwise(cells)]
    return min(steps) > 0 or max(steps) < 0


def _are_labels(typed: Sequence[tuple[str, Sequence[str]]]) -> bool:
    """Years, dates, and 0, 1, 2, ... as pandas writes them, are names above values unlike them."""
    cells = [cell.strip() for cell, _ in typed]
    below = [cell for _, column in typed for cell in column]
    if not below:
        return False
    if _are_years(cells):
        return not all(map(_is_year, below))
    if len(cells) > 1 and cells == [str(i) for i in range(len(cells))]:
        return not any(re.fullmatch(r"\s*-?\d+\s*", cell) for cell in below)
    return any(dates.is_date(cell) and is_value(column[0]) for cell, column in typed if column)
