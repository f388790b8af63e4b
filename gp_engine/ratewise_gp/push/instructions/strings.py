"""The string instructions that vectors do not share."""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.instructions.registry import STACK_NAMES, instruction, register
from ratewise_gp.push.machine.equality import same_words
from ratewise_gp.push.machine.items import (
    BOOLEAN,
    CHAR,
    INTEGER,
    MAX_DEPTH,
    MAX_LENGTH,
    STRING,
    limit_integer,
    reference,
)
from ratewise_gp.push.machine.state import (
    FREE,
    MET_DEPTH,
    MET_LENGTH,
    MET_NUMBER,
    WORK,
    Machine,
    allocate,
    depth,
    fitting,
    make_room,
    note_size,
    peek,
    pop,
    push,
    put,
)
from ratewise_gp.push.machine.text import NOT_AN_INTEGER, is_space, parse_integer, write_scalar
from ratewise_gp.values.words import clamp, length, section, start

_MINUS, _PLUS, _ZERO, _NINE = map(ord, "-+09")


@routine
def _search(m: Machine, text: int, pattern: int, begin: int) -> int:
    for i in range(begin, length(text) - length(pattern) + 1):
        if same_words(m, start(text) + i, start(pattern), length(pattern)):
            return i
    return -1


@inline
def _append(m: Machine, size: int, piece: int) -> int:
    """Add what fits of `piece` to the `size` chars at the heap's end, and return the new size."""
    at, count = m[FREE] + size, fitting(m, size, length(piece))
    for i in range(count):
        m[at + i] = m[start(piece) + i]
    return size + count


@routine
def _replace(m: Machine, everywhere: bool) -> None:
    if depth(m, STRING) < 3:
        return
    new, old, text = pop(m, STRING), pop(m, STRING), pop(m, STRING)
    found = _search(m, text, old, 0)
    if found >= 0:
        size = done = 0
        while found >= 0 and size < MAX_LENGTH:
            size = _append(m, _append(m, size, section(text, done, found)), new)
            done = found + length(old)
            found = _search(m, text, old, done + (length(old) == 0)) if everywhere else -1
        m[MET_LENGTH] |= found >= 0
        size = _append(m, size, section(text, done, length(text)))
        text = reference(STRING, allocate(m, size), size)
    push(m, STRING, text)


@instruction(STRING)
def string_replace(m: Machine) -> None:
    _replace(m, True)


@instruction(STRING)
def string_replace_first(m: Machine) -> None:
    _replace(m, False)


@instruction(STRING, BOOLEAN)
def string_contains(m: Machine) -> None:
    if depth(m, STRING) >= 2:
        text, pattern = pop(m, STRING), pop(m, STRING)
        push(m, BOOLEAN, int(_search(m, text, pattern, 0) >= 0))


@instruction(STRING, INTEGER)
def string_drop(m: Machine) -> None:
    if depth(m, STRING) >= 1 and depth(m, INTEGER) >= 1:
        text = pop(m, STRING)
        push(m, STRING, section(text, clamp(pop(m, INTEGER), 0, length(text)), length(text)))


@instruction(STRING)
def string_parse_to_chars(m: Machine) -> None:
    if depth(m, STRING) >= 1 and length(peek(m, STRING, 0)) > 0:
        text = pop(m, STRING)
        for i in range(make_room(m, STRING, length(text))):
            put(m, STRING, i, section(text, i, i + 1))


@inline
def _is_stripped(char: int) -> bool:
    return 9 <= char <= 13 or 28 <= char <= 32


@instruction(STRING)
def string_split(m: Machine) -> None:
    if depth(m, STRING) < 1:
        return
    text = pop(m, STRING)
    at, end = start(text), start(text) + length(text)
    while at < end and _is_stripped(m[at]):
        at += 1
    while at < end and _is_stripped(m[end - 1]):
        end -= 1
    words = 0
    while words == 0 or (at < end and words < MAX_DEPTH):
        begin = at
        while at < end and not is_space(m[at]):
            at += 1
        m[WORK + words] = reference(STRING, begin, at - begin)
        words += 1
        while at < end and is_space(m[at]):
            at += 1
    m[MET_DEPTH] |= at < end
    for i in range(make_room(m, STRING, words)):
        put(m, STRING, i, m[WORK + i])


@inline
def _is_digits(m: Machine, text: int) -> bool:
    signs = int(length(text) > 0 and (m[start(text)] == _MINUS or m[start(text)] == _PLUS))
    digits = 0
    for at in range(start(text) + signs, start(text) + length(text)):
        digits += _ZERO <= m[at] <= _NINE
    return digits > 0 and signs + digits == length(text)


@instruction(STRING, INTEGER)
def integer_from_string(m: Machine) -> None:
    if depth(m, STRING) >= 1:
        text = peek(m, STRING, 0)
        value = parse_integer(m, start(text), start(text) + length(text))
        if value != NOT_AN_INTEGER:
            pop(m, STRING)
            note_size(m, value)
            push(m, INTEGER, limit_integer(value))
        elif _is_digits(m, text):  # too many for 32 bits
            m[MET_NUMBER] = 1


@routine
def _string_from(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        size = write_scalar(m, m[FREE], pop(m, stack), stack) - m[FREE]
        push(m, STRING, reference(STRING, allocate(m, size), size))


for _stack in (BOOLEAN, CHAR, INTEGER):
    register(f"string_from_{STACK_NAMES[_stack]}", (_string_from, (_stack,)), (STRING, _stack))
