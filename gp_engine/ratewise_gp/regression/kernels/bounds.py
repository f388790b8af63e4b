"""Interval arithmetic, which keeps a formula defined and finite over its inputs' whole ranges.

An instruction that could meet a pole or leave its domain does nothing, like one that lacks
arguments. So no protected division or logarithm ever acts, and the formula is plain algebra.
"""

import math

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import as_float
from ratewise_gp.compiling.jit import numeric
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine.items import CLOSE, FLOAT, INPUT, kind_of
from ratewise_gp.push.running.vectorised import ARITY
from ratewise_gp.values.words import PAYLOAD

_NAMES = ("add", "subtract", "mult", "div", "square", "sqrt", "log", "exp", "sin", "cos", "tanh")
OPERATORS = tuple(f"float_{name}" for name in _NAMES)
_ADD, _SUBTRACT, _MULT, _DIV, _SQUARE, _SQRT, _LOG, _EXP, _SIN, _COS, _TANH = (
    INSTRUCTIONS[name].opcode for name in OPERATORS
)

_LARGEST = 1e60  # products of a few such values are still floats
_LARGEST_EXPONENT = 30.0
_LARGEST_ANGLE = 100.0  # beyond it a wave turns often enough to fit noise


@numeric
def repair(genes: Words, box: Floats, code: Words) -> int:
    """Copy the genes that act into `code`, as far as they fit, and return how many there are.

    `box` has each input's lowest and highest value. No instruction reaches back past a `close`.
    """
    stack = np.empty((len(code), 2))  # the lowest and highest that each value can be
    size = height = floor = 0  # the values below `floor` belong to earlier terms
    for gene in genes:
        kind = kind_of(gene)
        if size == len(code):
            break
        if kind == CLOSE:
            floor = height
            continue
        if kind == FLOAT:
            low = high = as_float(gene)
        elif kind == INPUT:
            low, high = box[gene & PAYLOAD, 0], box[gene & PAYLOAD, 1]
        elif height - floor >= ARITY[kind]:
            a, b = height - ARITY[kind], height - 1
            low, high = _range(kind, stack[a, 0], stack[a, 1], stack[b, 0], stack[b, 1])
            if not -_LARGEST < low < high < _LARGEST:  # also if the result is a constant
                continue
        else:
            continue
        height += 1 - ARITY[kind]
        stack[height - 1, 0], stack[height - 1, 1] = low, high
        code[size] = gene
        size += 1
    return size


@numeric
def _range(kind: int, low: float, high: float, b_low: float, b_high: float) -> tuple[float, float]:
    """Return bounds on an operator's result; an empty range if it is not safe.

    The first operand lies from `low` to `high`, and a second from `b_low` to `b_high`.
    """
    if kind == _ADD:
        return low + b_low, high + b_high
    if kind == _SUBTRACT:
        return low - b_high, high - b_low
    if kind == _DIV and (b_low > 0 or b_high < 0):
        kind, b_low, b_high = _MULT, 1 / b_high, 1 / b_low
    if kind == _MULT:
        corners = low * b_low, low * b_high, high * b_low, high * b_high
        return min(corners), max(corners)
    if kind == _SQUARE:
        return max(low, -high, 0.0) ** 2, max(low * low, high * high)
    if kind == _SQRT and low >= 0:
        return math.sqrt(low), math.sqrt(high)
    if kind == _LOG and low > 0:
        return math.log(low), math.log(high)
    if kind == _EXP and -_LARGEST_EXPONENT / 2 < high < _LARGEST_EXPONENT:
        return math.exp(low), math.exp(high)
    if kind == _TANH:
        return math.tanh(low), math.tanh(high)
    if kind in (_SIN, _COS) and -_LARGEST_ANGLE < low < high < _LARGEST_ANGLE:
        if kind == _SIN:  # sin(x) = cos(x - pi/2), and below, cos(x) = -cos(x + pi)
            low, high = low - math.pi / 2, high - math.pi / 2
        return -_highest_cosine(low + math.pi, high + math.pi), _highest_cosine(low, high)
    return 0.0, 0.0


@numeric
def _highest_cosine(low: float, high: float) -> float:
    if np.floor(high / math.tau) * math.tau >= low:  # the range holds a peak
        return 1.0
    return max(math.cos(low), math.cos(high))
