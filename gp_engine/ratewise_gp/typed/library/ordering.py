"""Comparing, searching and sorting."""

from ratewise_gp.compiling.jit import routine
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.library.sequences import at, indices
from ratewise_gp.typed.words import (
    END,
    FAILED,
    FREE,
    LIST,
    STRING,
    TOO_SLOW,
    Machine,
    allocate,
    element,
    equals,
    precedes,
)
from ratewise_gp.values.words import length, start


@instruction("A A -> bool", "a == b")
def equal(m: Machine, kind: int, a: int, b: int) -> bool:
    if kind < LIST:
        return equals(m, kind, a, b)
    i, size = 0, min(length(a), length(b))
    while i < size and equals(m, kind - LIST, element(m, a, i), element(m, b, i)):
        i += 1
    return i == length(a) and i == length(b)


@instruction("T T -> bool", "a != b")
def not_equal(m: Machine, kind: int, a: int, b: int) -> bool:
    return not equals(m, kind, a, b)


@instruction("str str -> bool", "a < b")
def sorts_before(m: Machine, a: int, b: int) -> bool:
    return precedes(m, STRING, a, b)


@instruction("[O] O -> int", "a.index(b)")
def index(m: Machine, kind: int, a: int, wanted: int) -> int:
    for i in range(length(a)):
        if equals(m, kind, element(m, a, i), wanted):
            return i
    return FAILED


@instruction("[O] O -> bool", "b in a")
def contains(m: Machine, kind: int, a: int, wanted: int) -> bool:
    return index(m, kind, a, wanted) < FAILED


@instruction("[O] O -> int", "a.count(b)")
def count(m: Machine, kind: int, a: int, wanted: int) -> int:
    total = 0
    for i in range(length(a)):
        total += equals(m, kind, element(m, a, i), wanted)
    return total


@instruction("[O] -> [O]", "list(dict.fromkeys(a))")
def unique(m: Machine, kind: int, a: int) -> int:
    result = allocate(m, length(a)) - length(a)
    for i in range(length(a)):
        m[END] -= length(result) >> 3
        if m[FREE] > m[END]:
            return TOO_SLOW
        m[start(result) + length(result)] = element(m, a, i)
        result += not contains(m, kind, result, element(m, a, i))
    return result


@routine
def _extreme(m: Machine, kind: int, a: int, highest: bool) -> int:
    best = 0
    for i in range(1, length(a)):
        low, high = (best, i) if highest else (i, best)
        best = i if precedes(m, kind, element(m, a, low), element(m, a, high)) else best
    return best if length(a) else FAILED


@instruction("[N] -> int", "a.index(max(a))")
def argmax(m: Machine, kind: int, a: int) -> int:
    return _extreme(m, kind, a, True)


@instruction("[N] -> int", "a.index(min(a))")
def argmin(m: Machine, kind: int, a: int) -> int:
    return _extreme(m, kind, a, False)


@instruction("[O] -> O", "max(a)")
def max_(m: Machine, kind: int, a: int) -> int:
    return at(m, a, _extreme(m, kind, a, True))


@instruction("[O] -> O", "min(a)")
def min_(m: Machine, kind: int, a: int) -> int:
    return at(m, a, _extreme(m, kind, a, False))


@instruction("[O] -> [int]", "sorted(range(len(a)), key=a.__getitem__)")
def argsort(m: Machine, kind: int, a: int) -> int:
    """A stable merge sort, from the bottom up."""
    size, run = length(a), 1
    order, merged = indices(m, a), allocate(m, size)
    while run < size:
        left = middle = right = end = 0
        for i in range(size):
            if i == end:
                middle, end = min(i + run, size), min(i + 2 * run, size)
                left, right = i, middle
            from_right = left == middle
            if left < middle and right < end:
                first, second = element(m, order, left), element(m, order, right)
                from_right = precedes(m, kind, element(m, a, second), element(m, a, first))
            m[start(merged) + i] = element(m, order, right if from_right else left)
            left, right = left + (not from_right), right + from_right
        order, merged, run = merged, order, 2 * run
    return order


@instruction("[O] -> [O]", "sorted(a)")
def sort(m: Machine, kind: int, a: int) -> int:
    result = argsort(m, kind, a)
    for i in range(length(a)):
        m[start(result) + i] = element(m, a, element(m, result, i))
    return result
