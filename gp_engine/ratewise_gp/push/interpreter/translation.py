"""From a Plushy genome to a program."""

import numpy as np

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import routine
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine.items import CLOSE, KINDS, kind_of, points
from ratewise_gp.push.machine.state import PROGRAM, SNAPSHOT, WORK, Machine, block

BLOCKS = np.zeros(KINDS, np.int8)
BLOCKS[[entry.opcode for entry in INSTRUCTIONS.values()]] = [
    entry.blocks for entry in INSTRUCTIONS.values()
]


@routine
def _gather(m: Machine, at: int, begin: int, end: int) -> int:
    """Make a block at `at` of the items from `begin` up to `end`."""
    m[at] = end - begin
    size = 1
    for i in range(end - begin):
        m[at + 1 + i] = m[begin + i]
        size += points(m[begin + i])
    return block(at, size)


@routine
def translate(m: Machine, genes: Pointer, count: int) -> int:
    """Return the program as one block. It stays valid until the next translation."""
    free = PROGRAM
    loose = SNAPSHOT  # the end of the items that are in no finished block yet
    frame = WORK  # for each open block: where its items begin, and how many siblings it is owed
    i = 0
    while i < count or frame > WORK:
        kind = kind_of(genes[i]) if i < count else CLOSE
        if kind != CLOSE:
            m[loose] = genes[i]
            loose += 1
            if BLOCKS[kind]:
                frame += 2
                m[frame], m[frame + 1] = loose, BLOCKS[kind] - 1
        elif frame > WORK:
            begin = m[frame]
            m[begin] = _gather(m, free, begin, loose)
            free += 1 + loose - begin
            loose = begin + 1
            if m[frame + 1]:
                m[frame], m[frame + 1] = loose, m[frame + 1] - 1
            else:
                frame -= 2
        i += 1
    return _gather(m, free, SNAPSHOT, loose)
