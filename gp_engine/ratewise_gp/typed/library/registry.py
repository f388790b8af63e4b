"""The table of instructions. One declaration gives one for each type, and for whole lists."""

import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ratewise_gp.compiling.jit import F, inline, routine
from ratewise_gp.typed.words import BOOLEAN, FLOAT, INTEGER, LIST, SCALARS, STRING, TYPES

MOST_ARGUMENTS = 3

# What an instruction's gene does when it runs.
APPLY, MAP, FILTER, REDUCE = range(4)

# The variables of a signature, and the types that each stands for.
_VARIABLES = {
    "N": (INTEGER, FLOAT),  # numbers
    "O": (INTEGER, FLOAT, STRING),  # ordered
    "P": (INTEGER, FLOAT, STRING),
    "T": tuple(SCALARS),
    "S": (STRING, *(LIST + scalar for scalar in SCALARS)),  # sequences
    "A": tuple(range(len(TYPES))),  # any
}
_FIXED = {"float": FLOAT, "int": INTEGER, "bool": BOOLEAN, "str": STRING}


@dataclass(frozen=True)
class Instruction:
    """An operation on arguments of certain types.

    Attributes:
        operation: The name that its variants for other types share.
        python: What it means, as an expression in `a`, `b` and `c`.
        function: The compiled function of one value of each argument. A block has none.
        kind: The type that the signature's variable stands for.
        lifted: For each argument, whether it is a list of what the function takes. The function
            then runs on each element, for as long as the shortest of those lists.
        strict: How many of the first arguments must have a value for the function to be called.
    """

    operation: str
    arguments: tuple[int, ...]
    result: int
    python: str
    function: Any
    kind: int
    lifted: tuple[bool, ...]
    strict: int
    role: int = APPLY

    @property
    def label(self) -> str:
        return f"each_{self.operation}" if any(self.lifted) else self.operation

    @property
    def name(self) -> str:
        """What saved programs call it, so it can never change."""
        return f"{self.label}({','.join(TYPES[kind] for kind in self.arguments)})"


INSTRUCTIONS: dict[str, Instruction] = {}


def instruction(
    signature: str, python: str, *, name: str = "", lazy: bool = False
) -> Callable[[F], F]:
    """Register a function, under its own name without a last underscore.

    A function of numbers takes and returns numbers, with NaN or `FAILED` for an error, and its
    result is limited for it. A function whose first parameter is `m` takes and returns words. Its
    second parameter may be `kind`.

    Args:
        signature: Such as "[T] int -> T". Brackets make a list, and capitals are variables.
        python: The instruction's meaning.
        name: In place of the function's.
        lazy: Only the first argument must have a value.
    """

    def decorate(function: F) -> F:
        compiled = routine(function) if takes(function, "m") else inline(function)
        for plain in declared(name or function.__name__.rstrip("_"), signature, python):
            for each in _lifted(replace(plain, function=compiled, strict=lazy or plain.strict)):
                register(each)
        return compiled

    return decorate


def takes(function: Any, parameter: str) -> bool:
    code = getattr(function, "py_func", function).__code__
    return parameter in code.co_varnames[: code.co_argcount]


def register(entry: Instruction) -> None:
    if entry.name in INSTRUCTIONS:
        raise ValueError(f"there are two instructions called {entry.name}")
    INSTRUCTIONS[entry.name] = entry


def declared(operation: str, signature: str, python: str) -> Iterator[Instruction]:
    """Return an instruction, as yet without a function, for each choice of the variables."""
    words = signature.replace("->", "").split()
    variables = list(dict.fromkeys(re.findall("[A-Z]", signature)))
    for choice in itertools.product(*(_VARIABLES[variable] for variable in variables)):
        known = _FIXED | dict(zip(variables, choice, strict=True))
        *arguments, result = (known[word.strip("[]")] + LIST * ("[" in word) for word in words)
        kind, count = choice[0] if choice else INTEGER, len(arguments)
        yield Instruction(
            operation, tuple(arguments), result, python, None, kind, (False,) * count, count
        )


def _lifted(plain: Instruction) -> Iterator[Instruction]:
    """Return an instruction, and if its result is a scalar, the ways to broadcast it over lists."""
    choices = [(False, True)[: 1 + (max(kind, plain.result) < LIST)] for kind in plain.arguments]
    for lifted in itertools.product(*choices):
        types = tuple(
            kind + LIST * each for kind, each in zip(plain.arguments, lifted, strict=True)
        )
        yield replace(
            plain, arguments=types, result=plain.result + LIST * any(lifted), lifted=lifted
        )
