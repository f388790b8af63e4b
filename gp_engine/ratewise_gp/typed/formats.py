"""Instructions for patterns, dates and amounts, which Python's standard library runs.

They have no compiled form, so evolution never draws them. An amount is the text of a decimal
number: it is exact, and a tie rounds away from zero, as in a spreadsheet.
"""

import datetime
import decimal
import functools
import re
from collections.abc import Callable
from typing import Any

from ratewise_gp.typed.library.registry import Instruction, declared

ERRORS = (ArithmeticError, LookupError, ValueError, MemoryError, re.error)
"""What a meaning raises where it has no value."""

_DIGITS = "format(a, '.15g')"  # all that a float holds for sure, so 1.15 * 7 is 8.05
_DECLARATIONS = (
    ("find_all", "str str -> [str]", "re.findall(b, a)"),
    ("substitute", "str str str -> str", "re.sub(b, c, a)"),
    ("split_first", "str str -> [str]", "a.split(b, 1)"),
    ("split_last", "str str -> [str]", "a.rsplit(b, 1)"),
    ("translate", "str str str -> str", "a.translate(str.maketrans(b, c))"),
    ("date", "str str str -> str", "datetime.datetime.strptime(a, b).strftime(c)"),
    ("amount", "float -> str", _DIGITS),
    ("amount_add", "str str -> str", "str(decimal.Decimal(a) + decimal.Decimal(b))"),
    ("amount_subtract", "str str -> str", "str(decimal.Decimal(a) - decimal.Decimal(b))"),
    ("amount_multiply", "str str -> str", "str(decimal.Decimal(a) * decimal.Decimal(b))"),
    ("amount_divide", "str str -> str", "str(decimal.Decimal(a) / decimal.Decimal(b))"),
    ("amount_trim", "str -> str", "str(decimal.Decimal(a).normalize())"),
    (
        "amount_round",
        "str str -> str",  # adding 0 takes the sign from -0.00
        "str(decimal.Decimal(a).quantize(decimal.Decimal(b), decimal.ROUND_HALF_UP) + 0)",
    ),
    ("amount_format", "str str -> str", "format(decimal.Decimal(a), b)"),
    (
        "round_half_up",
        "float int -> float",
        f"float(decimal.Decimal({_DIGITS})"
        ".quantize(decimal.Decimal(10) ** -b, decimal.ROUND_HALF_UP))",
    ),
)

FORMATS = {entry.name: entry for each in _DECLARATIONS for entry in declared(*each)}


def is_format(gene: object) -> bool:
    return isinstance(gene, Instruction) and gene.function is None and gene.name in FORMATS


@functools.cache
def meaning(python: str) -> Callable[..., Any]:
    """Return an instruction's meaning as a function of one value of each argument."""
    modules = {module.__name__: module for module in (datetime, decimal, re)}
    function: Callable[..., Any] = eval(f"lambda a, b=None, c=None: {python}", modules)
    return function
