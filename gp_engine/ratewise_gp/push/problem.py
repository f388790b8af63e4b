"""How a problem for the Push engine is declared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.push.genes import Constant
from ratewise_gp.values.types import TYPES, Value

# One row per case. A table of floats may be a two-dimensional array.
Rows: TypeAlias = Sequence[Sequence[Value]] | Floats

# The metrics that each kind of output allows, with the default first.
METRICS = {
    "float": ("absolute", "rounded"),
    "integer": ("absolute",),
    "boolean": ("mismatch",),
    "char": ("mismatch",),
    "string": ("levenshtein",),
    "vector_integer": ("elementwise",),
    "vector_float": ("elementwise",),
    "print": ("levenshtein", "last-integer"),
}


@dataclass(frozen=True)
class Cases:
    """Examples: a row of inputs and a row of expected outputs for each."""

    inputs: Rows
    outputs: Rows

    def __post_init__(self) -> None:
        if len(self.inputs) != len(self.outputs):
            raise InvalidArgumentError(
                f"{len(self.inputs)} rows of inputs, {len(self.outputs)} of outputs"
            )
        if len(self.inputs) == 0:
            raise InvalidArgumentError("there must be at least one case")

    def __len__(self) -> int:
        return len(self.inputs)


def cases_of(solve: Callable[..., Sequence[Value]], *columns: Sequence[Any]) -> Cases:
    """Make cases from a column of values for each input, and a function that gives the outputs."""
    rows = list(zip(*columns, strict=True))
    return Cases(rows, [solve(*row) for row in rows])


@dataclass(frozen=True)
class Output:
    """One error per case, taken from a stack or, for the type "print", from the printed text.

    Of several outputs on one stack, the first is its top item, the second the next, and so on.
    """

    type: str
    metric: str = ""
    penalty: float = 1e6  # the error when there is no output

    def __post_init__(self) -> None:
        if self.type not in METRICS:
            raise InvalidArgumentError(
                f"unknown output type {self.type!r}; choose from {', '.join(METRICS)}"
            )
        allowed = METRICS[self.type]
        if not self.metric:
            object.__setattr__(self, "metric", allowed[0])
        if self.metric not in allowed:
            raise InvalidArgumentError(
                f"{self.type} is scored by {' or '.join(allowed)}, not {self.metric}"
            )


@dataclass(frozen=True)
class Erc:
    """An ephemeral random constant: one entry of the gene pool that draws among `values`."""

    type: str
    values: Sequence[Value]

    def __post_init__(self) -> None:
        if len(self.values) == 0:
            raise InvalidArgumentError("a random constant needs at least one value")


@dataclass(frozen=True)
class Problem:
    """What to evolve a program for, and from which genes.

    The gene pool holds the instructions, the inputs, the constants and, if an instruction opens a
    block, `close`. Each entry has the weight 1, unless `weights` names it, and one that is
    listed twice counts twice.
    """

    name: str
    inputs: Sequence[str]  # the type of each input
    outputs: Sequence[Output]
    train: Cases
    test: Cases | None
    instructions: Sequence[str]
    constants: Sequence[Constant | Erc] = ()
    max_initial_size: int = 250
    step_limit: int = 2000
    threshold: float = 0.0  # the highest sum of training errors that counts as a solution
    error_scale: float = 1.0  # c in the reward's log(c + error)
    selection: str = "lexicase"
    weights: Mapping[str, float] = field(default_factory=dict)  # of named genes; 1 if not given

    def __post_init__(self) -> None:
        for name in self.inputs:
            if name not in TYPES:
                raise InvalidArgumentError(
                    f"unknown input type {name!r}; choose from {', '.join(TYPES)}"
                )
        if not self.outputs:
            raise InvalidArgumentError("a problem needs at least one output")
        if self.max_initial_size < 1:
            raise InvalidArgumentError(
                f"max_initial_size must be at least 1, not {self.max_initial_size}"
            )
        if not self.error_scale > 0:
            raise InvalidArgumentError(f"error_scale must be positive, not {self.error_scale}")
