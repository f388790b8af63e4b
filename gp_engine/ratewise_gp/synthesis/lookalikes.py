"""The types of a table's columns, where some text only looks like a number."""

import collections
import logging
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from ratewise_gp.synthesis.representation import FEW
from ratewise_gp.tables import numerals
from ratewise_gp.tables.table import Table
from ratewise_gp.tables.values import infer_type
from ratewise_gp.values.types import Language

_CODE = 5  # digits. Numbers that all have one width of at least this may be dates or codes
_GROUPED = re.compile(r"\d[,'\s\u2019]\d|\d\.\d{3}[.,]\d")

_log = logging.getLogger(__name__)


def column_type(table: Table, name: str, language: Language, why_text: str = "") -> str:
    """Digits that an integer cannot hold as they are written are text, like any `why_text`."""
    if not why_text:
        found = infer_type(table, name)
        found = found if found in language.types else "string"
        if not table.is_text or found in ("string", "char"):
            return found
        digits = [x for x in table.columns[name] if re.fullmatch(r"-?[0-9]+", x or "")]
        if padded := [x for x in digits if re.match(r"0\d", x)]:
            why_text = f"{padded[0]:.40} has a leading zero"
        elif found != "float" and (
            big := [x for x in digits if abs(Decimal(x)) > language.largest]
        ):
            why_text = f"{big[0]:.40} is beyond the limit of {language.largest:,}"
        else:
            return found
    _log.warning(f"{table.source}: {name!r} is read as text, as {why_text}; --type changes that.")
    return "string"


def reasons_for_text(
    table: Table, examples: Table, inputs: Sequence[str], outputs: Sequence[str]
) -> dict[str, str]:
    """Return why a number would lose what the examples show, for the columns where it would."""
    if not table.is_text:
        return {}
    shown = {name: [x or "" for x in examples.columns[name]] for name in (*inputs, *outputs)}
    every = shown | {name: [x or "" for x in table.columns[name]] for name in inputs}
    numeric = [name for name, cells in every.items() if _is_numeric(cells)]
    found = {}
    for name in numeric:
        signs = {cell.strip()[:1]: cell for cell in every[name] if numerals.is_number(cell)}
        if "+" in signs and (name in outputs or "-" not in signs):
            found[name] = f"{signs['+']:.40} has a plus sign"
    numbers = [name for name in inputs if name in numeric and name not in found]
    codes = [name for name in numbers if _is_code(every[name])]
    sources = {name: shown[name] for name in inputs if name not in numbers or name in codes}
    given = " | ".join(cell for name in numbers for cell in every[name])
    # Whole numbers do not show how a file with decimal commas writes the others.
    are_plain = numbers and not _GROUPED.search(given) and ("." in given or table.decimal != ",")
    for name in (name for name in outputs if name in numeric and name not in found):
        if source := _copied_from(shown[name], sources):
            found[name] = f"its digits are taken from {source!r}"
        elif are_plain and (marked := list(filter(_GROUPED.search, shown[name]))):
            found[name] = f"{marked[0]:.40} is written unlike the inputs"
    texts = {name: shown[name] for name in outputs if name not in numeric or name in found}
    for name in numbers if texts else ():
        odd = [x for x in every[name] if not (numerals.is_number(x) or numerals.is_missing(x))]
        styled = [cell for cell in every[name] if not _is_plain(cell)]
        if odd and len(examples.rows) <= FEW:
            found[name] = f"{odd[0]!r:.40} is no number"
        elif name in codes and any(_copied_from(x, {name: shown[name]}) for x in texts.values()):
            found[name] = "its digits are copied one by one"
        elif styled and any(_is_quoted(shown[name], cells) for cells in texts.values()):
            found[name] = f"{styled[0]:.40} is copied as it is"
    return found


def _is_numeric(cells: Sequence[str]) -> bool:
    """As `infer_type` sees it: a few odd cells among numbers are more likely mistakes."""
    present = [cell for cell in cells if not numerals.is_missing(cell)]
    odd = len(present) - sum(map(numerals.is_number, present))
    return 2 * odd <= len(present) > odd and odd <= max(1, len(cells) // 4)


def _is_code(cells: Sequence[str]) -> bool:
    present = list(filter(None, cells))
    is_regular = len(set(map(len, present))) == 1 and len(present[0]) >= _CODE
    return is_regular and all(map(str.isdigit, present))


def _is_plain(cell: str) -> bool:
    """Tell whether a cell is as its number would be written."""
    number = numerals.parse(cell, ".")
    return numerals.is_missing(cell) or (number is not None and format(number, ".15g") == cell)


def _is_quoted(cells: Sequence[str], texts: Sequence[str]) -> bool:
    pairs = zip(cells, texts, strict=True)
    return all(re.search(rf"(?<!\d){re.escape(cell)}(?![.,]?\d)", text) for cell, text in pairs)


def _copied_from(cells: Sequence[str], sources: Mapping[str, Sequence[str]]) -> str | None:
    """Return the first column that has, in each row, all the digits of the cell."""

    def digits(text: str) -> collections.Counter[str]:
        return collections.Counter(filter(str.isdigit, text))

    wanted = list(map(digits, cells))
    for name, texts in sources.items() if any(wanted) else ():
        if all(each <= digits(text) for each, text in zip(wanted, texts, strict=True)):
            return name
    return None
