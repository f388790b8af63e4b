"""Structural equality of items."""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.machine.items import (
    BLOCK,
    STRING,
    VECTOR_INTEGER,
    boxed,
    element_stack,
    kind_of,
)
from ratewise_gp.push.machine.state import WORK, Machine
from ratewise_gp.values.words import length, start


@routine
def same_words(m: Machine, first: int, second: int, count: int) -> bool:
    i = 0
    while i < count and m[first + i] == m[second + i]:
        i += 1
    return i == count


@inline
def same_elements(m: Machine, a: int, b: int) -> bool:
    return length(a) == length(b) and same_words(m, start(a), start(b), length(a))


@inline
def _count(m: Machine, item: int) -> int:
    return m[start(item)] if kind_of(item) == BLOCK else length(item)


@inline
def _child(m: Machine, item: int, index: int) -> int:
    if kind_of(item) == BLOCK:
        child: int = m[start(item) + 1 + index]
        return child
    return boxed(element_stack(kind_of(item)), m[start(item) + index])


@routine
def same_code(m: Machine, a: int, b: int) -> bool:
    """Compare type-strictly, except that a block equals a vector of the same items."""
    m[WORK], m[WORK + 1] = a, b
    pending = WORK + 2
    while pending > WORK:
        pending -= 2
        a, b = m[pending], m[pending + 1]
        if a == b:
            continue
        if kind_of(a) == STRING and kind_of(b) == STRING and same_elements(m, a, b):
            continue
        lists = VECTOR_INTEGER <= kind_of(a) <= BLOCK and VECTOR_INTEGER <= kind_of(b) <= BLOCK
        if not lists or _count(m, a) != _count(m, b):
            return False
        for index in range(_count(m, a)):
            m[pending], m[pending + 1] = _child(m, a, index), _child(m, b, index)
            pending += 2
    return True
