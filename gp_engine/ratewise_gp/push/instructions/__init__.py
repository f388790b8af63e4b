"""The instructions, a module for each family. Importing a family registers it."""

from ratewise_gp.push.instructions import (  # noqa: F401
    booleans,
    chars,
    control,
    numbers,
    sequences,
    stacks,
    strings,
)
from ratewise_gp.push.instructions.registry import INSTRUCTIONS, STACK_NAMES

__all__ = ["FLOAT_ARITHMETIC", "INSTRUCTIONS", "instructions_for"]

FLOAT_ARITHMETIC = {
    name: entry.operator
    for name, entry in INSTRUCTIONS.items()
    if entry.operator and entry.touches == {"float"}
}

# A problem has these only if it names them, which keeps the paper's instruction sets exact.
_OPTIONAL = ("float_sqrt", "float_square", "float_tanh")


def instructions_for(*allowed: str) -> tuple[str, ...]:
    """Return the instructions that touch only the given stacks, of which "print" may be one."""
    for stack in allowed:
        if stack not in STACK_NAMES:
            raise ValueError(f"unknown stack {stack!r}; choose from {', '.join(STACK_NAMES)}")
    return tuple(
        name
        for name, entry in sorted(INSTRUCTIONS.items())
        if entry.touches <= set(allowed) and name not in _OPTIONAL
    )
