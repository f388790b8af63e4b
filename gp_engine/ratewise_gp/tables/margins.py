"""The text around a table's numbers: a page above it, further header rows, and a footer.

Only a row without any number can be such text, and only in a table whose other rows have them. So
a table of words keeps all its rows.
"""

import csv
import io
import itertools
import logging
import re
from collections.abc import Sequence

from ratewise_gp.tables import dates, numerals
from ratewise_gp.tables.headers import Row, filled, has_names, is_typed
from ratewise_gp.tables.layout import Layout

_MOST_HEADER_ROWS, _MOST_FOOTER_ROWS, _MOST_PAGE_LINES = 4, 10, 500
_FEWEST_ROWS = 4  # of numbers, that make the end of a file its table
_SAMPLE = 20
_FOOTNOTE = re.compile(
    r"\s*((data )?sources?|notes?|quelle|fuente|fonte|copyright|(last )?updated)\b[^:]{0,12}:.*"
    r"|\s*©.*",
    re.IGNORECASE | re.DOTALL,
)
_UNIT = re.compile(r"\s*(\(.+\)|\[[^\d\s\]-].*\]|[°%µ].*|[a-zA-Z]{1,4}/[a-zA-Z]{1,4}[23²³]?)\s*")

_log = logging.getLogger(__name__)


def without_page(text: str, layout: Layout) -> str:
    """Empty a page of text that stands above columns of numbers between spaces, as NIST's does."""
    lines = text[: 2**17].split("\n")[:_MOST_PAGE_LINES]
    rows = [line.split() for line in lines[: None if len(lines) < _MOST_PAGE_LINES else -1]]
    while rows and not rows[-1]:
        rows.pop()
    width = len(rows[-1]) if rows else 0
    below = itertools.takewhile(lambda cells: _are_numbers(cells, width), reversed(rows))
    count = sum(1 for _ in below)
    above = [i for i, cells in enumerate(rows[: len(rows) - count]) if cells]
    if width < 2 or count < _FEWEST_ROWS or len(above) < 3 or layout.literal:
        return text
    page = [lines[i] for i in above]
    is_prose = 2 * sum(len(rows[i]) != width for i in above) > len(above)
    if not is_prose or "\t" in lines[len(rows) - 1] or all(line[0] == "#" for line in page):
        return text
    names = rows[above[-1]]
    names = names[1:] if len(names) == width + 1 and names[0][-1] in ":#" else names
    if len(names) != width or any(map(numerals.is_number, names)):
        return text
    if len(rows[above[-2]]) == width and above[-2] == above[-1] - 1:  # they may be the units
        return text
    return "\n" * above[-1] + " ".join(names) + "\n" + text.split("\n", above[-1] + 1)[-1]


def _are_numbers(cells: Sequence[str], width: int) -> bool:
    return len(cells) == width and all(numerals.is_number(c) or _is_gap(c) for c in cells)


def without_footnotes(source: str, text: str) -> str:
    """Cut off the last lines from one such as "Source: ...", if the line above them has numbers."""
    lines = text.rstrip("\n").rsplit("\n", _MOST_FOOTER_ROWS)
    for at in range(1, len(lines)):
        if _FOOTNOTE.fullmatch(lines[at].lstrip('"')):
            above = [line for line in lines[max(1, at - 3) : at] if line.strip(",;\t ")]
            rest = lines[at + 1 :]
            if above and _has_number(above[-1]) and not any(map(_starts_with_value, rest)):
                if _is_like(lines[at], above[-1]):
                    return text
                _log.warning(f"{source}: the footer {lines[at].strip(',;')!r:.60} is left out.")
                return "\n".join(lines[:at]) + "\n"
    return text


def _cells(line: str) -> list[str]:
    mark = max("\t;,|", key=line.count)
    return next(csv.reader(io.StringIO(line), delimiter=mark), []) if mark in line else line.split()


def _has_number(line: str) -> bool:
    return any(map(_is_value, _cells(line)))


def _starts_with_value(line: str) -> bool:
    return any(map(_is_value, _cells(line)[:1]))


def _is_like(line: str, row: str) -> bool:
    """Tell whether a line has values just where a row of data has, so that it is one too."""
    return list(map(_is_value, _cells(line))) == list(map(_is_value, _cells(row)))


def header_above_values(sample: list[Row], found: Row, layout: Layout) -> Row:
    """Pick the names among several rows of text. A logger's first one describes the station."""
    rows = [row for row in sample if row[0] >= found[0]]
    if has_names(found[1], layout.expected) or len(rows) < 3:
        return found
    if found[1][0].strip() == "TOA5":  # Campbell Scientific's format
        return rows[1]
    measured = _measured([cells for _, cells in rows[1:][-2 * _SAMPLE :]])
    above = list(itertools.takewhile(lambda row: not _is_data(row[1], measured), rows))
    # The names are in the first complete row of the words that stand right above the numbers.
    for number, cells in (
        above[: -_MOST_HEADER_ROWS - 1 : -1] if measured and layout.numeric else ()
    ):
        names = [cells[i].strip() for i in measured if i < len(cells)]
        if any(map(_is_value, names)) or cells[0].rstrip().endswith(":"):
            break
        if len(set(filter(None, names))) == len(measured):
            found = number, cells
        if all(other != number - 1 for other, _ in above):  # an empty line
            break
    return found


def data_rows(source: str, rows: list[Row], layout: Layout) -> list[Row]:
    """Leave out the units and further header rows above the numbers, and the notes below them."""
    measured = _measured([cells for _, cells in rows[: 2 * _SAMPLE]])

    def is_units(row: Row) -> bool:
        cells = [row[1][i] for i in measured if i < len(row[1])]
        words = [cell for cell in cells if not _is_gap(cell)]
        if not words or any(map(_is_value, row[1])):
            return False
        if not layout.numeric:  # any word may be an example
            return len(words) == filled(row[1]) and all(map(_UNIT.fullmatch, words))
        return len(measured) > 1 or filled(row[1]) == len(words) or any(map(_UNIT.fullmatch, words))

    def is_note(row: Row) -> bool:
        is_alone = filled(row[1]) == 1 and 0 in measured and not _is_gap(row[1][0])
        is_remark = is_alone and len(measured) > 1 and not _is_value(row[1][0])
        return not filled(row[1]) or (is_remark and layout.numeric)

    above = list(itertools.takewhile(is_units, rows[:_MOST_HEADER_ROWS]))
    below = list(itertools.takewhile(is_note, rows[: -_MOST_FOOTER_ROWS - 1 : -1]))
    notes = [row for row in below[::-1] if filled(row[1])]
    for number, cells in above:
        shown = f"{', '.join(cells):.60}"
        _log.warning(f"{source}: row {number} ({shown}) is taken for units or more of the header.")
    if notes:
        _log.warning(
            f"{source}: from row {notes[0][0]} on ({notes[0][1][0]:.60}), all is a footer."
        )
    return rows[len(above) : len(rows) - len(below) * bool(notes)] if above or notes else rows


def _measured(rows: Sequence[Sequence[str]]) -> list[int]:
    """Return the places of the columns that hold nothing but values, once those have begun."""
    places = []
    for place, column in enumerate(itertools.zip_longest(*rows[: _SAMPLE * 2], fillvalue="")):
        cells = [cell for cell in column if not _is_gap(cell)]
        values = [_is_value(cell) for cell in cells]
        run = list(itertools.takewhile(bool, itertools.dropwhile(lambda v: not v, values)))
        if len(run) >= 2 and 4 * sum(values) >= 3 * (len(values) - _MOST_HEADER_ROWS):
            places.append(place)
    return places


def _is_data(cells: Sequence[str], measured: Sequence[int]) -> bool:
    return 2 * sum(_is_value(cells[i]) for i in measured if i < len(cells)) > len(measured)


def _is_value(cell: str) -> bool:
    if re.fullmatch(r"\s*\[[^\d\s]+\]\s*", cell):  # a unit, and no list
        return False
    return is_typed(cell) or dates.hours(cell) is not None or bool(numerals.split_amount(cell))


def _is_gap(cell: str) -> bool:
    return numerals.is_missing(cell) or numerals.is_fault(cell)
