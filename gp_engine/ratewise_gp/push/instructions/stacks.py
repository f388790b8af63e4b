"""The instructions that every stack has, and printing."""

from collections.abc import Callable

from ratewise_gp.compiling.jit import F, inline
from ratewise_gp.push.instructions.registry import PRINT, STACK_NAMES, instruction, register
from ratewise_gp.push.machine.equality import same_code, same_elements
from ratewise_gp.push.machine.items import BOOLEAN, CHAR, EXEC, INTEGER, MAX_DEPTH, STRING, boxed
from ratewise_gp.push.machine.state import (
    MET_DEPTH,
    TEXT,
    TEXT_END,
    Machine,
    depth,
    make_room,
    peek,
    pop,
    push,
    push_under,
    put,
    slot,
)
from ratewise_gp.push.machine.text import print_item
from ratewise_gp.values.words import clamp

_NEWLINE = ord("\n")


def every_stack(*touches: int, exec_blocks: int = 0) -> Callable[[F], F]:
    """Register `function(m, stack)` as `STACK_function` for all eight stacks."""

    def decorate(function: F) -> F:
        compiled = inline(function)
        for stack in range(EXEC + 1):
            name = f"{STACK_NAMES[stack]}_{function.__name__.rstrip('_')}"
            blocks = exec_blocks if stack == EXEC else 0
            register(name, (compiled, (stack,)), (stack, *touches), blocks)
        return compiled

    return decorate


@inline
def _has_index_and_item(m: Machine, stack: int) -> bool:
    return depth(m, INTEGER) >= 1 and depth(m, stack) >= (2 if stack == INTEGER else 1)


@inline
def _pop_position(m: Machine, stack: int) -> int:
    index = pop(m, INTEGER)
    return clamp(index, 0, depth(m, stack) - 1)


@every_stack(exec_blocks=1)
def dup(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        push(m, stack, peek(m, stack, 0))


@every_stack(exec_blocks=1)
def pop_(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        pop(m, stack)


@every_stack()
def flush(m: Machine, stack: int) -> None:
    m[stack] = 0


@every_stack(exec_blocks=2)
def swap(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 2:
        b, a = pop(m, stack), pop(m, stack)
        push_under(m, stack, b, 1)
        push(m, stack, a)


@every_stack(exec_blocks=3)
def rot(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 3:
        c, b, a = pop(m, stack), pop(m, stack), pop(m, stack)
        push_under(m, stack, b, 2)
        push_under(m, stack, c, 1)
        push(m, stack, a)


@every_stack(BOOLEAN)
def eq(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 2:
        b, a = pop(m, stack), pop(m, stack)
        equal = a == b
        if not equal and stack >= STRING:
            equal = same_code(m, a, b) if stack == EXEC else same_elements(m, a, b)
        push(m, BOOLEAN, int(equal))


@every_stack(BOOLEAN)
def empty(m: Machine, stack: int) -> None:
    push(m, BOOLEAN, int(depth(m, stack) == 0))


@every_stack(INTEGER)
def stack_depth(m: Machine, stack: int) -> None:
    push(m, INTEGER, depth(m, stack))


@every_stack(INTEGER, exec_blocks=1)
def dup_times(m: Machine, stack: int) -> None:
    if _has_index_and_item(m, stack):
        room = MAX_DEPTH + 1 - depth(m, stack)
        m[MET_DEPTH] |= peek(m, INTEGER, 0) > room
        times = clamp(pop(m, INTEGER), 0, room)
        value = peek(m, stack, 0)
        if times == 0:
            pop(m, stack)
        for position in range(make_room(m, stack, times - 1)):
            put(m, stack, position, value)


@every_stack(INTEGER)
def dup_items(m: Machine, stack: int) -> None:
    if depth(m, INTEGER) >= 1:
        room = MAX_DEPTH - depth(m, stack)
        m[MET_DEPTH] |= min(peek(m, INTEGER, 0), depth(m, stack)) > room
        wanted = clamp(pop(m, INTEGER), 0, room)
        count = make_room(m, stack, clamp(wanted, 0, depth(m, stack)))
        for position in range(count):
            put(m, stack, position, peek(m, stack, position + count))


@every_stack(INTEGER)
def yank(m: Machine, stack: int) -> None:
    if _has_index_and_item(m, stack):
        position = _pop_position(m, stack)
        top = slot(stack, depth(m, stack) - 1)
        value = m[top - position]
        for at in range(top - position, top):
            m[at] = m[at + 1]
        m[top] = value


@every_stack(INTEGER)
def yank_dup(m: Machine, stack: int) -> None:
    if _has_index_and_item(m, stack):
        push(m, stack, peek(m, stack, _pop_position(m, stack)))


@every_stack(INTEGER)
def deep_dup(m: Machine, stack: int) -> None:
    if _has_index_and_item(m, stack):
        push(m, stack, m[slot(stack, _pop_position(m, stack))])


@every_stack(INTEGER, exec_blocks=1)
def shove(m: Machine, stack: int) -> None:
    if _has_index_and_item(m, stack):
        position = _pop_position(m, stack)
        top = slot(stack, depth(m, stack) - 1)
        value = m[top]
        for i in range(position):
            m[top - i] = m[top - i - 1]
        m[top - position] = value


@inline
def _print(m: Machine, item: int) -> None:
    if m[TEXT_END] > m[TEXT]:
        print_item(m, item)


@every_stack(PRINT, exec_blocks=1)
def print_(m: Machine, stack: int) -> None:
    if depth(m, stack) >= 1:
        _print(m, boxed(stack, pop(m, stack)))


@instruction(PRINT)
def print_newline(m: Machine) -> None:
    _print(m, boxed(CHAR, _NEWLINE))
