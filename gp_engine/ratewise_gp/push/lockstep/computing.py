"""Instructions that make new values from values that differ between lanes."""

from typing import Any

import numpy as np

from ratewise_gp.compiling.intrinsics import Call, jump_table
from ratewise_gp.compiling.jit import named, routine
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, Operator
from ratewise_gp.push.lockstep.handles import column_of, fill, in_lane, word_for
from ratewise_gp.push.lockstep.lanes import (
    ACTIVE,
    LEADER,
    SCRATCH,
    VOTE,
    WIDTH,
    Lanes,
    keep_majority,
)
from ratewise_gp.push.lockstep.roles import (
    COMPUTES,
    MOST_READ,
    READ_POSITION,
    READ_STACK,
    READS,
    ROLE,
)
from ratewise_gp.push.machine.items import EXEC, KINDS, MAX_DEPTH
from ratewise_gp.push.machine.state import (
    STACK_WORDS,
    STACKS,
    Machine,
    allocate,
    depth,
    peek,
    pop,
    push,
    slot,
)

# What `compute` keeps in the lanes' scratch space. None of its instructions touches exec.
_DEPTHS = SCRATCH  # each stack's depth before the instruction
_READ = _DEPTHS + EXEC  # the words that it reads
_RESULTS = _READ + MOST_READ  # the addresses of the words that it leaves

# A vote packs the change in each stack's depth, which is from -MOST_READ to MAX_DEPTH.
_BITS_PER_CHANGE = (MOST_READ + MAX_DEPTH).bit_length()

_CALLS = {x.opcode: x.call for x in INSTRUCTIONS.values() if ROLE[x.opcode] == COMPUTES}
_execute = jump_table(_CALLS, default=next(iter(_CALLS.values())))


def _loop(name: str, operator: Operator) -> Call:
    """Compile an operator for columns, which are given by their addresses."""
    function, read, limit = operator.function, operator.read, operator.limit

    def unary(m: Machine, width: int, results: int, top: int) -> None:
        for lane in range(width):
            m[results + lane] = limit(function(read(m[top + lane])))

    def binary(m: Machine, width: int, results: int, top: int, second: int) -> None:
        for lane in range(width):
            m[results + lane] = limit(function(read(m[second + lane]), read(m[top + lane])))

    loop: Any = unary if operator.arity == 1 else binary
    return routine(named(f"{name}_in_lanes", loop)), ()


_OPERATORS = {name: entry.operator for name, entry in INSTRUCTIONS.items() if entry.operator}
_LOOPS = {INSTRUCTIONS[name].opcode: _loop(name, each) for name, each in _OPERATORS.items()}
_run_loop = jump_table(_LOOPS, default=next(iter(_LOOPS.values())))
_TARGET = np.zeros(KINDS, np.int64)
_TARGET[list(_LOOPS)] = [operator.target for operator in _OPERATORS.values()]


@routine
def operate(m: Machine, lanes: Lanes, opcode: int) -> None:
    """Apply an operator to all lanes in one SIMD loop."""
    source, target = READ_STACK[opcode, 0], _TARGET[opcode]
    top = second = column_of(m, lanes, source, pop(m, source))
    if READS[opcode] == 2:
        second = column_of(m, lanes, source, pop(m, source))
    results = allocate(m, lanes[WIDTH])
    _run_loop(opcode, (m, lanes[WIDTH], results, top, second))
    push(m, target, word_for(m, lanes, target, results))


@routine
def compute(m: Machine, lanes: Lanes, opcode: int) -> bool:
    """Interpret an instruction lane by lane, and tell whether the group goes on.

    It may push more in one lane than in another, so lanes vote by how it changed their depths.
    """
    width = lanes[WIDTH]
    for stack in range(EXEC):
        lanes[_DEPTHS + stack] = depth(m, stack)
    for i in range(READS[opcode]):
        lanes[_READ + i] = peek(m, READ_STACK[opcode, i], READ_POSITION[opcode, i])
    # The leader's run shows where the results lie. If the leader is then outvoted, the majority
    # has its results elsewhere, so the loop runs once more under the new leader.
    while True:
        expected = _run_lane(m, lanes, opcode, lanes[LEADER])
        results = _list_results(m, lanes, opcode)
        columns = allocate(m, results * width)
        for i in range(results):  # so that inactive lanes hold valid values too
            fill(m, lanes, columns + i * width, m[lanes[_RESULTS + i]])
        for lane in range(width):
            if lanes[ACTIVE + lane]:
                lanes[VOTE + lane] = _run_lane(m, lanes, opcode, lane)
                for i in range(results):
                    m[columns + i * width + lane] = m[lanes[_RESULTS + i]]
        if not keep_majority(lanes):
            return False
        if _run_lane(m, lanes, opcode, lanes[LEADER]) == expected:
            break
    for i in range(results):
        address = lanes[_RESULTS + i]
        stack = (address - STACKS) // STACK_WORDS
        m[address] = word_for(m, lanes, stack, columns + i * width)
    return True


@routine
def _run_lane(m: Machine, lanes: Lanes, opcode: int, lane: int) -> int:
    """Restore the stacks with one lane's values, run the instruction, and return its vote."""
    for stack in range(EXEC):
        m[stack] = lanes[_DEPTHS + stack]
    for i in range(READS[opcode]):
        stack = READ_STACK[opcode, i]
        address = slot(stack, depth(m, stack) - 1 - READ_POSITION[opcode, i])
        m[address] = in_lane(m, lane, stack, lanes[_READ + i])
    _execute(opcode, (m,))
    changes = 0
    for stack in range(EXEC):
        change = depth(m, stack) - lanes[_DEPTHS + stack]
        changes += (change + MOST_READ) << _BITS_PER_CHANGE * stack
    return changes


@routine
def _list_results(m: Machine, lanes: Lanes, opcode: int) -> int:
    """List the words above those that the instruction cannot have touched, and count them."""
    count = 0
    for stack in range(EXEC):
        untouched = lanes[_DEPTHS + stack]
        for i in range(READS[opcode]):
            untouched -= READ_STACK[opcode, i] == stack
        for height in range(untouched, depth(m, stack)):
            lanes[_RESULTS + count] = slot(stack, height)
            count += 1
    return count
