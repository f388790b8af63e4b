"""The instructions: Python's operators, built-ins and string methods, `math` and basic NumPy.

Importing a family registers it.
"""

from ratewise_gp.typed.library import (  # noqa: F401
    blocks,
    characters,
    folds,
    numbers,
    ordering,
    sequences,
    text,
)
from ratewise_gp.typed.library.registry import INSTRUCTIONS

__all__ = ["INSTRUCTIONS"]
