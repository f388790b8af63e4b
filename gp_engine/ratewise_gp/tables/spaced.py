"""Files as `numpy.savetxt` and instruments write them: columns between spaces, and comments."""

import collections
import logging
import re

from ratewise_gp.tables import numerals
from ratewise_gp.tables.headers import has_names, is_value, may_be_names
from ratewise_gp.tables.layout import Layout

_CELL = re.compile(r'(?:"[^"]*"|\[[^\]]*\]|[^ \t])+')
_COMMENTS = re.compile(r"(?:#.*\n|\n)+")
_SAMPLE = 200

_log = logging.getLogger(__name__)


def is_spaced(text: str, layout: Layout) -> bool:
    """Tell whether nothing but spaces splits the lines into columns, of which one is numbers."""
    every = [line for line in text[: 2**20].split("\n")[:_SAMPLE] if line.strip()]
    lines = [line for line in every if not line.startswith("#")]
    if not lines or any(has_names([every[0]], [name]) for name in layout.expected):
        return False
    if layout.one_column and not any(has_names(_names(line), layout.expected) for line in every):
        return False
    rows = [_CELL.findall(line) for line in lines]
    width, count = collections.Counter(map(len, rows[::-1])).most_common(1)[0]
    fitting = [cells for cells in rows if len(cells) == width]
    # A comma may be a decimal mark, but only if some line does without one.
    marks = "\t;|," if all("," in line for line in lines) else "\t;|"
    return (
        width > 1
        and 2 * count > len(rows)
        and 2 * sum(any(mark in line for mark in marks) for line in lines) < len(lines)
        and not any("," in cell and not _holds_commas(cell) for row in fitting for cell in row)
        and 2 * sum(any(map(numerals.is_number, cells)) for cells in fitting) >= count
    )


def with_tabs(source: str, text: str) -> str:
    """Put a tab between the cells of each line but the comments."""
    _log.warning(f"{source}: the columns are separated by spaces.")
    lines = text.split("\n")
    rows = [[line] if line.startswith("#") else _CELL.findall(line) for line in lines]
    if len(rows[0]) == 1 and not lines[0].startswith("#"):  # a header may have commas all the same
        rows[0] = _names(lines[0])
    return "\n".join(map("\t".join, rows))


def without_comments(text: str, delimiter: str) -> str:
    """Empty the comments above rows of numbers, and make a header of the last one if it fits."""
    comments = _COMMENTS.match(text)
    if not comments or "#" not in comments[0]:
        return text
    rest = text[comments.end() :]
    cells = rest.partition("\n")[0].split(delimiter)
    lines = comments[0].split("\n")
    last = max(i for i, line in enumerate(lines) if line)
    comment = lines[last].split(delimiter)
    if not any(map(numerals.is_number, cells)):  # the header is to come, unless that was it
        return "\n" * (len(lines) - 1) + rest if len(comment) < len(cells) else text
    if len(comment) > 1 and len(comment) >= len(cells):
        if not re.match(r"# (?!of )\s*\S", comment[0]):  # the sign is part of a name or a value
            return text
        names = lines[last][1:].lstrip(" ").split(delimiter)
    else:
        names = _names(lines[last])
    kept = [""] * (len(lines) - 1)
    if len(names) == len(cells) and (may_be_names(names) or not all(map(is_value, names))):
        kept[last] = delimiter.join(names)
    return "\n".join([*kept, rest])


def _names(line: str) -> list[str]:
    line = line.lstrip("# ")
    return re.split(r"\s*[,;\t]\s*", line) if re.search("[,;\t]", line) else _CELL.findall(line)


def _holds_commas(cell: str) -> bool:
    return cell[0] in '"[' or (numerals.is_number(cell) and not cell.endswith(","))
