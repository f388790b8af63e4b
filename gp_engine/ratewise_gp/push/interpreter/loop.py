"""The interpreter's loop."""

from ratewise_gp.compiling.intrinsics import Call, jump_table
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine.items import BLOCK, EXEC, FLOAT, INPUT, unboxed
from ratewise_gp.push.machine.state import INPUTS, PAUSED, Machine, depth, pop, push, slot
from ratewise_gp.values.words import KIND_SHIFT, PAYLOAD, start


@inline
def _literal(m: Machine, item: int, stack: int) -> None:
    push(m, stack, unboxed(stack, item))


@inline
def _unpack(m: Machine, item: int) -> None:
    count, height = m[start(item)], depth(m, EXEC)
    m[EXEC] = height + count
    for i in range(count):
        m[slot(EXEC, height + i)] = m[start(item) + count - i]


@inline
def _input(m: Machine, item: int) -> None:
    if m[INPUTS]:
        push(m, EXEC, m[m[INPUTS] + (item & PAYLOAD)])
    else:
        # An empty exec ends the loop, which so needs no check of its own for a pause.
        m[PAUSED] = depth(m, EXEC) + 1
        m[EXEC] = 0


_CASES: dict[int, Call] = {
    **{stack: (_literal, (stack,)) for stack in range(EXEC)},
    BLOCK: (_unpack, ()),
    INPUT: (_input, ()),
    **{entry.opcode: entry.call for entry in INSTRUCTIONS.values()},
}
execute = jump_table(_CASES, default=_CASES[FLOAT])


@routine
def run(m: Machine, step_limit: int) -> int:
    """Make steps until exec is empty or the limit is reached, and return their number."""
    steps = 0
    while steps < step_limit and depth(m, EXEC) > 0:
        item = pop(m, EXEC)
        execute(item >> KIND_SHIFT, (m, item))
        steps += 1
    return steps
