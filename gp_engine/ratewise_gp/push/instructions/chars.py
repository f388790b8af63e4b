"""Char instructions. The stack holds Unicode code points."""

from ratewise_gp.push.instructions.registry import operator
from ratewise_gp.push.machine.items import BOOLEAN, CHAR, INTEGER

_A, _Z, _ZERO, _NINE, _SPACE, _TAB, _NEWLINE = b"az09 \t\n"
_LOWER_CASE = 32


@operator(CHAR, result=BOOLEAN)
def is_letter(char: int) -> bool:
    return _A <= char | _LOWER_CASE <= _Z


@operator(CHAR, result=BOOLEAN)
def is_digit(char: int) -> bool:
    return _ZERO <= char <= _NINE


@operator(CHAR, result=BOOLEAN)
def is_whitespace(char: int) -> bool:
    return char in (_SPACE, _TAB, _NEWLINE)


@operator(INTEGER, result=CHAR, name="char_from_integer")
def char_from_integer(n: int) -> int:
    return n & 127
