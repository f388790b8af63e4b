"""The general interpreter's entry points."""

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import inline, kernel
from ratewise_gp.push.interpreter.loop import run
from ratewise_gp.push.interpreter.metrics import output_error
from ratewise_gp.push.interpreter.translation import BLOCKS, translate
from ratewise_gp.push.lockstep.handles import in_lane
from ratewise_gp.push.lockstep.lanes import (
    ACTIVE,
    CASE,
    FEWEST_LANES,
    MOST_LANES,
    WIDTH,
    enrol,
    next_group,
)
from ratewise_gp.push.lockstep.stepping import ABANDONED, run_group
from ratewise_gp.push.machine.items import CLOSE, EXEC, kind_of
from ratewise_gp.push.machine.state import (
    FREE,
    HEAP,
    INPUTS,
    OVERFLOW,
    PAUSED,
    PRINTED,
    RUN_REGISTERS,
    SNAPSHOT,
    TEXT,
    Machine,
    depth,
    slot,
)


@inline
def load(m: Machine, program: int) -> None:
    """Clear the machine and put a program on exec."""
    for stack in range(EXEC):
        m[stack] = 0
    m[EXEC], m[slot(EXEC, 0)] = 1, program
    m[FREE], m[PRINTED] = m[HEAP], m[TEXT]


@inline
def _copy_state(m: Machine, target: int, source: int) -> None:
    """Copy the registers and stacks. The heap and the text only grow, so they need no copy."""
    for register in range(RUN_REGISTERS):
        m[target + register] = m[source + register]
    for stack in range(EXEC + 1):
        for at in range(slot(stack, 0), slot(stack, m[source + stack])):
            m[target + at] = m[source + at]


@inline
def _lane_error(m: Machine, lane: int, output: int, expected: int, carries: Pointer) -> float:
    """Score an output that may be a handle."""
    stack, position = m[output], m[output + 1]
    if stack >= EXEC or depth(m, stack) <= position:
        return output_error(m, output, expected, carries)
    address = slot(stack, depth(m, stack) - 1 - position)
    word = m[address]
    m[address] = in_lane(m, lane, stack, word)
    error = output_error(m, output, expected, carries)
    m[address] = word
    return error


@kernel
def score(
    memory: Words,
    lane_words: Words,
    carries: NDArray[np.int8],
    genes: Words,
    offsets: Words,
    chosen: Words,
    cases: Words,
    outputs: Words,
    inputs: int,
    step_limit: int,
    errors: Floats,
) -> int:
    """Fill the `chosen` genomes' rows of `errors`; return the steps made, or -1 on overflow.

    `cases` holds the address of each case's inputs, which its expected outputs precede. `outputs`
    holds the address of each output's description. The machine is left as the last run ended.
    Cases run in lockstep if `inputs` gives their number of inputs, and one by one if it is 0.
    """
    m, lanes = pointer(memory, 0), pointer(lane_words, 0)
    m[OVERFLOW] = total = 0
    for genome in chosen:
        count = offsets[genome + 1] - offsets[genome]
        load(m, translate(m, pointer(genes, offsets[genome]), count))
        # The steps before the first input are the same for all cases, so they are made once.
        m[INPUTS] = m[PAUSED] = 0
        shared = run(m, step_limit)
        if m[PAUSED]:  # take back the step that met the input
            shared -= 1
            m[EXEC] = m[PAUSED]
            _copy_state(m, SNAPSHOT, 0)
        total += shared
        for first in range(0, len(cases), MOST_LANES):
            batch = min(MOST_LANES, len(cases) - first)
            enrol(lanes, batch)
            while next_group(lanes, batch):
                # A program that never read an input has ended, and the machine holds its outputs.
                # Any other runs case by case, unless the group gets through it in lockstep.
                steps = ABANDONED if m[PAUSED] else 0
                if m[PAUSED] and inputs and lanes[WIDTH] >= FEWEST_LANES:
                    _copy_state(m, 0, SNAPSHOT)
                    steps = run_group(m, lanes, pointer(cases, first), inputs, step_limit - shared)
                for lane in range(lanes[WIDTH]):
                    if not lanes[ACTIVE + lane]:
                        continue
                    case = first + lanes[CASE + lane]
                    if steps == ABANDONED:
                        _copy_state(m, 0, SNAPSHOT)
                        m[INPUTS] = cases[case]
                        total += run(m, step_limit - shared)
                    else:
                        total += steps
                    if m[OVERFLOW]:
                        return -1
                    for i in range(len(outputs)):
                        expected = m[cases[case] - len(outputs) + i]
                        error = _lane_error(m, lane, outputs[i], expected, pointer(carries, 0))
                        errors[genome, case * len(outputs) + i] = error
    return total


@kernel
def drop_idle_closes(genes: Words, offsets: Words, kept: Words, kept_offsets: Words) -> None:
    """Copy genomes without the closes that change nothing: equal programs get equal genes."""
    end = kept_offsets[0] = 0
    for genome in range(len(offsets) - 1):
        at, owed = end, 0
        for i in range(offsets[genome], offsets[genome + 1]):
            kind = kind_of(genes[i])
            if kind != CLOSE or owed:
                kept[at] = genes[i]
                at += 1
                owed += -1 if kind == CLOSE else BLOCKS[kind]
                end = end if kind == CLOSE else at
        kept_offsets[genome + 1] = end
