"""Numbers as people write them: with a decimal point or comma, and with digits in groups."""

import re
from collections.abc import Iterable

MARKS = (".", ",")

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "?", "-", "--", "."}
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


def proven_mark(cells: Iterable[str], enough: int = 200) -> str | None:
    """Return the decimal mark of most cells that can be read in only one way, if there are any."""
    votes = dict.fromkeys(MARKS, 0)
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in MARKS if parse(cell, mark) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
                if votes[fitting[0]] == enough:
                    break
    return max(MARKS, key=votes.__getitem__) if any(votes.values()) else None
