"""Values as text, and integers from text. A writer returns the address after what it wrote."""

import numpy as np

from ratewise_gp.compiling.intrinsics import as_float
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.machine.items import (
    BLOCK,
    BOOLEAN,
    CHAR,
    FLOAT,
    INPUT,
    INTEGER,
    MAX_LENGTH,
    STRING,
    VECTOR_FLOAT,
    boxed,
    element_stack,
    kind_of,
    unboxed,
)
from ratewise_gp.push.machine.state import NAMES, OVERFLOW, PRINTED, TEXT_END, WORK, Machine, copy
from ratewise_gp.values.words import length, start

NOT_AN_INTEGER = 1 << 40
TEXT_MARGIN = 20 * MAX_LENGTH  # more than any atom prints: a vector of floats is the longest


def _packed(word: str) -> int:
    return int.from_bytes(word.encode(), "little")


_TRUE, _FALSE, _INPUT = map(_packed, ("true", "false", ":in"))
_SPACE, _MINUS, _PLUS, _DOT, _ZERO, _QUOTE, _BACKSLASH, _COLON = b' -+.0"\\:'
_OPEN_BLOCK, _CLOSE_BLOCK, _OPEN_VECTOR, _CLOSE_VECTOR = b"()[]"
_SPECIAL = tuple(b'\n\t\r\f\b"\\')
_ESCAPES = tuple(b'ntrfb"\\')
_NAMED = tuple(b"\n\t\r\f\b ")
_NAME_HEADS = tuple(map(_packed, ("newline", "tab", "return", "form", "back", "space")))
_NAME_TAILS = tuple(map(_packed, ("", "", "", "feed", "space", "")))


@inline
def is_space(char: int) -> bool:
    return char == _SPACE or 9 <= char <= 13


@routine
def parse_integer(m: Machine, begin: int, end: int) -> int:
    """Read an optional sign and digits that fit 32 bits, or return NOT_AN_INTEGER."""
    sign = -1 if begin < end and m[begin] == _MINUS else 1
    if begin < end and (sign < 0 or m[begin] == _PLUS):
        begin += 1
    value = 0
    for at in range(begin, end):
        digit = m[at] - _ZERO
        value = 10 * value + digit
        if not 0 <= digit <= 9 or value > 1 << 31:
            return NOT_AN_INTEGER
    return sign * value if begin < end and sign * value < 1 << 31 else NOT_AN_INTEGER


@inline
def _write_char(m: Machine, at: int, char: int) -> int:
    m[at] = char
    return at + 1


@routine
def _write_word(m: Machine, at: int, packed: int) -> int:
    while packed:
        at = _write_char(m, at, packed & 0xFF)
        packed >>= 8
    return at


@routine
def _write_natural(m: Machine, at: int, value: int) -> int:
    end, power = at + 1, 10
    while power <= value:
        end, power = end + 1, 10 * power
    rest, ten = np.uint64(value), np.uint64(10)  # unsigned division is far cheaper
    for digit in range(end - 1, at - 1, -1):
        m[digit] = _ZERO + np.int64(rest % ten)
        rest //= ten
    return end


@routine
def write_scalar(m: Machine, at: int, value: int, stack: int) -> int:
    if stack == CHAR:
        return _write_char(m, at, value)
    if stack == BOOLEAN:
        return _write_word(m, at, _TRUE if value else _FALSE)
    if value < 0:
        at = _write_char(m, at, _MINUS)
    if stack == INTEGER:
        return _write_natural(m, at, abs(value))
    millionths = int(abs(as_float(value)) * 1e6 + 0.5)
    dot = _write_natural(m, at, millionths // 1_000_000)
    at = _write_natural(m, dot, 1_000_000 + millionths % 1_000_000)  # the 1 keeps leading zeros
    m[dot] = _DOT
    while at > dot + 2 and m[at - 1] == _ZERO:
        at -= 1
    return at


@routine
def _write_atom(m: Machine, at: int, item: int) -> int:
    kind = kind_of(item)
    if FLOAT <= kind <= CHAR:
        return write_scalar(m, at, unboxed(kind, item), kind)
    if kind == INPUT:
        return _write_natural(m, _write_word(m, at, _INPUT), unboxed(INTEGER, item) + 1)
    if STRING < kind <= VECTOR_FLOAT:
        at = _write_char(m, at, _OPEN_VECTOR)
        for i in range(length(item)):
            if i:
                at = _write_char(m, at, _SPACE)
            at = write_scalar(m, at, m[start(item) + i], element_stack(kind))
        return _write_char(m, at, _CLOSE_VECTOR)
    if kind != STRING:
        at = _write_char(m, at, _COLON)
        item = m[NAMES + kind]
    copy(m, at, start(item), length(item))
    return at + length(item)


@routine
def _write_quoted(m: Machine, at: int, item: int) -> int:
    """Write an atom as it appears inside a block."""
    if kind_of(item) == CHAR:
        at = _write_char(m, at, _BACKSLASH)
        for i in range(len(_NAMED)):
            if item == boxed(CHAR, _NAMED[i]):
                return _write_word(m, _write_word(m, at, _NAME_HEADS[i]), _NAME_TAILS[i])
    if kind_of(item) != STRING:
        return _write_atom(m, at, item)
    at = _write_char(m, at, _QUOTE)
    for source in range(start(item), start(item) + length(item)):
        char = m[source]
        for i in range(len(_SPECIAL)):
            if m[source] == _SPECIAL[i]:
                at = _write_char(m, at, _BACKSLASH)
                char = _ESCAPES[i]
        at = _write_char(m, at, char)
    return _write_char(m, at, _QUOTE)


@routine
def print_item(m: Machine, item: int) -> None:
    """Append an item's text to the output."""
    at = m[PRINTED]
    position = end = 0  # the part of the innermost open block that is still to print
    outer = WORK
    while at + TEXT_MARGIN < m[TEXT_END]:
        if kind_of(item) == BLOCK:
            m[outer], m[outer + 1] = position, end
            outer += 2
            position = start(item) + 1
            end = position + m[start(item)]
            at = _write_char(m, at, _OPEN_BLOCK)
        else:
            at = _write_atom(m, at, item) if outer == WORK else _write_quoted(m, at, item)
        first = kind_of(item) == BLOCK and position < end
        while outer > WORK and position == end and at < m[TEXT_END]:
            at = _write_char(m, at, _CLOSE_BLOCK)
            outer -= 2
            position, end = m[outer], m[outer + 1]
        if outer == WORK:
            m[PRINTED] = at
            return
        if not first:
            at = _write_char(m, at, _SPACE)
        item = m[position]
        position += 1
    m[OVERFLOW] = 1
