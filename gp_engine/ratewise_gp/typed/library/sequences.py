"""Indexing, slicing and building, for strings and lists alike."""

from ratewise_gp.compiling.jit import inline
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.words import (
    FAILED,
    FREE,
    LONGEST,
    TOO_LONG,
    Machine,
    allocate,
    element,
    extend,
    sequence,
)
from ratewise_gp.values.words import clamp, length, section, start


@inline
def _place(index: int, size: int) -> int:
    return clamp(index + size if index < 0 else index, 0, size)


@instruction("S -> int", "len(a)")
def length_(m: Machine, a: int) -> int:
    return length(a)


@instruction("str int -> str", "a[b]")
def char_at(m: Machine, a: int, index: int) -> int:
    index += length(a) if index < 0 else 0
    return section(a, index, index + 1) if 0 <= index < length(a) else FAILED


@instruction("[T] int -> T", "a[b]")
def at(m: Machine, a: int, index: int) -> int:
    found = char_at(m, a, index)
    return element(m, found, 0) if found < FAILED else FAILED


@instruction("str -> str", "a[0]")
def first_char(m: Machine, a: int) -> int:
    return char_at(m, a, 0)


@instruction("[T] -> T", "a[0]")
def first(m: Machine, a: int) -> int:
    return at(m, a, 0)


@instruction("[T] -> T", "a[-1]")
def last(m: Machine, a: int) -> int:
    return at(m, a, -1)


@instruction("S int -> S", "a[:b]")
def take(m: Machine, a: int, end: int) -> int:
    return section(a, 0, _place(end, length(a)))


@instruction("S int -> S", "a[b:]")
def drop(m: Machine, a: int, begin: int) -> int:
    return section(a, _place(begin, length(a)), length(a))


@instruction("S int int -> S", "a[b:c]")
def slice_(m: Machine, a: int, begin: int, end: int) -> int:
    begin = _place(begin, length(a))
    return section(a, begin, clamp(_place(end, length(a)), begin, length(a)))


@instruction("S -> S", "a[1:]")
def rest(m: Machine, a: int) -> int:
    return drop(m, a, 1)


@instruction("S int -> S", "a[::b]")
def every(m: Machine, a: int, step: int) -> int:
    if step == 0:
        return FAILED
    result, first = allocate(m, (length(a) - 1) // abs(step) + 1), 0 if step > 0 else length(a) - 1
    for i in range(length(result)):
        m[start(result) + i] = element(m, a, first + i * step)
    return result


@instruction("S -> S", "a[::-1]")
def reverse(m: Machine, a: int) -> int:
    return every(m, a, -1)


@instruction("S S -> S", "a + b")
def concatenate(m: Machine, a: int, b: int) -> int:
    return extend(m, extend(m, allocate(m, 0), a), b)


@instruction("S int -> S", "a[b:] + a[:b]")
def rotate(m: Machine, a: int, count: int) -> int:
    return concatenate(m, drop(m, a, count), take(m, a, count))


@instruction("S int -> S", "a * b")
def repeat(m: Machine, a: int, times: int) -> int:
    if float(length(a)) * times > m[LONGEST]:
        return TOO_LONG
    result = allocate(m, 0)
    for _ in range(times if length(a) else 0):
        result = extend(m, result, a)
    return result


@instruction("O -> [O]", "[a]")
def list_of(m: Machine, a: int) -> int:
    result = allocate(m, 1)
    m[start(result)] = a
    return result


@instruction("[O] O -> [O]", "[*a, b]")
def append(m: Machine, a: int, item: int) -> int:
    return concatenate(m, a, list_of(m, item))


@instruction("int int -> [int]", "list(range(a, b))")
def range_from(m: Machine, begin: int, end: int) -> int:
    if end - begin > m[LONGEST]:
        return TOO_LONG
    result = allocate(m, max(0, end - begin))
    for i in range(length(result)):
        m[start(result) + i] = begin + i
    return result


@instruction("int -> [int]", "list(range(a))")
def range_(m: Machine, end: int) -> int:
    return range_from(m, 0, end)


@instruction("S -> [int]", "list(range(len(a)))")
def indices(m: Machine, a: int) -> int:
    return range_from(m, 0, length(a))


@instruction("[O] [bool] -> [O]", "[x for x, y in zip(a, b) if y]")
def compress(m: Machine, a: int, mask: int) -> int:
    address, kept = m[FREE], 0
    for i in range(min(length(a), length(mask))):
        m[address + kept] = element(m, a, i)
        kept += element(m, mask, i)
    m[FREE] += kept
    return sequence(address, kept)


@instruction("[bool] -> [int]", "[i for i, x in enumerate(a) if x]")
def nonzero(m: Machine, mask: int) -> int:
    return compress(m, indices(m, mask), mask)
