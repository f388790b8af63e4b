"""Values that differ between lanes.

Such a value is a *column* on the heap, with a word for each lane. The stacks hold a *handle* in its
place: a word with the column's address that no real value has. Instructions that only move words
need not know.

A handle is laid out as a reference to a sequence, of the length `MAX_SIZE`. Why no value looks so:

    float                    its kind bits make it a NaN, which Push never holds
    integer, boolean, char   its kind bits are 0, and its address puts it far above any value
    string, vector           it has the stack's own kind, but no sequence is that long
"""

from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.push.lockstep.lanes import LEADER, WIDTH, Lanes, is_uniform
from ratewise_gp.push.machine.items import CHAR, EXEC, FLOAT, kind_of, reference, unboxed
from ratewise_gp.push.machine.state import WORK, Machine
from ratewise_gp.values.words import KIND_SHIFT, MAX_SIZE, length, start

_NAN = 0x7FF  # the exponent of a NaN, which lies where the kind does
_ABOVE_ANY_SCALAR = 1 << 32


@inline
def varies(stack: int, word: int) -> bool:
    """Tell whether a word of a stack other than exec is a handle."""
    if stack == FLOAT:
        return word >> KIND_SHIFT == _NAN
    return word > _ABOVE_ANY_SCALAR if stack <= CHAR else length(word) == MAX_SIZE


@inline
def item_varies(item: int) -> bool:
    """Tell whether an item of code is a literal whose value is a handle."""
    kind = kind_of(item)
    return kind < EXEC and varies(kind, unboxed(kind, item))


@routine
def word_for(m: Machine, lanes: Lanes, stack: int, column: int) -> int:
    """Return a handle to a column, or its one value if the lanes agree."""
    leading: int = m[column + lanes[LEADER]]
    if is_uniform(lanes, m, column):
        return leading
    if stack == FLOAT:
        return reference(_NAN, column, MAX_SIZE)
    return reference(0 if stack <= CHAR else stack, column, MAX_SIZE)


@inline
def column_of(m: Machine, lanes: Lanes, stack: int, word: int) -> int:
    """Return the address of a word's column.

    A uniform value is spread over the working space, which holds one such column at a time. That
    is enough, as a step with two uniform operands never comes here.
    """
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
    """Return the value that a word has in one lane."""
    value: int = m[start(word) + lane] if varies(stack, word) else word
    return value
