"""Instructions for patterns, dates and amounts, which Python's standard library runs.

They have no compiled form, so evolution never draws them. An amount is the text of a decimal
number: it is exact, and a tie rounds away from zero, as in a spreadsheet.
"""

import datetime
import decimal
import functools
import re
import unicodedata
from collections.abc import Callable
from typing import Any

from ratewise_gp.typed.library.registry import Instruction, declared

ERRORS = (ArithmeticError, LookupError, ValueError, MemoryError, re.error)
"""What a meaning raises where it has no value."""

_DIGITS = "format(a, '.15g')"  # all that a float holds for sure, so 1.15 * 7 is 8.05
_READ = "datetime.datetime.strptime"
_SIGN, _SIZE = "'-' * (int(a) < 0)", "abs(int(a))"
_DECLARATIONS = (
    ("find_all", "str str -> [str]", "re.findall(b, a)"),
    ("substitute", "str str str -> str", "re.sub(b, c, a)"),
    ("split_first", "str str -> [str]", "a.split(b, 1)"),
    ("split_last", "str str -> [str]", "a.rsplit(b, 1)"),
    ("translate", "str str str -> str", "a.translate(str.maketrans(b, c))"),
    (
        "unaccent",
        "str -> str",
        "''.join([x for x in unicodedata.normalize('NFD', a) if not unicodedata.combining(x)])",
    ),
    ("date", "str str str -> str", f"{_READ}(a, b).strftime(c)"),
    ("add_days", "str str int -> str", f"str({_READ}(a, b).date() + datetime.timedelta(c))"),
    ("days_between", "str str str -> int", f"({_READ}(b, c).date() - {_READ}(a, c).date()).days"),
    (
        "from_clock",
        "str -> int",
        "sum([int(x.lstrip('-')) * 60 ** i for i, x in enumerate(reversed(a.split(':')))])"
        " * (-1 if a.startswith('-') else 1)",
    ),
    ("to_clock", "str -> str", f"{_SIGN} + '%d:%02d' % divmod({_SIZE}, 60)"),
    (
        "to_long_clock",
        "str -> str",
        f"{_SIGN} + '%d:%02d:%02d' % (*divmod({_SIZE} // 60, 60), {_SIZE} % 60)",
    ),
    (
        "ordinal",
        "str -> str",
        "a + {1: 'st', 2: 'nd', 3: 'rd'}.get(0 if a[-2:-1] == '1' else int(a) % 10, 'th')",
    ),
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
    modules = {module.__name__: module for module in (datetime, decimal, re, unicodedata)}
    function: Callable[..., Any] = eval(f"lambda a, b=None, c=None: {python}", modules)
    return function
