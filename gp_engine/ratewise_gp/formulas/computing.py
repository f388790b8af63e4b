"""Computing a formula from its text, in ordinary floating-point arithmetic."""

import ast
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS = ("abs", "cos", "exp", "log", "sin", "sqrt", "tanh")
_INPUT = re.compile(r"\bx([1-9]\d*)\b")


def compute(formula: str, columns: Floats) -> Floats:
    """Return the formula's values, given a row of `columns` for each of x1, x2, ...

    It is NaN where it is not defined. The text is parsed, and never run as Python.
    """

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(float() | int() as number):
                return float(number)
            case ast.Name(name) if _INPUT.fullmatch(name):
                return columns[int(name[1:]) - 1]
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](value(left), value(right))
            case ast.Call(ast.Name(name), [operand], []) if name in _FUNCTIONS:
                return getattr(np, name)(value(operand))
        raise ValueError

    try:
        with np.errstate(all="ignore"):
            result = value(ast.parse(formula.replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, IndexError, OverflowError, RecursionError, MemoryError):
        raise InvalidArgumentError(f"{formula!r:.80} is not a formula of these inputs") from None
    return np.where(np.isfinite(result), result, np.full(columns.shape[1], np.nan))


def inputs_used(formula: str) -> set[int]:
    return {int(number) - 1 for number in _INPUT.findall(formula)}


def with_names(formula: str, names: Sequence[str]) -> str:
    """Put the variables' names in place of x1, x2, ..."""
    return _INPUT.sub(lambda found: names[int(found[1]) - 1], formula)
