"""CSV and its relatives: finding the delimiter, the header and the decimal mark."""

import collections
import csv
import io
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.tables import numerals
from ratewise_gp.tables.table import Table, check_distinct, check_size, default_names

_DELIMITERS = "\t;,|"  # of two that fit equally well, the first wins
_SAMPLE = 200

_Row = tuple[int, list[str]]

_log = logging.getLogger(__name__)


def parse_delimited(source: str, text: str, decimal: str | None, expected: Sequence[str]) -> Table:
    """Read a table. `expected` are names that its header probably has."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text, expected)
    sample = _sample(text, delimiter)
    if not sample:
        raise InvalidArgumentError(f"{source} is empty")
    start, header = _first_row(sample, expected)
    if start != sample[0][0]:
        _log.warning(f"{source}: the table starts in row {start}; what is above it is skipped.")
    named = not _only_values(header)
    # Spaces belong to a cell, unless the header shows that they follow every delimiter.
    padded = len(header) > 1 and all(cell.startswith(" ") for cell in header[1:])
    rows: list[_Row] = []
    for number, cells in _rows(source, text, delimiter, padded):
        if number == start:
            header = cells
        if number >= start + named and (len(cells) > 1 or len(header) == 1 or _filled(cells)):
            rows.append((number, cells))
            check_size(source, len(rows) * len(header))
    while len(header) > 1 and rows and not any(rows[-1][1]):
        rows.pop()
    names = [" ".join(cell.split()) for cell in header] if named else default_names(len(header))
    columns = _columns(source, names, rows)
    cells_seen = itertools.chain.from_iterable(cells for _, cells in rows)
    decimal = decimal or numerals.proven_mark(cells_seen) or _usual_mark(delimiter, rows)
    return Table(source, columns, [number for number, _ in rows], named, decimal, is_text=True)


def _rows(source: str, text: str, delimiter: str, padded: bool) -> Iterator[_Row]:
    """Yield each row that is not an empty line, with the line that it starts on."""
    # A last line shows whether a quote was left open, which would swallow the rows after it.
    lines = itertools.chain(io.StringIO(text), ["\0"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=padded)
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            if cells:
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InvalidArgumentError(f"{source}, row {number}: {error}") from None


def _sample(text: str, delimiter: str) -> list[_Row]:
    """Return the first rows that hold anything, as far as they can be read."""
    rows: list[_Row] = []
    try:
        for row in itertools.islice(_rows("", text[: 2**22], delimiter, False), _SAMPLE):
            if _filled(row[1]):
                rows.append(row)
    except InvalidArgumentError:
        return rows or [(1, [text[:100]])]
    return rows


def _filled(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_value(cell: str) -> bool:
    return numerals.is_number(cell) or bool(re.fullmatch(r"\s*\[[^a-df-zA-DF-Z]*\]\s*", cell))


def _only_values(cells: Sequence[str]) -> bool:
    present = [cell for cell in cells if not numerals.is_missing(cell)]
    return bool(present) and all(map(_is_value, present))


def _has_names(cells: Sequence[str], expected: Sequence[str]) -> bool:
    own = {cell.strip().casefold() for cell in cells}
    return bool(expected) and all(name.casefold() in own for name in expected)


def _delimiter(text: str, expected: Sequence[str]) -> str:
    """Choose the delimiter that splits the most rows into the same number of cells."""

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = [cells for _, cells in _sample(text, delimiter)]
        known = [cells for cells in rows if _has_names(cells, expected)]
        if known and len(known[0]) == 1:  # one column, which a delimiter must leave whole
            return True, sum(len(cells) == 1 for cells in rows)
        widths = collections.Counter(len(cells) for cells in rows if len(cells) > 1)
        return bool(known), max(widths.values(), default=0)

    return max(_DELIMITERS, key=fit)


def _first_row(sample: list[_Row], expected: Sequence[str]) -> _Row:
    """Find the header, or the first values if there is none. Only titles and notes precede it."""
    for row in sample:
        if _has_names(row[1], expected):
            return row
    width = collections.Counter(_filled(cells) for _, cells in sample[::-1]).most_common(1)[0][0]
    for index, (number, cells) in enumerate(sample[:-1]):
        below_number, below = sample[index + 1]
        words_below = _filled(below) >= width and not any(map(_is_value, below))
        is_note = cells[0].startswith("#") or below_number > number + 1
        too_short = _filled(cells) < max(min(width, 2), width - 1)
        values_later = any(_is_value(cell) for _, later in sample[index + 2 :] for cell in later)
        is_title = too_short or (words_below and is_note and values_later)
        names_later = any(not any(map(_is_value, later)) for _, later in sample[index + 1 :])
        if not is_title or (_only_values(cells) and not words_below) or not names_later:
            return number, cells
    return sample[0]


def _columns(source: str, names: list[str], rows: list[_Row]) -> dict[str, Sequence[Any]]:
    width = len(names)
    check_distinct(source, [name for name in names if name])
    for number, cells in rows:
        if _filled(cells[width:]):
            raise InvalidArgumentError(
                f"{source}, row {number}, column {width + 1}: the row has {len(cells)} cells and"
                f" the header has {width}; a cell that holds the delimiter needs quotes"
            )
    columns: dict[str, Sequence[Any]] = {}
    for place, name in enumerate(names):
        column = [cells[place] if place < len(cells) else None for _, cells in rows]
        used = [row[0] for row, cell in zip(rows, column, strict=True) if cell and cell.strip()]
        if name:
            columns[name] = column
        elif used and place == 0:
            _log.warning(f"{source}: the first column has no name, so it is taken for row labels.")
        elif used:
            raise InvalidArgumentError(
                f"{source}, row {used[0]}, column {place + 1}: this column has no name"
            )
    return columns


def _usual_mark(delimiter: str, rows: list[_Row]) -> str | None:
    """Decide "1.234" and "1,234" where only one reading is customary with this delimiter."""
    mark, other = (",", ".") if delimiter == ";" else (".", ",")
    doubtful = any(other in cell and numerals.is_number(cell) for _, row in rows for cell in row)
    return None if doubtful else mark
