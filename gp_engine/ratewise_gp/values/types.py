"""The types of a program's inputs and outputs, and what a language can hold of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

TYPES = ("float", "integer", "boolean", "char", "string", "vector_integer", "vector_float")

# A char is a string of length one; the declared type tells the two apart.
Value: TypeAlias = bool | int | float | str | Sequence[int] | Sequence[float]


@dataclass(frozen=True)
class Language:
    """What a kind of program can hold, and how its examples are read.

    Attributes:
        types: Of columns.
        largest: Integer.
        check: Says why a value is beyond the limits, if it is.
        plain_backslashes: In a file where most backslashes begin no `\\n`, none is a newline.
    """

    types: tuple[str, ...]
    largest: int
    check: Callable[[Any], str | None]
    plain_backslashes: bool = False
