"""The error of one output."""

import math

from ratewise_gp.compiling.intrinsics import Pointer, as_float, count_bits
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.instructions.registry import PRINT
from ratewise_gp.push.machine.items import FLOAT, element_stack, length, start
from ratewise_gp.push.machine.state import MATCHES, PRINTED, TEXT, Machine, depth, peek
from ratewise_gp.push.machine.text import NOT_AN_INTEGER, is_space, parse_integer

METRIC_NAMES = ("absolute", "rounded", "mismatch", "levenshtein", "last-integer", "elementwise")
ABSOLUTE, ROUNDED, MISMATCH, LEVENSHTEIN, LAST_INTEGER, ELEMENTWISE = range(len(METRIC_NAMES))

_MISSING_ELEMENT = 1000.0
_BAND = 62  # rows in a word, leaving room for a sum to carry without reaching the sign


@routine
def _band(m: Machine, text: int, size: int, rows: int, carries: Pointer, chained: bool) -> int:
    """Run Myers' bit-parallel algorithm over a band of rows of the edit distance table.

    Returns how much the last column grows from the band's top to its bottom. With `chained`,
    `carries` holds the horizontal differences that enter the band, and gets those that leave it.
    """
    full = -1 ^ (-1 << rows)
    up, down = full, 0
    for column in range(size):
        match = m[MATCHES + m[text + column]]
        # The state soon settles on a long text, and then only a useful match can change it.
        if not chained and up == 0 and match & ~down == 0:
            if down == full:
                break
            continue
        carry = carries[column] if chained else 1
        vertical = match | down
        match |= carry < 0
        horizontal = (((match & up) + up) ^ up) | match
        grows, shrinks = down | ~(horizontal | up), up & horizontal
        if chained:
            carries[column] = (grows >> (rows - 1) & 1) - (shrinks >> (rows - 1) & 1)
        grows, shrinks = grows << 1 | (carry > 0), shrinks << 1 | (carry < 0)
        up, down = (shrinks | ~(vertical | grows)) & full, grows & vertical
    return count_bits(up) - count_bits(down)


@routine
def levenshtein(m: Machine, text: int, size: int, target: int, carries: Pointer) -> int:
    """Return the edit distance from the `size` chars at `text` to the string `target`."""
    if size == 0:
        return length(target)
    chained = length(target) > _BAND
    for column in range(size if chained else 0):
        carries[column] = 1
    distance = size
    end = start(target) + length(target)
    for top in range(start(target), end, _BAND):
        rows = min(_BAND, end - top)
        for row in range(rows):
            m[MATCHES + m[top + row]] |= 1 << row
        if chained:
            distance += _band(m, text, size, rows, carries, True)
        else:  # a constant lets LLVM drop the carries from the usual case
            distance += _band(m, text, size, rows, carries, False)
        for row in range(rows):
            m[MATCHES + m[top + row]] = 0
    return distance


@routine
def _last_integer(m: Machine) -> int:
    end = m[PRINTED]
    while end > m[TEXT] and is_space(m[end - 1]):
        end -= 1
    begin = end
    while begin > m[TEXT] and not is_space(m[begin - 1]) and m[begin - 1] <= ord("9"):
        begin -= 1
    if begin > m[TEXT] and not is_space(m[begin - 1]):
        return NOT_AN_INTEGER
    return parse_integer(m, begin, end)


@inline
def _number(stack: int, value: int) -> float:
    return as_float(value) if stack == FLOAT else float(value)


@inline
def _rounded(error: float) -> float:
    return math.floor(min(error, 1e14) * 1e4 + 0.5) / 1e4


@routine
def _vector_error(m: Machine, stack: int, vector: int, target: int) -> float:
    element = element_stack(stack)
    error = _MISSING_ELEMENT * abs(length(vector) - length(target))
    for i in range(min(length(vector), length(target))):
        actual, expected = m[start(vector) + i], m[start(target) + i]
        error += _rounded(abs(_number(element, actual) - _number(element, expected)))
    return error


@routine
def output_error(m: Machine, output: int, expected: int, carries: Pointer) -> float:
    """Score the output that the words at `output` describe: stack, position, metric, penalty."""
    stack, position, metric = m[output], m[output + 1], m[output + 2]
    penalty = as_float(m[output + 3])
    if metric == LAST_INTEGER:
        value = _last_integer(m)
        return penalty if value == NOT_AN_INTEGER else float(abs(value - expected))
    if stack == PRINT:
        return float(levenshtein(m, m[TEXT], m[PRINTED] - m[TEXT], expected, carries))
    if depth(m, stack) <= position:
        return penalty
    value = peek(m, stack, position)
    if metric == LEVENSHTEIN:
        return float(levenshtein(m, start(value), length(value), expected, carries))
    if metric == MISMATCH:
        return 0.0 if value == expected else 1.0
    if metric == ELEMENTWISE:
        return _vector_error(m, stack, value, expected)
    error = abs(_number(stack, value) - _number(stack, expected))
    return _rounded(error) if metric == ROUNDED else error
