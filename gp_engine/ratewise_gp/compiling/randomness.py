"""SplitMix64, a generator whose whole state is one word."""

import numpy as np

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inline
def mix(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> np.uint64(30))) * _FIRST
    word = (word ^ (word >> np.uint64(27))) * _SECOND
    return word ^ (word >> np.uint64(31))


@inline
def uniform(state: Pointer) -> float:
    """Draw from [0, 1)."""
    state[0] += _INCREMENT
    return float(np.int64(mix(state[0]) >> np.uint64(11))) * 2.0**-53


@inline
def below(state: Pointer, bound: int) -> int:
    return int(uniform(state) * bound)


def new_state(rng: np.random.Generator) -> np.ndarray[tuple[int], np.dtype[np.uint64]]:
    return rng.integers(2**64, size=1, dtype=np.uint64)
