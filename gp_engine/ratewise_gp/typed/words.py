"""Values as 64-bit words, in one array that every routine reaches through the pointer `m`.

    integer, boolean   itself
    float              its IEEE bits. It is finite, and 0 has no sign
    string, list       the address of its first element and its length, as in Push's machine
    no value           one of the words from `FAILED` up, which no value of any type reaches

A string's elements are code points. Sequences are never changed, so a slice shares its elements.
"""

import math

from ratewise_gp.compiling.intrinsics import Pointer, as_bits, as_float
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.values.words import MAX_SIZE, SIZE_BITS, length, start

Machine = Pointer

FLOAT, INTEGER, BOOLEAN, STRING = SCALARS = range(4)
LIST = len(SCALARS)  # added to a type, gives the type of its lists
_SCALAR_NAMES = ("float", "integer", "boolean", "string")
TYPES = (*_SCALAR_NAMES, *(f"vector_{name}" for name in _SCALAR_NAMES))

MAX_INTEGER = 2**53  # up to here every integer is a float too
MAX_LENGTH = MAX_SIZE

FAILED = 0x7FF8 << 48  # Python raises an error here
# Python would give a value, but the machine cannot.
TOO_LARGE, TOO_LONG, TOO_SLOW, UNSUPPORTED = range(FAILED + 1, FAILED + 5)

# Registers.
FREE = 0  # where the heap's unused part starts
END = 1  # nothing begins once `FREE` has passed this. Work that allocates nothing lowers it
LONGEST = 2  # the most elements in a sequence
REGISTERS = 64  # the others belong to `lockstep`

# For each code point, the address of its class and of its upper, lower and title case as strings.
CHARACTERS = REGISTERS
CLASS, UPPER, LOWER, TITLE = range(4)
CLASSES = ("isdigit", "isalpha", "isalnum", "isspace", "isupper", "islower", "istitle")
CODE_POINTS = 0x110000
MATCHES = CHARACTERS + CODE_POINTS  # a word for each code point, zero between uses
DATA = MATCHES + CODE_POINTS

HEAP_MARGIN = 16 * MAX_LENGTH  # more than one instruction, or the scoring of one case, allocates


@inline
def sequence(address: int, size: int) -> int:
    return (address << SIZE_BITS) | size


@inline
def allocate(m: Machine, size: int) -> int:
    """Return a new sequence, for the caller to fill."""
    address: int = m[FREE]
    m[FREE] = address + size
    return sequence(address, size)


@inline
def element(m: Machine, items: int, index: int) -> int:
    word: int = m[start(items) + index]
    return word


@routine
def extend(m: Machine, head: int, tail: int) -> int:
    """Grow the sequence that was allocated last, unless it has failed already."""
    if head >= FAILED or length(head) + length(tail) > m[LONGEST]:
        return TOO_LONG
    at = start(allocate(m, length(tail)))
    for i in range(length(tail)):
        m[at + i] = element(m, tail, i)
    return head + length(tail)


@inline
def integer_word(value: int) -> int:
    """Limit an integer. A failure stays what it is."""
    return value if abs(value) <= MAX_INTEGER or value >= FAILED else TOO_LARGE


@inline
def float_word(value: float) -> int:
    """Limit a float. NaN stands for an error."""
    if abs(value) < math.inf:
        return as_bits(value + 0.0)
    return FAILED if math.isnan(value) else TOO_LARGE


@inline
def number(kind: int, word: int) -> float:
    return as_float(word) if kind == FLOAT else float(word)


@routine
def _compare_strings(m: Machine, a: int, b: int) -> int:
    for i in range(min(length(a), length(b))):
        if element(m, a, i) != element(m, b, i):
            return element(m, a, i) - element(m, b, i)
    return length(a) - length(b)


@inline
def precedes(m: Machine, kind: int, a: int, b: int) -> bool:
    """Return Python's `a < b`, for scalars of the type `kind`."""
    if kind == STRING:
        return _compare_strings(m, a, b) < 0
    return as_float(a) < as_float(b) if kind == FLOAT else a < b


@inline
def equals(m: Machine, kind: int, a: int, b: int) -> bool:
    """Return Python's `a == b`, for scalars of the type `kind`."""
    if kind == STRING:
        return length(a) == length(b) and _compare_strings(m, a, b) == 0
    return a == b
