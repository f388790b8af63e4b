"""The machine's limits, as they bear on whether an output can be trusted."""

from collections.abc import Sequence
from typing import Any

from ratewise_gp.push.machine import state
from ratewise_gp.push.machine.items import (
    EXEC,
    MAX_DEPTH,
    MAX_LENGTH,
    MAX_NUMBER,
    MAX_POINTS,
    MIN_FLOAT,
)

# By the name that a saved model has for a limit: the word of the machine that is not 0 after a run
# that met it, and what a message calls it.
LIMITS = {
    "number": (state.MET_NUMBER, f"numbers within ±{MAX_NUMBER:,}"),
    "small": (state.MET_SMALL, f"floats no nearer to 0 than {MIN_FLOAT}"),
    "length": (state.MET_LENGTH, f"strings and vectors of {MAX_LENGTH:,} elements"),
    "depth": (state.MET_DEPTH, f"stacks of {MAX_DEPTH} items"),
    "points": (state.MET_POINTS, f"blocks of {MAX_POINTS} points"),
    "steps": (EXEC, "the step limit"),
}


def lies_at(value: Any, limits: frozenset[str]) -> bool:
    """Tell whether a value is itself as large as one of those limits lets it be."""
    if isinstance(value, Sequence):
        full = "length" in limits and len(value) == MAX_LENGTH
        return full or (not isinstance(value, str) and any(lies_at(x, limits) for x in value))
    return "number" in limits and value is not None and abs(value) == MAX_NUMBER
