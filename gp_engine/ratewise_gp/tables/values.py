"""From a column's cells to values of one type."""

import ast
import collections
import contextlib
import datetime
import json
import math
import re
import warnings
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from ratewise_gp.tables import numerals
from ratewise_gp.tables.table import Table

_TRUTHS = {"true": True, "false": False}
# A list of strings or truth values as Python prints it, which is what pandas writes to CSV.
_PYTHON_LIST = re.compile(
    r"""\[(?:(?:'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|True|False)(?:, ?|\]$))++"""
)
_WIDER = {"integer": "float", "vector_integer": "vector_float", "char": "string"}
_LISTS = {
    "vector_integer": {"integer"},
    "vector_float": {"integer", "float"},
    "vector_boolean": {"boolean"},
    "vector_string": {"char", "string"},
}
_DESCRIPTIONS = {
    "integer": "an integer",
    "float": "a number",
    "boolean": "true or false",
    "char": "a single character",
    "string": "text",
    "vector_integer": "a list of integers",
    "vector_float": "a list of numbers",
    "vector_boolean": "a list of truth values",
    "vector_string": "a list of strings",
}


def is_missing(cell: Any) -> bool:
    return numerals.is_missing(cell) if isinstance(cell, str) else type_of(cell) is None


def number_in(cell: Any, mark: str | None) -> float | None:
    """Return the finite number that a cell is or spells, if any."""
    value: Any = numerals.parse(cell, mark or ".") if isinstance(cell, str) else cell
    return float(value) if type_of(value) in ("integer", "float") else None


def infer_type(table: Table, column: str) -> str:
    """Return the narrowest type for a column. Where cells disagree, `values` will say which."""
    cells = table.columns[column]
    read = [_read(table, i, column) for i in range(len(cells))]
    types = [type_of(value) for value in read]
    # An empty list is of whichever type the other lists are.
    filled = _commonest([name for name, x in zip(types, read, strict=True) if name in _LISTS and x])
    if filled in ("vector_boolean", "vector_string"):
        types = [
            filled if name in _LISTS and not x else name
            for name, x in zip(types, read, strict=True)
        ]
    kind = _commonest(types)
    if table.is_text and None not in cells:
        # Any cell may be text. A few odd ones among numbers are more likely mistakes.
        odd = [c for c, name in zip(cells, types, strict=True) if name and _widest(name) != kind]
        if kind in (None, "string") or len(odd) > max(1, len(cells) // 4):
            return "char" if all(len(cell) == 1 for cell in cells) else "string"
    found = {name for name in types if name and _widest(name) == kind}
    return found.pop() if len(found) == 1 else kind or "string"


def values(table: Table, column: str, type_name: str, *, newlines: bool = True) -> list[Any]:
    """Return a column as values of a program's type, or name the first cell that is not one.

    A missing value is None. In a file of text, an empty cell is a string like any other, and
    with `newlines`, `\\n` is a newline.
    """
    result: list[Any] = []
    for index, cell in enumerate(table.columns[column]):
        if table.is_text and cell is not None and type_name in ("string", "char"):
            value = cell.replace("\\n", "\n") if newlines else cell
        else:
            value = _read(table, index, column)
        actual = type_of(value)
        if actual is None or (type_name == "char" and value == ""):
            result.append(None)
            continue
        converted = _convert(value, actual, type_name)
        if converted is None:
            problem = f"{cell!r:.60} is not {_DESCRIPTIONS[type_name]}, as this column must be"
            if actual == "other" and isinstance(value, list | tuple):
                problem = f"{cell!r:.60} is no list of just numbers, strings or truth values"
            raise table.error(index, column, problem)
        result.append(converted)
    return result


def type_of(value: Any) -> str | None:
    """Return a value's narrowest type, "other" if it has none, or None if it is missing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, bool | np.bool_):
        return "boolean"
    if isinstance(value, str):
        return "char" if len(value) == 1 else "string"
    if isinstance(value, Real) and -1e300 < value < 1e300:  # type: ignore[operator]
        return "integer" if isinstance(value, Integral) else "float"
    if isinstance(value, list | tuple):
        found = set(map(type_of, value))
        return next((name for name, allowed in _LISTS.items() if found <= allowed), "other")
    return "other"


def parse_cell(text: str, mark: str = ".") -> Any:
    """Return the number, truth value or list that text spells, or else the text."""
    if (number := numerals.parse(text, mark)) is not None:
        return number
    trimmed = text.strip()
    if trimmed.startswith("[") and trimmed.endswith("]"):
        words = re.findall(r"[^\s,;]+" if mark == "." else r"(?:[^\s,;]|,(?=\d))+", trimmed[1:-1])
        for reading in (mark, "."):
            items = [numerals.parse(word, reading) for word in words]
            if None not in items:
                return items
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(trimmed)
        if _PYTHON_LIST.fullmatch(trimmed):
            with (
                contextlib.suppress(ValueError, SyntaxError),
                warnings.catch_warnings(action="error"),
            ):
                return ast.literal_eval(trimmed)
    return _TRUTHS.get(trimmed.casefold(), text)


def _read(table: Table, index: int, column: str) -> Any:
    cell = table.columns[column][index]
    if isinstance(cell, datetime.date | datetime.time):
        return str(cell)
    return read_cell(table, index, column) if table.is_text else cell


def read_cell(table: Table, index: int, column: str) -> Any:
    """Return the value that a cell spells, or the cell itself if it is not text."""
    cell = table.columns[column][index]
    if not isinstance(cell, str):
        return cell
    if numerals.is_missing(cell):
        return None
    value = parse_cell(cell, table.decimal or ".")
    in_doubt = table.decimal is None and (table.is_text or "," in cell)
    if in_doubt and numerals.parse(cell, ",") not in (None, value):
        raise table.error(
            index, column, f"{cell!r} can be read in two ways; name the mark with --decimal"
        )
    return value


def _convert(value: Any, actual: str, type_name: str) -> Any:
    if actual == "float" and type_name == "integer" and float(value).is_integer():
        return int(value)
    if actual in ("integer", "float") and type_name == "string":
        return str(value).removesuffix(".0")
    if actual in _LISTS and type_name in _LISTS and not value:
        return value
    if type_name not in (actual, _widest(actual)):
        return None
    if type_name == "vector_float":
        return [float(item) for item in value]
    return float(value) if type_name == "float" else value


def _widest(type_name: str) -> str:
    return _WIDER.get(type_name, type_name)


def _commonest(types: Sequence[str | None]) -> str | None:
    counts = collections.Counter(_widest(name) for name in types if name and name != "other")
    return counts.most_common(1)[0][0] if counts else None
