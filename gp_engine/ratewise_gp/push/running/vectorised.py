"""Float arithmetic over many cases at once.

Without control flow a program does the same on every case. So it is reduced, once, to the postfix
code of its top float, and each instruction of that is a SIMD loop over the cases.
"""

from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Call, Pointer, as_float, jump_table, pointer
from ratewise_gp.compiling.jit import kernel, named, routine
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC, INSTRUCTIONS
from ratewise_gp.push.machine.items import FLOAT, INPUT, KINDS, MAX_DEPTH, kind_of, limit_float
from ratewise_gp.values.words import PAYLOAD

LANES = 256  # cases per pass, so that the stack stays in the first-level cache

ARITY = np.zeros(KINDS, np.int8)
for _name, _operator in FLOAT_ARITHMETIC.items():
    ARITY[INSTRUCTIONS[_name].opcode] = _operator.arity


def _loop(name: str) -> Call:
    operator = FLOAT_ARITHMETIC[name]
    function = operator.function

    def unary(top: Pointer, count: int) -> None:
        for i in range(count):
            top[i] = limit_float(function(top[i]))

    def binary(top: Pointer, count: int) -> None:
        for i in range(count):
            top[i] = limit_float(function(top[i], top[LANES + i]))

    loop: Any = unary if operator.arity == 1 else binary
    return routine(named(f"all_{name}", loop)), ()


_LOOPS = {INSTRUCTIONS[name].opcode: _loop(name) for name in FLOAT_ARITHMETIC}
_execute = jump_table(_LOOPS, default=next(iter(_LOOPS.values())))


@kernel
def reduce_to_live(
    genes: Words, offsets: Words, step_limit: int, code: Words, code_offsets: Words
) -> None:
    """Copy only the genes that compute each genome's top float, under the interpreter's limits."""
    base = code_offsets[0] = 0
    for genome in range(len(offsets) - 1):
        end, steps, height, at = offsets[genome + 1], 1, 0, base
        for i in range(offsets[genome], end):
            kind = kind_of(genes[i])
            lost = kind == INPUT and end - 1 - i >= MAX_DEPTH  # exec is too full for its value
            steps += 2 if kind == INPUT and not lost else 1
            if steps > step_limit:
                break
            arity = ARITY[kind]
            code[at] = genes[i]
            runs = (not lost) & (arity <= height) & ((arity > 0) | (height < MAX_DEPTH))
            at += runs
            height += runs * (1 - arity)
        # The top float's code is the shortest ending that needs nothing before it.
        begin, needed = at, int(height > 0)
        while needed:
            begin -= 1
            needed += ARITY[kind_of(code[begin])] - 1
        for i in range(at - begin):
            code[base + i] = code[begin + i]
        base += at - begin
        code_offsets[genome + 1] = base


@kernel
def evaluate(
    code: Words, offsets: Words, chosen: Words, columns: Floats, stack: Floats, results: Floats
) -> None:
    """Write a row of `results` for each of the `chosen` programs, NaN where it has no code."""
    cases = columns.shape[1]
    for row in range(len(chosen)):
        begin, end = offsets[chosen[row]], offsets[chosen[row] + 1]
        for first in range(0, cases, LANES):
            count, height = min(LANES, cases - first), 0
            for at in range(begin, end):
                kind = kind_of(code[at])
                height += 1 - ARITY[kind]
                top = pointer(stack, (height - 1) * LANES)
                if kind == FLOAT:
                    constant = as_float(code[at])
                    for i in range(count):
                        top[i] = constant
                elif kind == INPUT:
                    column = pointer(columns, (code[at] & PAYLOAD) * cases + first)
                    for i in range(count):
                        top[i] = column[i]
                else:
                    _execute(kind, (top, count))
            result, top = pointer(results, row * cases + first), pointer(stack, 0)
            for i in range(count):
                result[i] = top[i] if height else np.nan
