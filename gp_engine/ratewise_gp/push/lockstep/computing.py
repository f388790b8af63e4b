"""Instructions that make new values from values that differ between lanes."""

from typing import Any

import numpy as np

from ratewise_gp.push.core.interpreter import run
from ratewise_gp.push.core.intrinsics import Call, jump_table, unlinked
from ratewise_gp.push.core.items import EXEC, KINDS, kind_of
from ratewise_gp.push.core.jit import inline, named, routine
from ratewise_gp.push.core.machine import (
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
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, Operator
from ratewise_gp.push.lockstep.handles import column_of, fill, in_lane, word_for
from ratewise_gp.push.lockstep.lanes import (
    LEADER,
    NOTES,
    PRESENT,
    VOTE,
    WIDTH,
    Lanes,
    keep_majority,
)
from ratewise_gp.push.lockstep.roles import MOST_READ, READ_POSITION, READ_STACK, READS

# Notes on the instruction in hand: each stack's depth before it, the words that it reads, and the
# addresses of its results.
_DEPTHS = NOTES
_READ = _DEPTHS + EXEC + 1
_RESULTS = _READ + MOST_READ

_run = unlinked(run)


@inline
def perform(m: Machine, item: int) -> None:
    """Have the interpreter make the step of an item that was popped."""
    height = depth(m, EXEC)
    m[slot(EXEC, height)], m[EXEC] = item, height + 1
    _run(m, 1)


def _loop(name: str, operator: Operator) -> Call:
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
def compute(m: Machine, lanes: Lanes, item: int) -> bool:
    """Interpret an instruction lane by lane. Tell whether enough lanes changed the depths alike."""
    opcode, width = kind_of(item), lanes[WIDTH]
    for stack in range(EXEC + 1):
        lanes[_DEPTHS + stack] = depth(m, stack)
    for i in range(READS[opcode]):
        lanes[_READ + i] = peek(m, READ_STACK[opcode, i], READ_POSITION[opcode, i])
    while True:  # twice, if the leader is outvoted
        depths = _try_lane(m, lanes, item, lanes[LEADER])
        results = _note_results(m, lanes, opcode)
        columns = allocate(m, results * width)
        for i in range(results):
            fill(m, lanes, columns + i * width, m[lanes[_RESULTS + i]])
        for lane in range(width):
            if lanes[PRESENT + lane]:
                lanes[VOTE + lane] = _try_lane(m, lanes, item, lane)
                for i in range(results):
                    m[columns + i * width + lane] = m[lanes[_RESULTS + i]]
        if not keep_majority(lanes):
            return False
        if _try_lane(m, lanes, item, lanes[LEADER]) == depths:
            break
    for i in range(results):
        address = lanes[_RESULTS + i]
        stack = min((address - STACKS) // STACK_WORDS, EXEC)
        m[address] = word_for(m, lanes, stack, columns + i * width)
    return True


@routine
def _try_lane(m: Machine, lanes: Lanes, item: int, lane: int) -> int:
    """Run the instruction on one lane's values, and return how each depth changed, in a word."""
    opcode = kind_of(item)
    for stack in range(EXEC + 1):
        m[stack] = lanes[_DEPTHS + stack]
    for i in range(READS[opcode]):
        stack = READ_STACK[opcode, i]
        address = slot(stack, depth(m, stack) - 1 - READ_POSITION[opcode, i])
        m[address] = in_lane(m, lane, stack, lanes[_READ + i])
    perform(m, item)
    changes = 0
    for stack in range(EXEC + 1):
        changes += (depth(m, stack) - lanes[_DEPTHS + stack] + MOST_READ) << 7 * stack
    return changes


@routine
def _note_results(m: Machine, lanes: Lanes, opcode: int) -> int:
    """List the words above those that the instruction cannot have touched, and count them."""
    count = 0
    for stack in range(EXEC + 1):
        untouched = lanes[_DEPTHS + stack]
        for i in range(READS[opcode]):
            untouched -= READ_STACK[opcode, i] == stack
        for height in range(untouched, depth(m, stack)):
            lanes[_RESULTS + count] = slot(stack, height)
            count += 1
    return count
