"""The loop that takes a group of cases through a program.

The interpreter makes every step that reads no handle, once for the whole group.
"""

from ratewise_gp.push.core.intrinsics import Pointer
from ratewise_gp.push.core.items import (
    BLOCK,
    EXEC,
    INTEGER,
    MAX_DEPTH,
    boxed,
    clamp,
    kind_of,
    start,
    unboxed,
)
from ratewise_gp.push.core.jit import inline, routine
from ratewise_gp.push.core.machine import (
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
from ratewise_gp.push.instructions.control import push_range
from ratewise_gp.push.lockstep import roles
from ratewise_gp.push.lockstep.computing import compute, operate, perform
from ratewise_gp.push.lockstep.handles import column_of, item_varies, varies, word_for
from ratewise_gp.push.lockstep.lanes import CASE, LEADER, VOTE, WIDTH, Lanes, keep_majority
from ratewise_gp.push.lockstep.roles import (
    NEEDED_DEPTH,
    NEEDED_STACK,
    READ_POSITION,
    READ_STACK,
    READS,
    ROLE,
)

GAVE_UP = -1
LOCKSTEP_HEAP_WORDS = 1 << 21
# A group that has used this much gives up. The other half is more than one more step can take.
_HEAP_ALLOWANCE = LOCKSTEP_HEAP_WORDS // 2


@routine
def run_group(m: Machine, lanes: Lanes, cases: Pointer, inputs: int, step_limit: int) -> int:
    """Run the lanes' `cases`, and return the steps made by each lane that is present at the end.

    After GAVE_UP, those lanes have to be run one by one.
    """
    if inputs * (lanes[WIDTH] + 1) > _HEAP_ALLOWANCE:
        return GAVE_UP
    _load_inputs(m, lanes, cases, inputs)
    steps = 0
    while steps < step_limit and depth(m, EXEC) > 0:
        item = pop(m, EXEC)
        if _is_shared(m, kind_of(item)):
            perform(m, item)
        elif m[FREE] - m[HEAP] > _HEAP_ALLOWANCE or not _step_lanes(m, lanes, item):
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
def _step_lanes(m: Machine, lanes: Lanes, item: int) -> bool:
    """Make a step that reads a handle, and tell whether the group can go on."""
    opcode = kind_of(item)
    role = ROLE[opcode]
    if role == roles.OPERATES:
        operate(m, lanes, opcode)
        return True
    if role == roles.COMPUTES:
        return compute(m, lanes, item)
    if role == roles.BRANCHES:
        return _decide(m, lanes, item, MAX_DEPTH + 1)
    if role == roles.INDEXES:
        return _decide(m, lanes, item, depth(m, NEEDED_STACK[opcode]))
    if role == roles.COUNTS:
        return _count(m, lanes, item)
    return bool(role == roles.RANGES) and _range(m, lanes)


@inline
def _decide(m: Machine, lanes: Lanes, item: int, most: int) -> bool:
    """Agree on the value that the instruction reads, of which all above `most` act alike."""
    stack = READ_STACK[kind_of(item), 0]
    column = start(pop(m, stack))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[column + lane], 0, most)
    enough = keep_majority(lanes)
    push(m, stack, lanes[VOTE + lanes[LEADER]])
    perform(m, item)
    return enough


@inline
def _count(m: Machine, lanes: Lanes, item: int) -> bool:
    counts = start(peek(m, INTEGER, 0))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = m[counts + lane] >= 1
    enough = keep_majority(lanes)
    if lanes[VOTE + lanes[LEADER]]:
        # All that the instruction does with its count is to take 1 off, which leaves our word.
        push(m, INTEGER, _shifted(m, lanes, pop(m, INTEGER), -1) + 1)
        perform(m, item)
    return enough


@inline
def _range(m: Machine, lanes: Lanes) -> bool:
    last, current, body = pop(m, INTEGER), pop(m, INTEGER), pop(m, EXEC)
    lasts, currents = column_of(m, lanes, INTEGER, last), column_of(m, lanes, INTEGER, current)
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[lasts + lane] - m[currents + lane], -1, 1)
    enough = keep_majority(lanes)
    direction = lanes[VOTE + lanes[LEADER]]
    if direction:
        push_range(m, _shifted(m, lanes, current, direction), last, body)
    push(m, INTEGER, current)
    push(m, EXEC, body)
    return enough


@routine
def _shifted(m: Machine, lanes: Lanes, word: int, amount: int) -> int:
    if not varies(INTEGER, word):
        return word + amount
    column = allocate(m, lanes[WIDTH])
    for lane in range(lanes[WIDTH]):
        m[column + lane] = m[start(word) + lane] + amount
    return word_for(m, lanes, INTEGER, column)
