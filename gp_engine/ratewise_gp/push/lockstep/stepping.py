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
from ratewise_gp.push.lockstep.lanes import ACTIVE, CASE, LEADER, VOTE, WIDTH, Lanes, keep_majority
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
    MAX_DEPTH,
    boxed,
    element_stack,
    kind_of,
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
from ratewise_gp.values.words import KIND_SHIFT, clamp, length, section, start

# What became of a step.
ABANDONED = -1  # the group cannot go on. It is negative, as `run_group` returns it for a count
_DONE = 0  # it has been made for all lanes
_UNIFORM = 1  # it is the same in all lanes, so the interpreter is to make it

LOCKSTEP_HEAP_WORDS = 1 << 21
# A group that has used this much is abandoned. The other half is more than one more step can take.
_HEAP_ALLOWANCE = LOCKSTEP_HEAP_WORDS // 2


@routine
def run_group(m: Machine, lanes: Lanes, cases: Pointer, inputs: int, step_limit: int) -> int:
    """Run the lanes' `cases`, and return the steps made by each lane that is active at the end.

    After ABANDONED, any that are still active have to be run one by one.
    """
    if inputs * (lanes[WIDTH] + 1) > _HEAP_ALLOWANCE:
        return ABANDONED
    _load_inputs(m, lanes, cases, inputs)
    steps = 0
    while steps < step_limit and depth(m, EXEC) > 0:
        item = pop(m, EXEC)
        outcome = _UNIFORM if _is_uniform_step(m, kind_of(item)) else _step_lanes(m, lanes, item)
        if outcome == _UNIFORM:
            execute(item >> KIND_SHIFT, (m, item))
        elif outcome == ABANDONED:
            return ABANDONED
        steps += 1
    return steps


@inline
def _load_inputs(m: Machine, lanes: Lanes, cases: Pointer, inputs: int) -> None:
    """Give the machine one row of inputs, with a handle for each that varies."""
    row = m[INPUTS] = allocate(m, inputs)
    for i in range(inputs):
        stack, column = kind_of(m[cases[0] + i]), allocate(m, lanes[WIDTH])
        for lane in range(lanes[WIDTH]):
            m[column + lane] = unboxed(stack, m[cases[lanes[CASE + lane]] + i])
        m[row + i] = boxed(stack, word_for(m, lanes, stack, column))


@inline
def _is_uniform_step(m: Machine, kind: int) -> bool:
    """Tell whether a step is the same in all lanes, as it is if it lacks arguments."""
    role = ROLE[kind]
    if role == roles.MOVES or depth(m, NEEDED_STACK[kind]) < NEEDED_DEPTH[kind]:
        return True
    if role == roles.COMPARES_CODE:
        return _can_compare(m, peek(m, EXEC, 0), peek(m, EXEC, 1))
    uniform = bool(role != roles.UNLISTED)
    for i in range(READS[kind]):
        stack, position = READ_STACK[kind, i], READ_POSITION[kind, i]
        if depth(m, stack) <= position:
            return True
        uniform &= not varies(stack, peek(m, stack, position))
    return uniform


@inline
def _can_compare(m: Machine, a: int, b: int) -> bool:
    """Tell whether a comparison of two items is sure to be decided before it meets a handle."""
    if a == b or kind_of(a) > BLOCK or kind_of(b) > BLOCK:
        return True  # one word twice, or an instruction or an input, which equals only itself
    if kind_of(a) == BLOCK and kind_of(b) == BLOCK and m[start(a)] != m[start(b)]:
        return True  # blocks of different lengths
    return not (_may_hold_handle(m, a) or _may_hold_handle(m, b))


@inline
def _may_hold_handle(m: Machine, item: int) -> bool:
    # The program's own blocks lie below the heap, and were made before any handle was.
    made_in_run: bool = kind_of(item) == BLOCK and start(item) >= m[HEAP]
    return made_in_run or item_varies(item)


@routine
def _step_lanes(m: Machine, lanes: Lanes, item: int) -> int:
    """Deal with a step that reads a handle, and return what became of it."""
    opcode = kind_of(item)
    role = ROLE[opcode]
    if m[FREE] - m[HEAP] > _HEAP_ALLOWANCE:
        return ABANDONED
    if role == roles.OPERATES:
        operate(m, lanes, opcode)
        return _DONE
    if role == roles.COMPUTES:
        return _DONE if compute(m, lanes, opcode) else ABANDONED
    if role == roles.BRANCHES:  # more copies than fill a stack all come to the same
        return _make_uniform(m, lanes, READ_STACK[opcode, 0], MAX_DEPTH + 1)
    if role == roles.INDEXES:
        return _make_uniform(m, lanes, INTEGER, depth(m, NEEDED_STACK[opcode]))
    if role == roles.COUNTS:
        return _start_loop(m, lanes)
    if role == roles.ITERATES:
        return _iterate(m, lanes, item)
    if role == roles.RANGES:
        return _turn_of_range(m, lanes)
    return ABANDONED


@routine
def _make_uniform(m: Machine, lanes: Lanes, stack: int, most: int) -> int:
    """Make a stack's top value uniform, by a vote. Values beyond 0 and `most` act as those do."""
    column = start(pop(m, stack))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[column + lane], 0, most)
    if not keep_majority(lanes):
        return ABANDONED
    push(m, stack, lanes[VOTE + lanes[LEADER]])
    return _UNIFORM


@inline
def _start_loop(m: Machine, lanes: Lanes) -> int:
    """Prepare `exec_do_count` or `exec_do_times`. Lanes vote by whether they loop at all."""
    counts = start(peek(m, INTEGER, 0))
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = m[counts + lane] >= 1
    if not keep_majority(lanes):
        return ABANDONED
    if not lanes[VOTE + lanes[LEADER]]:
        return _DONE  # a count below 1 makes the instruction do nothing
    # The instruction only checks that its count is positive, and stores count - 1 as the loop's
    # last index. So it can run unchanged on a word that is 1 more than the handle of those indices.
    last_indices = _shifted(m, lanes, pop(m, INTEGER), -1)
    push(m, INTEGER, last_indices + 1)
    return _UNIFORM


@inline
def _turn_of_range(m: Machine, lanes: Lanes) -> int:
    """Do as `exec_do_range` does. Lanes vote by whether they count up, count down or stop."""
    last, current, body = pop(m, INTEGER), pop(m, INTEGER), pop(m, EXEC)
    lasts, currents = column_of(m, lanes, INTEGER, last), column_of(m, lanes, INTEGER, current)
    for lane in range(lanes[WIDTH]):
        lanes[VOTE + lane] = clamp(m[lasts + lane] - m[currents + lane], -1, 1)
    if not keep_majority(lanes):
        return ABANDONED
    direction = lanes[VOTE + lanes[LEADER]]
    if direction:
        push_range(m, _shifted(m, lanes, current, direction), last, body)
    push(m, INTEGER, current)
    push(m, EXEC, body)
    return _DONE


@inline
def _iterate(m: Machine, lanes: Lanes, item: int) -> int:
    """Do as `iterate` does. Lanes vote by length, or they would diverge again at every turn."""
    stack, width = READ_STACK[kind_of(item), 0], lanes[WIDTH]
    sequences, body = start(pop(m, stack)), peek(m, EXEC, 0)
    for lane in range(width):
        lanes[VOTE + lane] = length(m[sequences + lane])
    if not keep_majority(lanes):
        return ABANDONED
    size = lanes[VOTE + lanes[LEADER]]
    if size == 0:
        pop(m, EXEC)
        return _DONE
    firsts, rests = allocate(m, width), allocate(m, width)
    for lane in range(width):  # an inactive lane may be empty, so it follows the leader
        sequence = m[sequences + (lane if lanes[ACTIVE + lane] else lanes[LEADER])]
        m[firsts + lane], m[rests + lane] = m[start(sequence)], section(sequence, 1, size)
    if size > 1:
        push(m, EXEC, item)
        push(m, EXEC, word_for(m, lanes, stack, rests))
        push(m, EXEC, body)
    push(m, element_stack(stack), word_for(m, lanes, element_stack(stack), firsts))
    return _DONE


@routine
def _shifted(m: Machine, lanes: Lanes, word: int, amount: int) -> int:
    """Add to an integer in every lane, and return the word for the sums."""
    if not varies(INTEGER, word):
        return word + amount
    column = allocate(m, lanes[WIDTH])
    for lane in range(lanes[WIDTH]):
        m[column + lane] = m[start(word) + lane] + amount
    return word_for(m, lanes, INTEGER, column)
