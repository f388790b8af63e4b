"""Empty cells in a table of examples: columns of remarks, and outputs that are to be filled."""

import logging
import re
from collections.abc import Sequence
from typing import Any

from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import is_missing, number_in, type_of

EMPTY = ("answer", "missing")  # what an empty output may be said to be

_REMARKS = re.compile(r"(.*[ _-])?(remark|note|comment|memo|check)s?[ _]?\d*", re.I)
_SHARED = 3  # characters in a row that an output has of its inputs

_log = logging.getLogger(__name__)


def is_empty(cell: Any) -> bool:
    return cell == "" if isinstance(cell, str) else type_of(cell) is None


def without_remarks(table: Table) -> list[str]:
    """Return the columns, less those at the right that are mostly empty and hold no examples."""
    names = list(table.columns)
    while len(names) > 2 and _holds_remarks(table, names):
        name = names.pop()
        _log.warning(f"{table.source}: left out {name!r} as remarks; --target makes it the output.")
    return names


def unanswered_rows(
    table: Table, outputs: Sequence[str], empty: str | None, filling: bool, is_suite: bool
) -> list[int]:
    """Return the indices of the rows whose outputs are to be filled in.

    Args:
        table: The examples and those rows.
        outputs: The names of columns.
        empty: One of `EMPTY`, or None if the user has not said.
        filling: The user has asked for the table to be filled in.
        is_suite: The columns are named as in the PSB files, where an empty text is an answer.
    """
    cells = list(zip(*(table.columns[name] for name in outputs), strict=True))
    blank = [i for i, row in enumerate(cells) if all(map(is_empty, row))]
    answered = sorted(set(range(len(cells))) - set(blank))
    is_text = all(_is_text(table, [table.columns[name][i] for i in answered]) for name in outputs)
    unsettled = [i for i in blank if is_text and all(cell == "" for cell in cells[i])]
    spacers = set(table.blank_rows())
    if empty is not None:
        answers = [] if empty == "missing" else unsettled
    elif not answered:  # in a user's file, the examples were forgotten
        is_forgotten = filling or (table.is_text and not is_suite and len(spacers) < len(cells))
        return blank if is_forgotten else sorted(set(blank) - set(unsettled))
    elif is_suite:
        answers = unsettled if unsettled and unsettled[0] < answered[-1] else []
    elif filling or len(blank) >= len(answered):
        answers = []
    else:
        answers = [i for i in unsettled if i < answered[-1] and i not in spacers]
    kept = answers if filling or not is_suite else []
    for indices, note in (
        (kept, "taken for the answer; --empty missing fills it in"),
        (set(unsettled) - set(answers), "to be filled in; --empty answer learns from it"),
    ):
        if empty is None and (rows := sorted(set(indices) - spacers)):
            _log.warning(f"{table.source}, {table.row_list(rows)}: an empty output is {note}.")
    return sorted(set(blank) - set(answers))


def _is_text(table: Table, cells: Sequence[Any]) -> bool:
    """Tell whether an empty cell could be one more of these."""
    return not (table.is_text and cells) or not all(
        is_missing(cell) or number_in(cell, table.decimal) is not None for cell in cells
    )


def _holds_remarks(table: Table, names: Sequence[str]) -> bool:
    """Examples are in the first rows, or else share some text with the cells beside them."""
    *others, cells = (table.columns[name] for name in names)
    used = [i for i in range(len(cells)) if not all(is_empty(column[i]) for column in others)]
    filled = [i for i in used if not is_empty(cells[i])]
    has_gaps = any(is_empty(column[i]) for column in (others[-1], cells) for i in used)
    if not filled or (_REMARKS.fullmatch(names[-1]) and has_gaps):
        return True
    if 2 * len(filled) > len(used) or filled[:2] == used[:2]:
        return False

    def is_derived(index: int) -> bool:
        text, row = str(cells[index]).lower(), " ".join(str(x[index]) for x in others).lower()
        pieces = [text[i : i + _SHARED] for i in range(len(text) - _SHARED + 1)]
        return not re.search("[a-z]{3}", text) or 3 * sum(x in row for x in pieces) >= len(pieces)

    return len(filled) < 2 or not all(map(is_derived, filled))
