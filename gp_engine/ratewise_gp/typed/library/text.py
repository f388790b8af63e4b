"""String methods that search, split and join."""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.typed.library.characters import is_space
from ratewise_gp.typed.library.ordering import contains
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.library.sequences import list_of
from ratewise_gp.typed.words import (
    FAILED,
    INTEGER,
    LONGEST,
    TOO_LONG,
    Machine,
    allocate,
    element,
    extend,
)
from ratewise_gp.values.words import length, section, start


@routine
def _search(m: Machine, text: int, part: int, place: int, step: int) -> int:
    """Return the first place of `part`, going forwards or backwards from `place`, or -1."""
    while 0 <= place <= length(text) - length(part):
        i = 0
        while i < length(part) and element(m, text, place + i) == element(m, part, i):
            i += 1
        if i == length(part):
            return place
        place += step
    return -1


@instruction("str str -> int", "a.find(b)")
def find(m: Machine, a: int, part: int) -> int:
    return _search(m, a, part, 0, 1)


@instruction("str str -> int", "a.rfind(b)")
def rfind(m: Machine, a: int, part: int) -> int:
    return _search(m, a, part, length(a) - length(part), -1)


@instruction("str str -> bool", "b in a")
def has_part(m: Machine, a: int, part: int) -> bool:
    return find(m, a, part) >= 0


@instruction("str str -> bool", "a.startswith(b)")
def startswith(m: Machine, a: int, part: int) -> bool:
    return _search(m, a, part, 0, -1) >= 0


@instruction("str str -> bool", "a.endswith(b)")
def endswith(m: Machine, a: int, part: int) -> bool:
    return _search(m, a, part, length(a) - length(part), 1) >= 0


@inline
def _next(m: Machine, text: int, part: int, last: int) -> int:
    return _search(m, text, part, last + max(1, length(part)), 1)


@instruction("str str -> int", "a.count(b)")
def count_part(m: Machine, a: int, part: int) -> int:
    total, place = 0, find(m, a, part)
    while place >= 0:
        total, place = total + 1, _next(m, a, part, place)
    return total


@instruction("str str str -> str", "a.replace(b, c)")
def replace(m: Machine, a: int, old: int, new: int) -> int:
    result, done, place = allocate(m, 0), 0, find(m, a, old)
    while place >= 0:
        result = extend(m, extend(m, result, section(a, done, place)), new)
        done, place = place + length(old), _next(m, a, old, place)
    return extend(m, result, section(a, done, length(a)))


@instruction("str str -> str", "a.replace(b, '')")
def remove(m: Machine, a: int, old: int) -> int:
    return replace(m, a, old, 0)


@instruction("str str -> str", "a.strip(b)")
def strip_chars(m: Machine, a: int, chars: int) -> int:
    a = lstrip(m, a, chars)
    return rstrip(m, a, chars)


@instruction("str str -> str", "a.lstrip(b)")
def lstrip(m: Machine, a: int, chars: int) -> int:
    while length(a) and contains(m, INTEGER, chars, element(m, a, 0)):
        a = section(a, 1, length(a))
    return a


@instruction("str str -> str", "a.rstrip(b)")
def rstrip(m: Machine, a: int, chars: int) -> int:
    while length(a) and contains(m, INTEGER, chars, element(m, a, length(a) - 1)):
        a -= 1
    return a


@instruction("str str -> [str]", "a.split(b)")
def split(m: Machine, a: int, separator: int) -> int:
    if length(separator) == 0:
        return FAILED
    if length(a) >= m[LONGEST]:
        return TOO_LONG
    result, done = allocate(m, 0), 0
    while done <= length(a):
        place = _search(m, a, separator, done, 1)
        place = place if place >= 0 else length(a)
        result += length(list_of(m, section(a, done, place)))
        done = place + length(separator)
    return result


@instruction("str -> [str]", "a.split()")
def words(m: Machine, a: int) -> int:
    result, begin = allocate(m, 0), 0
    for i in range(length(a) + 1):
        if i == length(a) or is_space(m, element(m, a, i)):
            if begin < i:
                result += length(list_of(m, section(a, begin, i)))
            begin = i + 1
    return result


@instruction("str -> [str]", "list(a)")
def chars(m: Machine, a: int) -> int:
    result = allocate(m, length(a))
    for i in range(length(a)):
        m[start(result) + i] = section(a, i, i + 1)
    return result


@instruction("[str] str -> str", "b.join(a)")
def join(m: Machine, parts: int, separator: int) -> int:
    result = allocate(m, 0)
    for i in range(length(parts)):
        if i and length(separator):
            result = extend(m, result, separator)
        result = extend(m, result, element(m, parts, i))
    return result


@instruction("[str] -> str", "''.join(a)")
def concatenate_all(m: Machine, parts: int) -> int:
    return join(m, parts, 0)
