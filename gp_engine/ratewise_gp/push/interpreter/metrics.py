"""The error of one output."""

import math

from ratewise_gp.compiling.intrinsics import Pointer, as_float
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.instructions.registry import PRINT
from ratewise_gp.push.machine.items import FLOAT, element_stack
from ratewise_gp.push.machine.state import MATCHES, PRINTED, TEXT, Machine, depth, peek
from ratewise_gp.push.machine.text import NOT_AN_INTEGER, is_space, parse_integer
from ratewise_gp.values.distance import levenshtein
from ratewise_gp.values.words import length, start

METRIC_NAMES = ("absolute", "rounded", "mismatch", "levenshtein", "last-integer", "elementwise")
ABSOLUTE, ROUNDED, MISMATCH, LEVENSHTEIN, LAST_INTEGER, ELEMENTWISE = range(len(METRIC_NAMES))

_MISSING_ELEMENT = 1000.0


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
        return float(levenshtein(m, MATCHES, m[TEXT], m[PRINTED] - m[TEXT], expected, carries))
    if depth(m, stack) <= position:
        return penalty
    value = peek(m, stack, position)
    if metric == LEVENSHTEIN:
        return float(levenshtein(m, MATCHES, start(value), length(value), expected, carries))
    if metric == MISMATCH:
        return 0.0 if value == expected else 1.0
    if metric == ELEMENTWISE:
        return _vector_error(m, stack, value, expected)
    error = abs(_number(stack, value) - _number(stack, expected))
    return _rounded(error) if metric == ROUNDED else error
