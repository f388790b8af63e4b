"""The table of instructions, from which the dispatch and the instruction sets are built."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ratewise_gp.compiling.intrinsics import Call, as_float
from ratewise_gp.compiling.jit import F, inline, named, routine
from ratewise_gp.push.machine.items import (
    FIRST_OPCODE,
    FLOAT,
    INTEGER,
    KINDS,
    float_item,
    limit_integer,
)
from ratewise_gp.push.machine.state import Machine, depth, note_size, pop, push
from ratewise_gp.values.types import TYPES
from ratewise_gp.values.words import KIND_SHIFT

STACK_NAMES = (*TYPES, "exec", "print")
PRINT = STACK_NAMES.index("print")


@inline
def _word(value: int) -> int:
    return value + 0  # a boolean becomes 0 or 1


@dataclass(frozen=True)
class Operator:
    """A compiled function of one or two values of the stack `source`, for the stack `target`."""

    function: Any
    arity: int
    source: int
    target: int

    @property
    def read(self) -> Any:
        """The compiled function from a word to an argument."""
        return as_float if self.source == FLOAT else _word

    @property
    def limit(self) -> Any:
        """The compiled function from a result to a word."""
        return {FLOAT: float_item, INTEGER: limit_integer}.get(self.target, _word)


@dataclass(frozen=True)
class Instruction:
    name: str
    opcode: int
    call: Call
    touches: frozenset[str]  # names of stacks, and "print"
    blocks: int  # how many blocks it opens in a genome
    operator: Operator | None

    @property
    def item(self) -> int:
        return self.opcode << KIND_SHIFT


INSTRUCTIONS: dict[str, Instruction] = {}


def register(
    name: str,
    call: Call,
    touches: tuple[int, ...],
    blocks: int = 0,
    operator: Operator | None = None,
) -> None:
    opcode = FIRST_OPCODE + len(INSTRUCTIONS)
    if name in INSTRUCTIONS or opcode == KINDS:
        raise ValueError(f"cannot register {name}: the name is taken or the table is full")
    stacks = frozenset(STACK_NAMES[stack] for stack in touches)
    INSTRUCTIONS[name] = Instruction(name, opcode, call, stacks, blocks, operator)


def instruction(*touches: int, blocks: int = 0) -> Callable[[F], F]:
    """Register `function(m)` under its own name."""

    def decorate(function: F) -> F:
        compiled = routine(function)
        register(function.__name__, (compiled, ()), touches, blocks)
        return compiled

    return decorate


def operator(*stacks: int, result: int | None = None, name: str = "") -> Callable[[F], F]:
    """Register a function of one or two values as `STACK_name` for each of `stacks`.

    The instruction pops the values, the last one from the top, and pushes the limited result on
    `result` or else on the same stack.
    """

    def decorate(function: F) -> F:
        compiled = inline(function)
        for source in stacks:
            target = source if result is None else result
            full_name = name or f"{STACK_NAMES[source]}_{function.__name__.rstrip('_')}"
            entry = Operator(compiled, function.__code__.co_argcount, source, target)
            call = (routine(named(full_name, _apply(entry))), ())
            register(full_name, call, (source, target), operator=entry)
        return compiled

    return decorate


def _apply(operator: Operator) -> Callable[[Machine], None]:
    function, read, limit = operator.function, operator.read, operator.limit
    source, target = operator.source, operator.target
    is_number = target in (FLOAT, INTEGER)

    def unary(m: Machine) -> None:
        if depth(m, source) >= 1:
            result = function(read(pop(m, source)))
            if is_number:
                note_size(m, result + 0)
            push(m, target, limit(result))

    def binary(m: Machine) -> None:
        if depth(m, source) >= 2:
            b = read(pop(m, source))
            a = read(pop(m, source))
            result = function(a, b)
            if is_number:
                note_size(m, result + 0)
            push(m, target, limit(result))

    return unary if operator.arity == 1 else binary
