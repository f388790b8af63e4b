"""Values that differ between lanes.

Such a value is a *column* on the heap, with a word for each lane. The stacks hold a *handle* in its
place: a word with the column's address that no real value has. Instructions that only move words
need not know.
"""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.lockstep.lanes import LEADER, WIDTH, Lanes, alike
from ratewise_gp.push.machine.items import (
    CHAR,
    EXEC,
    FLOAT,
    KIND_SHIFT,
    MAX_SIZE,
    STRING,
    kind_of,
    length,
    reference,
    start,
    unboxed,
)
from ratewise_gp.push.machine.state import WORK, Machine

_NAN = 0x7FF  # as a kind, it makes the word a float that Push never holds
_ABOVE_ANY_SCALAR = 1 << 32


@inline
def varies(stack: int, word: int) -> bool:
    """Tell whether a word of a stack other than exec is a handle."""
    if stack == FLOAT:
        return word >> KIND_SHIFT == _NAN
    return word > _ABOVE_ANY_SCALAR if stack <= CHAR else length(word) == MAX_SIZE


@inline
def item_varies(item: int) -> bool:
    kind = kind_of(item)
    return kind < EXEC and varies(kind, unboxed(kind, item))


@routine
def word_for(m: Machine, lanes: Lanes, stack: int, column: int) -> int:
    """Return a handle to a column, or its one value if the lanes agree."""
    leading: int = m[column + lanes[LEADER]]
    if alike(lanes, m, column):
        return leading
    return reference(_NAN if stack == FLOAT else stack * (stack >= STRING), column, MAX_SIZE)


@inline
def column_of(m: Machine, lanes: Lanes, stack: int, word: int) -> int:
    """Return the address of a word's column. That of a plain value lasts until the next one."""
    if varies(stack, word):
        return start(word)
    fill(m, lanes, WORK, word)
    return WORK


@inline
def fill(m: Machine, lanes: Lanes, column: int, value: int) -> None:
    for lane in range(lanes[WIDTH]):
        m[column + lane] = value


@inline
def in_lane(m: Machine, lane: int, stack: int, word: int) -> int:
    value: int = m[start(word) + lane] if varies(stack, word) else word
    return value
