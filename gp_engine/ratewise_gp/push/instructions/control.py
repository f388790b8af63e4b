"""Conditionals, loops and combinators. "The body" is the top item of exec."""

from ratewise_gp.compiling.jit import inline
from ratewise_gp.push.instructions import stacks  # noqa: F401  (for integer_pop)
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, instruction
from ratewise_gp.push.machine.items import (
    BLOCK,
    BOOLEAN,
    EXEC,
    INTEGER,
    MAX_POINTS,
    boxed,
    kind_of,
    points,
)
from ratewise_gp.push.machine.state import (
    EMPTY_BLOCK,
    MET_POINTS,
    Machine,
    allocate,
    block,
    copy,
    depth,
    peek,
    pop,
    push,
    push_under,
)
from ratewise_gp.values.words import start


@inline
def _pair(m: Machine, first: int, second: int) -> int:
    at = allocate(m, 3)
    m[at], m[at + 1], m[at + 2] = 2, first, second
    return block(at, 1 + points(first) + points(second))


@inline
def push_range(m: Machine, current: int, last: int, body: int) -> None:
    at = allocate(m, 5)
    m[at] = 4
    m[at + 1], m[at + 2] = boxed(INTEGER, current), boxed(INTEGER, last)
    m[at + 3], m[at + 4] = _DO_RANGE, body
    push(m, EXEC, block(at, 4 + points(body)))


@inline
def _has_count_and_body(m: Machine) -> bool:
    return depth(m, INTEGER) >= 1 and depth(m, EXEC) >= 1 and peek(m, INTEGER, 0) >= 1


@instruction(EXEC, BOOLEAN, blocks=2)
def exec_if(m: Machine) -> None:
    if depth(m, BOOLEAN) >= 1 and depth(m, EXEC) >= 2:
        a, b = pop(m, EXEC), pop(m, EXEC)
        push(m, EXEC, a if pop(m, BOOLEAN) else b)


@instruction(EXEC, BOOLEAN, blocks=1)
def exec_when(m: Machine) -> None:
    if depth(m, BOOLEAN) >= 1 and depth(m, EXEC) >= 1:
        body = pop(m, EXEC)
        if pop(m, BOOLEAN):
            push(m, EXEC, body)


@instruction(EXEC, BOOLEAN, blocks=1)
def exec_do_while(m: Machine) -> None:
    if depth(m, EXEC) >= 1:
        body = peek(m, EXEC, 0)
        push(m, EXEC, _WHILE)
        push(m, EXEC, body)


@instruction(EXEC, BOOLEAN, blocks=1)
def exec_while(m: Machine) -> None:
    if depth(m, EXEC) >= 1:
        if depth(m, BOOLEAN) >= 1 and pop(m, BOOLEAN):
            exec_do_while(m)
        else:
            pop(m, EXEC)


@instruction(EXEC, INTEGER, blocks=1)
def exec_do_range(m: Machine) -> None:
    if depth(m, INTEGER) >= 2 and depth(m, EXEC) >= 1:
        last, current, body = pop(m, INTEGER), pop(m, INTEGER), pop(m, EXEC)
        if current != last:
            push_range(m, current + (1 if current < last else -1), last, body)
        push(m, INTEGER, current)
        push(m, EXEC, body)


@instruction(EXEC, INTEGER, blocks=1)
def exec_do_count(m: Machine) -> None:
    if _has_count_and_body(m):
        push_range(m, 0, pop(m, INTEGER) - 1, pop(m, EXEC))


@instruction(EXEC, INTEGER, blocks=1)
def exec_do_times(m: Machine) -> None:
    if not _has_count_and_body(m):
        return
    count, body = pop(m, INTEGER), pop(m, EXEC)
    if kind_of(body) != BLOCK:
        push_range(m, 0, count - 1, _pair(m, _INTEGER_POP, body))
    elif points(body) > MAX_POINTS:  # the loop would vanish, so its body need not be copied
        m[MET_POINTS] = 1
        push(m, EXEC, EMPTY_BLOCK)
    else:
        items = m[start(body)]
        at = allocate(m, items + 2)
        m[at], m[at + 1] = items + 1, _INTEGER_POP
        copy(m, at + 2, start(body) + 1, items)
        push_range(m, 0, count - 1, block(at, points(body) + 1))


@instruction(EXEC, blocks=2)
def exec_k(m: Machine) -> None:
    if depth(m, EXEC) >= 2:
        a = pop(m, EXEC)
        pop(m, EXEC)
        push(m, EXEC, a)


@instruction(EXEC, blocks=3)
def exec_s(m: Machine) -> None:
    if depth(m, EXEC) >= 3:
        a, b, c = pop(m, EXEC), pop(m, EXEC), pop(m, EXEC)
        push_under(m, EXEC, _pair(m, b, c), 2)
        push_under(m, EXEC, c, 1)
        push(m, EXEC, a)


@instruction(EXEC, blocks=1)
def exec_y(m: Machine) -> None:
    if depth(m, EXEC) >= 1:
        body = pop(m, EXEC)
        push_under(m, EXEC, _pair(m, _Y, body), 1)
        push(m, EXEC, body)


_WHILE = INSTRUCTIONS["exec_while"].item
_DO_RANGE = INSTRUCTIONS["exec_do_range"].item
_Y = INSTRUCTIONS["exec_y"].item
_INTEGER_POP = INSTRUCTIONS["integer_pop"].item
