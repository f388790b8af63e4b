"""Sums, running totals and other summaries of lists."""

from ratewise_gp.compiling.intrinsics import as_float
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.typed.library.numbers import multiply
from ratewise_gp.typed.library.ordering import contains, count, index, sort
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.words import (
    BOOLEAN,
    FAILED,
    FLOAT,
    Machine,
    allocate,
    element,
    float_word,
    integer_word,
    number,
)
from ratewise_gp.values.words import length, start

_ADD, _MULTIPLY, _HIGHEST, _LOWEST, _SUBTRACT = range(5)


@inline
def _combined(kind: int, how: int, a: int, b: int) -> int:
    if how in (_HIGHEST, _LOWEST):
        return b if (number(kind, b) > number(kind, a)) == (how == _HIGHEST) else a
    sign = -1 if how == _SUBTRACT else 1
    if kind == FLOAT:
        x, y = as_float(a), as_float(b)
        return float_word(x * y if how == _MULTIPLY else x + sign * y)
    return integer_word(multiply(a, b) if how == _MULTIPLY else a + sign * b)


@routine
def _scan(m: Machine, kind: int, how: int, a: int) -> int:
    result, total = allocate(m, length(a)), 0
    for i in range(length(a)):
        total = _combined(kind, how, total, element(m, a, i)) if i else element(m, a, 0)
        if total >= FAILED:
            return total
        m[start(result) + i] = total
    return result


@routine
def _fold(m: Machine, kind: int, how: int, a: int) -> int:
    if length(a) == 0:
        neutral = int(how == _MULTIPLY)
        return float_word(float(neutral)) if kind == FLOAT else neutral
    totals = _scan(m, kind, how, a)
    return element(m, totals, length(a) - 1) if totals < FAILED else totals


@instruction("[N] -> N", "sum(a)")
def sum_(m: Machine, kind: int, a: int) -> int:
    return _fold(m, kind, _ADD, a)


@instruction("[N] -> N", "math.prod(a)")
def product(m: Machine, kind: int, a: int) -> int:
    return _fold(m, kind, _MULTIPLY, a)


@instruction("[N] -> [N]", "list(itertools.accumulate(a))")
def running_sum(m: Machine, kind: int, a: int) -> int:
    return _scan(m, kind, _ADD, a)


@instruction("[N] -> [N]", "list(itertools.accumulate(a, operator.mul))")
def running_product(m: Machine, kind: int, a: int) -> int:
    return _scan(m, kind, _MULTIPLY, a)


@instruction("[N] -> [N]", "list(itertools.accumulate(a, max))")
def running_max(m: Machine, kind: int, a: int) -> int:
    return _scan(m, kind, _HIGHEST, a)


@instruction("[N] -> [N]", "list(itertools.accumulate(a, min))")
def running_min(m: Machine, kind: int, a: int) -> int:
    return _scan(m, kind, _LOWEST, a)


@instruction("[N] -> [N]", "[y - x for x, y in itertools.pairwise(a)]")
def differences(m: Machine, kind: int, a: int) -> int:
    result = allocate(m, max(0, length(a) - 1))
    for i in range(length(result)):
        step = _combined(kind, _SUBTRACT, element(m, a, i + 1), element(m, a, i))
        if step >= FAILED:
            return step
        m[start(result) + i] = step
    return result


@instruction("[N] -> float", "sum(a) / len(a)")
def mean(m: Machine, kind: int, a: int) -> int:
    total = _fold(m, kind, _ADD, a)
    return float_word(number(kind, total) / length(a)) if total < FAILED else total


@instruction("[N] -> float", "float(statistics.median(a))")
def median(m: Machine, kind: int, a: int) -> int:
    if length(a) == 0:
        return FAILED
    ordered = sort(m, kind, a)
    low, high = element(m, ordered, (length(a) - 1) // 2), element(m, ordered, length(a) // 2)
    return float_word((number(kind, low) + number(kind, high)) / 2)


@instruction("[bool] -> int", "sum(a)")
def count_true(m: Machine, a: int) -> int:
    return count(m, BOOLEAN, a, 1)


@instruction("[bool] -> int", "a.index(True)")
def first_true(m: Machine, a: int) -> int:
    return index(m, BOOLEAN, a, 1)


@instruction("[bool] -> bool", "any(a)")
def any_(m: Machine, a: int) -> bool:
    return contains(m, BOOLEAN, a, 1)


@instruction("[bool] -> bool", "all(a)")
def all_(m: Machine, a: int) -> bool:
    return not contains(m, BOOLEAN, a, 0)
