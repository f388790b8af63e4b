"""CSV and its relatives: finding the delimiter, the cells and the decimal mark."""

import collections
import csv
import io
import itertools
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ratewise import InvalidArgumentError
from ratewise_gp.tables import margins, numerals, spaced
from ratewise_gp.tables.headers import Row, filled, first_row, has_names, is_header
from ratewise_gp.tables.layout import RULES, Layout
from ratewise_gp.tables.table import Table, check_distinct, check_size, default_names

_DELIMITERS = "\t;,|"  # of two that fit equally well, the first wins
_SAMPLE = 200
_START = re.compile(r"(?:.*+\n){999}(?P<last>.*+\n)(?=.)")
_PLAIN = r"[-+.eE0-9]++"

_log = logging.getLogger(__name__)


def parse_delimited(source: str, text: str, layout: Layout, delimiter: str | None = None) -> Table:
    """A long file's start settles its layout. A rest of plain numbers is just split."""
    start = _START.match(text)
    gap = start and re.search("[,\t]", start["last"])
    if not start or not gap:
        return _parsed(source, text, layout, delimiter)
    mark, width, rest = gap[0], start["last"].count(gap[0]) + 1, text[start.end() :].rstrip("\n")
    rows = re.compile(rf"(?:{_PLAIN}(?:{mark}{_PLAIN}){{{width - 1}}}(?:\n|\Z))++")
    if '"' in start["last"] or start[0].count('"') % 2 or not rows.fullmatch(start["last"] + rest):
        return _parsed(source, text, layout, delimiter)
    head = _parsed(source, start[0], layout, delimiter)
    if len(head.columns) != width or head.decimal != ".":
        return _parsed(source, text, layout, delimiter)
    check_size(source, (count := rest.count("\n") + 1) * width)
    cells, first = rest.replace("\n", mark).split(mark), head.rows[-1] + 1
    columns = {name: [*top, *cells[i::width]] for i, (name, top) in enumerate(head.columns.items())}
    return replace(head, columns=dict(columns), rows=[*head.rows, *range(first, first + count)])


def _parsed(source: str, text: str, layout: Layout, delimiter: str | None) -> Table:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    if layout.rules == RULES and not layout.literal:
        text = margins.without_footnotes(source, text)
        if delimiter is None and (rest := margins.without_page(text, layout)) != text:
            _log.warning(f"{source}: the text above the columns of numbers is skipped.")
            text = rest
    if delimiter is None and spaced.is_spaced(text, layout):
        text, delimiter = spaced.with_tabs(source, text), "\t"
    delimiter = delimiter or _delimiter(text, layout.expected)
    if not layout.literal:
        text = spaced.without_comments(text, delimiter)
    sample = _sample(text, delimiter)
    if not sample:
        raise InvalidArgumentError(f"{source} is empty")
    start, header = sample[0] if layout.header is False else first_row(sample, layout.expected)
    has_margins = layout.rules == RULES and not layout.literal and layout.header is not False
    if has_margins:
        start, header = margins.header_above_values(sample, (start, header), layout)
    if start != sample[0][0]:
        _log.warning(f"{source}: the table starts in row {start}; what is above it is skipped.")
    named = is_header(source, header, [cells for n, cells in sample if n > start], layout)
    # Spaces belong to a cell, unless the header shows that they follow every delimiter.
    padded = len(header) > 1 and all(cell.startswith(" ") for cell in header[1:])
    keeps_empty_lines = layout.every_row and len(header) == 1
    first = start + 1 if named else 1 if layout.every_row and start == sample[0][0] else start
    rows: list[Row] = []
    for number, cells in _rows(source, text, delimiter, padded, keeps_empty_lines):
        if number == start:
            header = cells
        is_remark = len(cells) == 1 and (not filled(cells) or cells[0].startswith("# "))
        if number >= first and (len(header) == 1 or not is_remark):
            rows.append((number, cells))
            check_size(source, len(rows) * len(header))
    while len(header) > 1 and rows and not any(rows[-1][1]) and not layout.every_row:
        rows.pop()
    if has_margins and len(header) > 1:
        rows = margins.data_rows(source, rows, layout)
    names = [" ".join(cell.split()) for cell in header] if named else default_names(len(header))
    columns = _columns(source, names, rows)
    labels = () if names[0] else [cells[0] for _, cells in rows]
    seen = itertools.chain.from_iterable(cells for _, cells in rows)
    decimal = layout.decimal or numerals.proven_mark(seen, amounts=layout.numeric)
    decimal = decimal or _usual_mark(delimiter, rows, amounts=layout.numeric)
    numbers = [number for number, _ in rows]
    return Table(source, columns, numbers, named, decimal, is_text=True, labels=labels)


def _rows(
    source: str, text: str, delimiter: str, padded: bool, empty: bool = False
) -> Iterator[Row]:
    """Yield each row with the line that it starts on. With `empty`, an inner empty line is one."""
    # A last line shows whether a quote was left open, which would swallow the rows after it.
    lines = itertools.chain(io.StringIO(text.rstrip("\n") + "\n" if empty else text), ["\0"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=padded)
    number = 1
    try:
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                raise csv.Error("a quotation mark is never closed")
            if cells or empty:
                yield number, cells or [""]
            number = reader.line_num + 1
    except csv.Error as error:
        raise InvalidArgumentError(f"{source}, row {number}: {error}") from None


def _sample(text: str, delimiter: str) -> list[Row]:
    """Return the first rows that hold anything, as far as they can be read."""
    rows: list[Row] = []
    try:
        for row in itertools.islice(_rows("", text[: 2**22], delimiter, False), _SAMPLE):
            if filled(row[1]):
                rows.append(row)
    except InvalidArgumentError:
        return rows or [(1, [text[:100]])]
    return rows


def _delimiter(text: str, expected: Sequence[str]) -> str:
    """Choose the delimiter that splits the most rows into the same number of cells."""

    def fit(delimiter: str) -> tuple[bool, int]:
        rows = [cells for _, cells in _sample(text, delimiter)]
        known = [cells for cells in rows if has_names(cells, expected)]
        if known and len(known[0]) == 1:  # one column, which a delimiter must leave whole
            return True, sum(len(cells) == 1 for cells in rows)
        widths = collections.Counter(len(cells) for cells in rows if len(cells) > 1)
        return bool(known), max(widths.values(), default=0)

    return max(_DELIMITERS, key=fit)


def _columns(source: str, names: list[str], rows: list[Row]) -> dict[str, Sequence[Any]]:
    width = len(names)
    check_distinct(source, [name for name in names if name])
    for number, cells in rows:
        if len(cells) > width and filled(cells[width:]):
            raise InvalidArgumentError(
                f"{source}, row {number}, column {width + 1}: the row has {len(cells)} cells and"
                f" the header has {width}; a cell that holds the delimiter needs quotes"
            )
    columns: dict[str, Sequence[Any]] = {}
    for place, name in enumerate(names):
        column = [cells[place] if place < len(cells) else None for _, cells in rows]
        if name:
            columns[name] = column
            continue
        used = [row[0] for row, cell in zip(rows, column, strict=True) if cell and cell.strip()]
        if used and place == 0:
            _log.warning(f"{source}: the first column has no name, so it is taken for row labels.")
        elif used:
            raise InvalidArgumentError(
                f"{source}, row {used[0]}, column {place + 1}: this column has no name"
            )
    return columns


def _usual_mark(delimiter: str, rows: list[Row], *, amounts: bool) -> str | None:
    """Decide "1.234" and "1,234" where only one reading is customary with this delimiter."""
    mark, other = (",", ".") if delimiter == ";" else (".", ",")
    cells = (cell for _, row in rows for cell in row if other in cell)
    # Those who put a dollar or a pound before a number write a decimal point.
    doubtful = any(
        numerals.is_number(cell)
        or (
            amounts
            and numerals.split_amount(cell)
            and not (mark == "." and re.search("[$£]", cell))
        )
        for cell in cells
    )
    return None if doubtful else mark
