"""The loop that takes a group of cases through a program.

The interpreter makes every step that reads no handle, once for the whole group.
"""

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.instructions.control import push_range
from ratewise_gp.push.interpreter.loop import execute
from ratewise_gp.push.lockstep import roles
from ratewise_gp.push.lockstep.computing import compute, operate
from ratewise_gp.push.lockstep.handles import column_of, item_varies, varies, word_for
from ratewise_gp.push.lockstep.lanes import CASE, LEADER, PRESENT, VOTE, WIDTH, Lanes, keep_majority
from ratewise_gp.push.lockstep.roles import (
    NEEDED_DEPTH,
    NEEDED_STACK,
    READ_POSITION,
    READ_STACK,
    READS,
    ROLE,
)
from ratewise_gp.push.machine.items import (
    BLOCK,
    EXEC,
    INTEGER,
    KIND_SHIFT,
    MAX_DEPTH,
    boxed,
    clamp,
    element_stack,
    kind_of,
    length,
    section,
    start,
    unboxed,
)
from ratewise_gp.push.machine.state import (
    FREE,
    HEAP,
    INPUTS,
    Machine,
    allocate,
    depth,
    peek,
    pop,
    push,
)

# What became of a step: the group ended, the step was made, or it is now the same in all lanes.
GAVE_UP, _MADE, _SHARED = -1, 0, 1
LOCKSTEP_HEAP_WORDS = 1 << 21
# A group that has used this much gives up. The other half is more than one more step can take.
_HEAP_ALLOWANCE = LOCKSTEP_HEAP_WORDS // 2


@routine
def run_group(m: Machine, lanes: Lanes, cases: Pointer, inputs: int, step_limit: int) -> int:
    """Run the lanes' `cases`, and return the steps made by each lane that is present at the end.

    After GAVE_UP, any that are present have to be run one by one.
    """
    if inputs * (lanes[WIDTH] + 1) > _HEAP_ALLOWANCE:
        return GAVE_UP
    _load_inputs(m, lanes, cases, inputs)
    steps = 0
    while steps < step_limit and depth(m, EXEC) > 0:
        item = pop(m, EXEC)
        outcome = _SHARED if _is_shared(m, kind_of(item)) else _step_lanes(m, lanes, item)
        if outcome == _SHARED:
            execute(item >> KIND_SHIFT, (m, item))
        elif outcome == GAVE_UP:
            return GAVE_UP
        steps += 1
    return steps


@inline
def _load_inputs(m: Machine, lanes: Lanes, cases: Pointer, inputs: int) -> None:
    row = m[INPUTS] = allocate(m, inputs)
    for i in range(inputs):
        stack, column = kind_of(m[cases[0] + i]), allocate(m, lanes[WIDTH])
        for lane in range(lanes[WIDTH]):
            m[column + lane] = unboxed(stack, m[cases[lanes[CASE + lane]] + i])
        m[row + i] = boxed(stack, word_for(m, lanes, stack, column))


@inline
def _is_shared(m: Machine, kind: int) -> bool:
    """Tell whether a step is the same in all lanes, as it is if it lacks arguments."""
    role = ROLE[kind]
    if role == roles.MOVES or depth(m, NEEDED_STACK[kind]) < NEEDED_DEPTH[kind]:
        return True
    if role == roles.COMPARES_CODE:
        return _can_compare(m, peek(m, EXEC, 0), peek(m, EXEC, 1))
    shared = bool(role != roles.UNLISTED)
    for i in range(READS[kind]):
        stack, position = READ_STACK[kind, i], READ_POSITION[kind, i]
        if depth(m, stack) <= position:
            return True
        shared &= not varies(stack, peek(m, stack, position))
    return shared


@inline
def _can_compare(m: Machine, a: int, b: int) -> bool:
    """Tell whether a comparison of two items is sure to be decided before it meets a handle."""
    if a == b or kind_of(a) > BLOCK or kind_of(b) > BLOCK:
        return True
    if kind_of(a) == BLOCK and kind_of(b) == BLOCK and m[start(a)] != m[start(b)]:
        return True
    return not (_may_hold_handle(m, a) or _may_hold_handle(m, b))


@inline
def _may_hold_handle(m: Machine, item: int) -> bool:
    made_in_run: bool = kind_of(item) == BLOCK and start(item) >= m[HEAP]
    return made_in_run or item_varies(item)


@routine
def _step_lanes(m: Machine, lanes: Lanes, item: int) -> int:
    """Deal with a step that reads a handle, and return what became of it."""
    opcode = kind_of(item)
    role = ROLE[opcode]
    if m[FREE] - m[HEAP] > _HEAP_ALLOWANCE:
        return GAVE_UP
    if role == roles.OPERATES:
        operate(m, lanes, opcode)
        return _MADE
    if role == roles.COMPUTES:
        return _MADE if compute(m, lanes, opcode) else GAVE_UP
    if role == roles.BRANCHES:
        return _decide(m, lanes, READ_STACK[opcode, 0], MAX_DEPTH + 1)
    if role == roles.INDEXES:
        return _decide(m, lanes, INTEGER, depth(m, NEEDED_STACK[opcode]))
    if role == roles.COUNTS:
        return _count(m, lanes)
    if role == roles.ITERATES:
        return _iterate(m, lanes, item)
    return _range(m, lanes) if role == roles.RANGES else GAVE_UP


@routine
def _decide(m: Machine, lanes: Lanes, stack: int, most: int) -> int:
    """Agree on a stack's top value, of which all above `most` act alike."""
    column = start(pop(m, stack))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[column + lane], 0, most)
    if not keep_majority(lanes):
        return GAVE_UP
    push(m, stack, lanes[VOTE + lanes[LEADER]])
    return _SHARED


@inline
def _count(m: Machine, lanes: Lanes) -> int:
    counts = start(peek(m, INTEGER, 0))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = m[counts + lane] >= 1
    if not keep_majority(lanes):
        return GAVE_UP
    if not lanes[VOTE + lanes[LEADER]]:
        return _MADE
    # All that the instruction does with its count is to take 1 off, which leaves our word.
    push(m, INTEGER, _shifted(m, lanes, pop(m, INTEGER), -1) + 1)
    return _SHARED


@inline
def _range(m: Machine, lanes: Lanes) -> int:
    last, current, body = pop(m, INTEGER), pop(m, INTEGER), pop(m, EXEC)
    lasts, currents = column_of(m, lanes, INTEGER, last), column_of(m, lanes, INTEGER, current)
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[lasts + lane] - m[currents + lane], -1, 1)
    if not keep_majority(lanes):
        return GAVE_UP
    direction = lanes[VOTE + lanes[LEADER]]
    if direction:
        push_range(m, _shifted(m, lanes, current, direction), last, body)
    push(m, INTEGER, current)
    push(m, EXEC, body)
    return _MADE


@inline
def _iterate(m: Machine, lanes: Lanes, item: int) -> int:
    """Lanes vote by length, as they would otherwise leave the loop one party after another."""
    stack, width = READ_STACK[kind_of(item), 0], lanes[WIDTH]
    sequences, body = start(pop(m, stack)), peek(m, EXEC, 0)
    for lane in range(width):
        lanes[VOTE + lane] = length(m[sequences + lane])
    if not keep_majority(lanes):
        return GAVE_UP
    size = lanes[VOTE + lanes[LEADER]]
    if size == 0:
        pop(m, EXEC)
        return _MADE
    firsts, rests = allocate(m, width), allocate(m, width)
    for lane in range(width):
        sequence = m[sequences + (lane if lanes[PRESENT + lane] else lanes[LEADER])]
        m[firsts + lane], m[rests + lane] = m[start(sequence)], section(sequence, 1, size)
    if size > 1:
        push(m, EXEC, item)
        push(m, EXEC, word_for(m, lanes, stack, rests))
        push(m, EXEC, body)
    push(m, element_stack(stack), word_for(m, lanes, element_stack(stack), firsts))
    return _MADE


@routine
def _shifted(m: Machine, lanes: Lanes, word: int, amount: int) -> int:
    if not varies(INTEGER, word):
        return word + amount
    column = allocate(m, lanes[WIDTH])
    for lane in range(lanes[WIDTH]):
        m[column + lane] = m[start(word) + lane] + amount
    return word_for(m, lanes, INTEGER, column)
