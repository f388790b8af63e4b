"""Steps that read a date or a time in any format that the texts fit, and write one of its parts."""

import calendar
import datetime
import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from ratewise_gp.synthesis.assembly.steps import TEXT, Step, call, constant
from ratewise_gp.typed.formats import FORMATS
from ratewise_gp.typed.program import Node

ISO = "%Y-%m-%d"  # what `shifts` give

_DATE = FORMATS["date(string,string,string)"]
_TOKEN = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?:[+-]\d\d:?\d\d$)?|\d+|[^\W\d_]+|.")
_NUMERALS = {  # by their number of digits
    1: ("%d", "%m"),
    2: ("%d", "%m", "%y"),
    4: ("%Y",),
    6: ("%y%m%d", "%d%m%y", "%m%d%y", "%Y%m"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
    14: ("%Y%m%d%H%M%S",),
}
_ORDERS = ("ymd", "dmy", "mdy", "ym", "my", "dm", "md", "m", "")
_FIELDS = {"y": "Yy", "m": "mBb", "d": "d", "h": "HI"}
_WRITTEN = {"y": "Yy", "m": "mBb", "d": "d", "ymd": "Aa", "h": "HIMSp"}  # by the fields needed
_LONGEST, _MOST_NUMERALS = 40, 3
_READING, _PART, _UNPADDED = 3.0, 1.0, 1.0
_QUARTER, _COUNTING, _DAYS = 3.0, 5.0, 5.0  # the last is for a fixed number of them


def formats_of(text: str) -> Iterator[str]:
    """Return the formats for `strptime` that a text looks like."""
    tokens = _TOKEN.findall(text)
    if len(text) > _LONGEST or sum(map(str.isdigit, tokens)) > _MOST_NUMERALS:
        return
    has_half = any(token.lower() in ("am", "pm") for token in tokens)
    for codes in itertools.product(*(_codes(token, has_half) for token in tokens)):
        fields = _fields("".join(codes))
        if fields.replace("h", "", 1) in _ORDERS and fields:
            yield "".join(codes)


@functools.lru_cache(maxsize=256)
def steps(format_: str) -> list[Step]:
    fields = set(_fields(format_))
    shared = format_, _READING + 3 * (fields == {"m"})  # a lone number is seldom a month
    found = []
    for code in (x for needed, codes in _WRITTEN.items() if set(needed) <= fields for x in codes):
        part = call("date", TEXT, format_, f"%{code}")
        found.append(Step(_PART, part, shared))
        if code in "dmHI":
            found.append(Step(_PART + _UNPADDED, call("str", call("parse_integer", part)), shared))
        if code == "m":
            quarter = call("floor_divide", call("add", call("parse_integer", part), 2), 3)
            found.append(Step(_PART + _QUARTER, call("str", quarter), shared))
    return found


def calendars(texts: Sequence[str]) -> list[str]:
    """Return the formats with a year, a month and a day that all the texts fit."""
    whole = (x for x in formats_of(texts[0]) if set("ymd") <= set(_fields(x)))
    return [x for x in whole if all(steps(x)[0].function((), text) for text in texts)]


def spans(format_: str, others: Sequence[Node]) -> list[Step]:
    """Return steps to the number of days from a date to that of another column."""
    return [Step(_COUNTING, call("str", call("days_between", TEXT, x, format_))) for x in others]


def shifts(
    format_: str, values: Sequence[str], outputs: Sequence[str], others: Sequence[Node]
) -> list[Step]:
    """Return steps to a later date: by another column's days, or by as many as each output is."""
    counts = [(0.0, call("parse_integer", other)) for other in others]
    for written in calendars(outputs):
        read = datetime.datetime.strptime
        pairs = zip(values, outputs, strict=True)
        gaps = {(read(b, written).date() - read(a, format_).date()).days for a, b in pairs}
        counts += [(_DAYS, constant(gap)) for gap in gaps if gap and len(gaps) == 1]
    return [Step(_COUNTING + price, call("add_days", TEXT, format_, x)) for price, x in counts]


def merged(nodes: Iterable[Node]) -> list[Node]:
    """Make one instruction of the parts of a date that follow each other, with the text between."""
    result: list[Node] = []
    for node in nodes:
        between = result[-1:] if result and _literal(result[-1]) is not None else []
        before = result[-1 - len(between)] if len(result) > len(between) else None
        if before and before.gene is node.gene is _DATE and before[1][:2] == node[1][:2]:
            texts = [(_literal(each) or "").replace("%", "%%") for each in between]
            codes = f"{_literal(before[1][2])}{''.join(texts)}{_literal(node[1][2])}"
            result[-1 - len(between) :] = [call("date", *node.arguments[:2], codes)]
        else:
            result.append(node)
    return result


def _literal(node: Node) -> str | None:
    value = getattr(node.gene, "value", None)
    return value if isinstance(value, str) else None


def _codes(token: str, has_half: bool) -> Iterable[str]:
    if ":" in token[1:]:
        clock, zone = re.subn(r"[+-].*", "", token)
        seconds = ":%S" * (clock.count(":") - 1) + ".%f" * ("." in clock)
        return [f"%{'I' if has_half else 'H'}:%M{seconds}{'%z' * zone}"]
    if token.isdigit():
        return (*_NUMERALS.get(len(token), ()), *["%I"] * (has_half and len(token) < 3))
    names = {
        "%B": list(calendar.month_name),
        "%b": list(calendar.month_abbr),
        "%A": list(calendar.day_name),
        "%a": list(calendar.day_abbr),
        "%p": ["Am", "Pm"],
    }
    codes = [code for code, words in names.items() if token.capitalize() in words]
    return codes or [token.replace("%", "%%")]


def _fields(format_: str) -> str:
    codes = re.findall("%(.)", format_)
    return "".join(field for code in codes for field, known in _FIELDS.items() if code in known)
