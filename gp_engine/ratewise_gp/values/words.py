"""Values as 64-bit words: what the layouts of Push and of typed programs have in common.

A float is its own IEEE bits. A string or a vector is the address of its first element, with its
length in the low 16 bits. The top 12 bits are left for its kind.
"""

import struct

from ratewise_gp.compiling.jit import inline

KIND_SHIFT = 52
PAYLOAD = (1 << KIND_SHIFT) - 1
SIZE_BITS = 16
MAX_SIZE = (1 << SIZE_BITS) - 1


@inline
def start(item: int) -> int:
    return (item & PAYLOAD) >> SIZE_BITS


@inline
def length(sequence: int) -> int:
    return sequence & MAX_SIZE


@inline
def section(sequence: int, begin: int, end: int) -> int:
    """Return the elements from `begin` up to `end`, without copying them."""
    return (sequence & ~MAX_SIZE) + (begin << SIZE_BITS) + (end - begin)


@inline
def clamp(value: int, low: int, high: int) -> int:
    """Keep `value` within the bounds; if they cross, `low` wins."""
    value = value if value < high else high
    return value if value > low else low


def float_bits(value: float) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])
