"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

import re
from collections.abc import Iterable

MARKS = (".", ",")

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "--", "."}
_CURRENCY = "[A-Z]{0,2}[$]|[€£¥₹₩₽₺]"
_AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? *(?P<inner>[-+(]?)"
    rf"(?P<digits>[0-9.,][0-9.,' ]*)(?P<after>{_CURRENCY}|%)?(?P<close>\))?"
)
# As accountants write a negative number. A bare (1) may number a column.
_DEBIT = re.compile(r"\(([0-9]+[.,][0-9.,]+)\)|([0-9][0-9.,]*)-")
_FAULT = re.compile(
    r"\*+|#{2,}|-{3,}|\.{2,}|[\u2013\u2014\u2026]|#[A-Z][A-Z/0_]+[!?]|#NV|Err:\d+"
    rf"|(?i:n\.?[ad]\.?|n/d|<na>|err(or)?|missing|no data)|(?:{_CURRENCY}) *-"
)
_SIGNS_AND_GAPS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019", "-   '")


def _pattern(mark: str, gaps: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}([{gaps}])\d{{3}}(?:\1\d{{3}})*)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ", '"), ",": _pattern(",", ". '")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_missing(text: str) -> bool:
    return text.strip().casefold() in _MISSING


def parse(text: str, mark: str) -> int | float | None:
    """Return the number that `text` spells with that decimal mark, or None."""
    text = text.strip() if text.isascii() else text.translate(_SIGNS_AND_GAPS).strip()
    if not _PATTERNS[mark].fullmatch(text):
        return None
    text = text.translate(_TO_PYTHON[mark])
    return int(text) if len(text) < 300 and text.lstrip("+-").isdigit() else float(text)


def is_number(text: str) -> bool:
    return any(parse(text, mark) is not None for mark in MARKS)


def split_amount(text: str) -> tuple[str, str] | None:
    """Return the number and the sign of an amount such as $1,250.00, (5.20) or 12%."""
    text = text.translate(_SIGNS_AND_GAPS).strip()
    if (debit := _DEBIT.fullmatch(text)) and is_number(digits := debit[1] or debit[2]):
        return "-" + digits, ""
    found = _AMOUNT.fullmatch(text)
    if not found or bool(found["before"]) == bool(found["after"]):
        return None
    is_bracketed = bool(found["open"] or found["inner"] == "(")
    if is_bracketed != bool(found["close"]):
        return None
    number = (
        "-" * is_bracketed + found["sign"] + found["inner"].strip("(") + found["digits"].strip()
    )
    return (number, found["before"] or found["after"]) if is_number(number) else None


def is_fault(text: str) -> bool:
    """Tell what a spreadsheet or an instrument writes where it has no number."""
    return bool(_FAULT.fullmatch(text.strip()))


def proven_mark(cells: Iterable[str], enough: int = 200, *, amounts: bool = False) -> str | None:
    """Return the decimal mark of most cells that can be read in only one way, if there are any."""
    votes = dict.fromkeys(MARKS, 0)
    for cell in cells:
        if "." in cell or "," in cell:
            bare = (amounts and (split_amount(cell) or [""])[0]) or cell
            fitting = [mark for mark in MARKS if parse(bare, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] == enough:
                    break
    return max(MARKS, key=votes.__getitem__) if any(votes.values()) else None
