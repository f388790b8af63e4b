"""The machine is one array of 64-bit words, which every routine reaches through the pointer `m`.

In order: registers, stacks, working space, the translated program, the problem's data, the heap
and the printed text. Each region holds its worst case, so no push or allocation checks for room.
Only the printed text has no bound; it sets `OVERFLOW`, and the caller runs the program again with
more space. The operating system backs only the pages that are touched.
"""

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.evolution.genomes import MAX_GENES
from ratewise_gp.push.machine.items import (
    BLOCK,
    EXEC,
    KINDS,
    MAX_DEPTH,
    MAX_LENGTH,
    MAX_NUMBER,
    MAX_POINTS,
    MIN_FLOAT,
    points,
    reference,
)
from ratewise_gp.values.words import KIND_SHIFT, MAX_SIZE, SIZE_BITS

Machine = Pointer

MAX_STEPS = 100_000
_ROUNDING_ERROR = 1e-15

# Registers. Words 0 to 7 are the depths of the stacks.
FREE = 8  # where the heap's unused part starts
PRINTED = 9  # where the next printed character goes
RUN_REGISTERS = 10  # the registers above are a run's state; those below are its surroundings
INPUTS = 10  # the address of the case's inputs, or 0 to pause at the first input
PAUSED = 11  # the depth of exec at such a pause
HEAP = 12
TEXT = 13
TEXT_END = 14  # equal to TEXT if nobody reads the text
OVERFLOW = 15
ZERO = 16  # stays 0: the length of the empty block
# Each is set when that limit changes a value, and only Python clears it. Lockstep may miss some.
MET_NUMBER, MET_SMALL, MET_LENGTH, MET_DEPTH, MET_POINTS = range(17, 22)

STACKS = 32
STACK_WORDS = 128
# A gene is an item and at most three blocks. Unpacking is the only way past MAX_DEPTH, and it
# cannot make more items than there are points: the program's, and those of pushed items.
_PROGRAM_POINTS = 4 * MAX_GENES + 1
EXEC_WORDS = _PROGRAM_POINTS + MAX_DEPTH * (MAX_POINTS + 1)
SNAPSHOT = STACKS + EXEC * STACK_WORDS + EXEC_WORDS
WORK = 2 * SNAPSHOT  # for walks over nested blocks
WORK_WORDS = 4 * _PROGRAM_POINTS
PROGRAM = WORK + WORK_WORDS
MATCHES = PROGRAM + 2 * _PROGRAM_POINTS  # a word for each Unicode character, zero between uses
NAMES = MATCHES + 0x110000  # a string for each kind
DATA = NAMES + KINDS

HEAP_WORDS_PER_STEP = MAX_LENGTH  # no instruction allocates more
EMPTY_BLOCK = (BLOCK << KIND_SHIFT) | (ZERO << SIZE_BITS) | 1


@inline
def slot(stack: int, height: int) -> int:
    """Return the address of a stack's item, counting from the bottom."""
    return STACKS + stack * STACK_WORDS + height


@inline
def depth(m: Machine, stack: int) -> int:
    size: int = m[stack]
    return size


@inline
def peek(m: Machine, stack: int, position: int) -> int:
    value: int = m[slot(stack, m[stack] - 1 - position)]
    return value


@inline
def pop(m: Machine, stack: int) -> int:
    height = m[stack] - 1
    m[stack] = height
    value: int = m[slot(stack, height)]
    return value


@inline
def limit_code(m: Machine, stack: int, value: int) -> int:
    if stack == EXEC and points(value) > MAX_POINTS:
        m[MET_POINTS] = 1
        return EMPTY_BLOCK
    return value


@inline
def note_size(m: Machine, number: float) -> None:
    """Note whether limiting a result will change it, by more than a rounding error."""
    size = abs(number)
    if size > MAX_NUMBER:
        m[MET_NUMBER] = 1
    if (size > _ROUNDING_ERROR) & (size < MIN_FLOAT):
        m[MET_SMALL] = 1


@inline
def fitting(m: Machine, size: int, wanted: int) -> int:
    """Return how many of `wanted` more elements a sequence of `size` can take."""
    if size + wanted > MAX_LENGTH:
        m[MET_LENGTH] = 1
        return MAX_LENGTH - size if size < MAX_LENGTH else 0
    return wanted


@inline
def push(m: Machine, stack: int, value: int) -> None:
    """Push a value whose magnitude is already limited. A full stack loses it."""
    height = m[stack]
    if height < MAX_DEPTH:
        m[slot(stack, height)] = limit_code(m, stack, value)
        m[stack] = height + 1
    else:
        m[MET_DEPTH] = 1


@inline
def make_room(m: Machine, stack: int, count: int) -> int:
    """Grow a stack for a group of items, and return how many fit. `put` then fills them in."""
    room = MAX_DEPTH - depth(m, stack)
    if count > room:
        count, m[MET_DEPTH] = room, 1
    count = count if count > 0 else 0
    m[stack] += count
    return count


@inline
def put(m: Machine, stack: int, position: int, value: int) -> None:
    m[slot(stack, m[stack] - 1 - position)] = limit_code(m, stack, value)


@inline
def push_under(m: Machine, stack: int, value: int, above: int) -> None:
    """Push a group's item only if the `above` items that follow it will fit as well."""
    if m[stack] + above < MAX_DEPTH:
        push(m, stack, value)
    else:
        m[MET_DEPTH] = 1


@inline
def allocate(m: Machine, words: int) -> int:
    address: int = m[FREE]
    m[FREE] = address + words
    return address


@inline
def block(address: int, size: int) -> int:
    """Return the block at `address`, of `size` points."""
    return reference(BLOCK, address, size if size < MAX_SIZE else MAX_SIZE)


@routine
def copy(m: Machine, target: int, source: int, count: int) -> None:
    for i in range(count):
        m[target + i] = m[source + i]
