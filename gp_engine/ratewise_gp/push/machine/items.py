"""Every gene and every item of code is one 64-bit word, whose top 12 bits give its kind.

    float           its own IEEE bits: Push's limits keep its exponent clear of the other kinds
    integer, boolean, char, input     the value (or the input's index) in the low 52 bits
    string, vector  the address of the first element, and the length in the low 16 bits
    block           the address of its length, which its items follow, and its points likewise
    instruction     nothing but the kind, which is its opcode

Strings, vectors and blocks are never changed, so items share them freely.
"""

from ratewise_gp.compiling.intrinsics import as_bits
from ratewise_gp.compiling.jit import inline
from ratewise_gp.values.words import KIND_SHIFT, MAX_SIZE, PAYLOAD, SIZE_BITS, clamp

# The stacks. A literal's kind is the number of its stack.
FLOAT, INTEGER, BOOLEAN, CHAR, STRING, VECTOR_INTEGER, VECTOR_FLOAT, EXEC = range(8)
BLOCK, INPUT, CLOSE, FIRST_OPCODE = range(EXEC, EXEC + 4)
KINDS = 512

MAX_DEPTH = 100
MAX_POINTS = 100
MAX_LENGTH = 1000
MAX_NUMBER = 1_000_000
MIN_FLOAT = 1e-6


@inline
def kind_of(item: int) -> int:
    kind = item >> KIND_SHIFT
    return kind if 0 <= kind < KINDS else FLOAT


@inline
def boxed(stack: int, value: int) -> int:
    """Turn a stack's value into an item. Only integers, booleans and chars lack their kind."""
    return (stack << KIND_SHIFT) | (value & PAYLOAD) if INTEGER <= stack <= CHAR else value


@inline
def unboxed(stack: int, item: int) -> int:
    return (item << 12) >> 12 if INTEGER <= stack <= CHAR else item


@inline
def reference(kind: int, address: int, size: int) -> int:
    return (kind << KIND_SHIFT) | (address << SIZE_BITS) | size


@inline
def points(item: int) -> int:
    return item & MAX_SIZE if item >> KIND_SHIFT == BLOCK else 1


@inline
def element_stack(stack: int) -> int:
    if stack == STRING:
        return CHAR
    return INTEGER if stack == VECTOR_INTEGER else FLOAT


@inline
def limit_integer(value: int) -> int:
    return clamp(value, -MAX_NUMBER, MAX_NUMBER)


@inline
def limit_float(value: float) -> float:
    value = value if abs(value) >= MIN_FLOAT else 0.0  # NaN too
    value = value if value < MAX_NUMBER else MAX_NUMBER
    return value if value > -MAX_NUMBER else -MAX_NUMBER


@inline
def float_item(value: float) -> int:
    return as_bits(limit_float(value))
