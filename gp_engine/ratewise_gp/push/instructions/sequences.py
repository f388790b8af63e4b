"""Vector instructions, and those string instructions that treat a string as a vector of chars."""

from collections.abc import Callable

from ratewise_gp.compiling.jit import F, inline, routine
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, STACK_NAMES, register
from ratewise_gp.push.machine.items import (
    BOOLEAN,
    CHAR,
    EXEC,
    FLOAT,
    INTEGER,
    STRING,
    VECTOR_FLOAT,
    VECTOR_INTEGER,
    element_stack,
    reference,
)
from ratewise_gp.push.machine.state import (
    FREE,
    Machine,
    allocate,
    copy,
    depth,
    fitting,
    make_room,
    peek,
    pop,
    push,
    put,
)
from ratewise_gp.values.words import clamp, length, section, start

ELEMENT = -1  # stands for the stack of the sequence's elements
ELEMENTS = {STRING: CHAR, VECTOR_INTEGER: INTEGER, VECTOR_FLOAT: FLOAT}
_STRING_NAMES: dict[str, str] = {}


def sequence_instruction(function: str, stack: int) -> str:
    """Return the name under which a function of this module is registered for a stack."""
    usual = f"{STACK_NAMES[stack]}_{function}"
    return _STRING_NAMES.get(usual, usual)


def every_sequence(*touches: int, string: str = "", blocks: int = 0) -> Callable[[F], F]:
    """Register `function(m, stack)` for strings and vectors; `string` is its name for strings."""

    def decorate(function: F) -> F:
        compiled, name = routine(function), function.__name__.rstrip("_")
        if string:
            _STRING_NAMES[f"string_{name}"] = string
        for stack, element in ELEMENTS.items():
            used = (stack, *(element if other == ELEMENT else other for other in touches))
            register(sequence_instruction(name, stack), (compiled, (stack,)), used, blocks)
        return compiled

    return decorate


@inline
def _has(m: Machine, stack: int, elements: int) -> bool:
    return depth(m, stack) >= 1 and depth(m, element_stack(stack)) >= elements


@inline
def _has_filled(m: Machine, stack: int) -> bool:
    return depth(m, stack) >= 1 and length(peek(m, stack, 0)) > 0


@routine
def _find(m: Machine, sequence: int, element: int) -> int:
    for i in range(length(sequence)):
        if m[start(sequence) + i] == element:
            return i
    return -1


@routine
def _copied(m: Machine, stack: int, sequence: int) -> int:
    at = allocate(m, length(sequence))
    copy(m, at, start(sequence), length(sequence))
    return reference(stack, at, length(sequence))


@inline
def _at_heap_end(m: Machine, stack: int, sequence: int) -> int:
    """Return an equal sequence that can grow in place, which spares loops a copy per turn."""
    last = start(sequence) + length(sequence) == m[FREE]
    return sequence if last else _copied(m, stack, sequence)


@every_sequence()
def concat(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 2:
        b, a = pop(m, stack), pop(m, stack)
        head, tail = (a, b) if stack == STRING else (b, a)
        added = fitting(m, length(head), length(tail))
        if added:
            head = _at_heap_end(m, stack, head) + added
            copy(m, allocate(m, added), start(tail), added)
        push(m, stack, head)


@every_sequence(ELEMENT, string="string_conj_char")
def conj(m: Machine, stack: int) -> None:
    if _has(m, stack, 1):
        sequence, element = pop(m, stack), pop(m, element_stack(stack))
        if fitting(m, length(sequence), 1):
            sequence = _at_heap_end(m, stack, sequence) + 1
            m[allocate(m, 1)] = element
        push(m, stack, sequence)


@every_sequence()
def butlast(m: Machine, stack: int) -> None:
    if _has_filled(m, stack):
        sequence = pop(m, stack)
        push(m, stack, section(sequence, 0, length(sequence) - 1))


@every_sequence()
def rest(m: Machine, stack: int) -> None:
    if _has_filled(m, stack):
        sequence = pop(m, stack)
        push(m, stack, section(sequence, 1, length(sequence)))


@every_sequence()
def reverse(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        sequence = pop(m, stack)
        count = length(sequence)
        at = allocate(m, count)
        for i in range(count):
            m[at + i] = m[start(sequence) + count - 1 - i]
        push(m, stack, reference(stack, at, count))


@every_sequence(INTEGER)
def length_(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        push(m, INTEGER, length(pop(m, stack)))


@every_sequence(BOOLEAN, string="string_empty_string")
def emptyvector(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        push(m, BOOLEAN, int(length(pop(m, stack)) == 0))


@every_sequence(ELEMENT)
def first(m: Machine, stack: int) -> None:
    if _has_filled(m, stack):
        push(m, element_stack(stack), m[start(pop(m, stack))])


@every_sequence(ELEMENT)
def last(m: Machine, stack: int) -> None:
    if _has_filled(m, stack):
        sequence = pop(m, stack)
        push(m, element_stack(stack), m[start(sequence) + length(sequence) - 1])


@every_sequence(ELEMENT, INTEGER)
def nth(m: Machine, stack: int) -> None:
    if _has_filled(m, stack) and depth(m, INTEGER) >= 1:
        sequence = pop(m, stack)
        push(m, element_stack(stack), m[start(sequence) + pop(m, INTEGER) % length(sequence)])


@every_sequence(ELEMENT, INTEGER, string="string_set_char")
def set_(m: Machine, stack: int) -> None:
    elements = 2 if stack == VECTOR_INTEGER else 1
    if _has_filled(m, stack) and depth(m, INTEGER) >= 1 and _has(m, stack, elements):
        sequence = _copied(m, stack, pop(m, stack))
        at = start(sequence) + pop(m, INTEGER) % length(sequence)
        m[at] = pop(m, element_stack(stack))
        push(m, stack, sequence)


@every_sequence(INTEGER)
def take(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1 and depth(m, INTEGER) >= 1:
        sequence = pop(m, stack)
        push(m, stack, section(sequence, 0, clamp(pop(m, INTEGER), 0, length(sequence))))


@every_sequence(INTEGER, string="string_substr")
def subvec(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1 and depth(m, INTEGER) >= 2:
        sequence, end = pop(m, stack), pop(m, INTEGER)
        begin = clamp(pop(m, INTEGER), 0, length(sequence))
        push(m, stack, section(sequence, begin, clamp(end, begin, length(sequence))))


@every_sequence(ELEMENT, BOOLEAN, string="string_contains_char")
def contains(m: Machine, stack: int) -> None:
    if _has(m, stack, 1):
        push(m, BOOLEAN, int(_find(m, pop(m, stack), pop(m, element_stack(stack))) >= 0))


@every_sequence(ELEMENT, INTEGER, string="string_indexof_char")
def indexof(m: Machine, stack: int) -> None:
    if _has(m, stack, 1):
        index = _find(m, peek(m, stack, 0), peek(m, element_stack(stack), 0))
        if index >= 0 or stack != STRING:
            pop(m, stack)
            pop(m, element_stack(stack))
            push(m, INTEGER, index)


@every_sequence(ELEMENT, INTEGER, string="string_occurencesof_char")
def occurrencesof(m: Machine, stack: int) -> None:
    if _has(m, stack, 1):
        sequence, element = pop(m, stack), pop(m, element_stack(stack))
        count = 0
        for i in range(length(sequence)):
            count += m[start(sequence) + i] == element
        push(m, INTEGER, count)


@every_sequence(ELEMENT, string="string_remove_char")
def remove(m: Machine, stack: int) -> None:
    if _has(m, stack, 1):
        sequence, element = pop(m, stack), pop(m, element_stack(stack))
        at, kept = m[FREE], 0
        for i in range(length(sequence)):
            value = m[start(sequence) + i]
            m[at + kept] = value
            kept += value != element
        push(m, stack, reference(stack, allocate(m, kept), kept))


@routine
def _replace(m: Machine, stack: int, everywhere: bool) -> None:
    if _has(m, stack, 2):
        new, old = pop(m, element_stack(stack)), pop(m, element_stack(stack))
        sequence = pop(m, stack)
        index = _find(m, sequence, old)
        if index >= 0:
            sequence = _copied(m, stack, sequence)
            end = length(sequence) if everywhere else index + 1
            for at in range(start(sequence) + index, start(sequence) + end):
                m[at] = new if m[at] == old else m[at]
        push(m, stack, sequence)


@every_sequence(ELEMENT, string="string_replace_char")
def replace(m: Machine, stack: int) -> None:
    _replace(m, stack, True)


@every_sequence(ELEMENT, string="string_replace_first_char")
def replacefirst(m: Machine, stack: int) -> None:
    _replace(m, stack, False)


@every_sequence(ELEMENT, string="char_all_from_string")
def pushall(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        sequence, elements = pop(m, stack), element_stack(stack)
        for i in range(make_room(m, elements, length(sequence))):
            put(m, elements, i, m[start(sequence) + i])


@every_sequence(ELEMENT, EXEC, blocks=1)
def iterate(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1 and depth(m, EXEC) >= 1:
        sequence, body = pop(m, stack), peek(m, EXEC, 0)
        if length(sequence) == 0:
            pop(m, EXEC)
            return
        if length(sequence) > 1:
            push(m, EXEC, _ITERATE[stack - STRING])
            push(m, EXEC, section(sequence, 1, length(sequence)))
            push(m, EXEC, body)
        push(m, element_stack(stack), m[start(sequence)])


_ITERATE = tuple(INSTRUCTIONS[f"{STACK_NAMES[stack]}_iterate"].item for stack in ELEMENTS)
