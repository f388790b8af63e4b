"""Computing a formula from its text, in ordinary floating-point arithmetic."""

import ast
import functools
import importlib
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats


def _special(name: str) -> Callable[[Any], Any]:
    """SciPy is slow to import, and few formulas need it."""
    return lambda x: getattr(importlib.import_module("scipy.special"), name)(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "asin": np.arcsin,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tanh": np.tanh,
}
# No search proposes these, but a user's own formula may have them.
_FURTHER: dict[str, Callable[..., Any]] = {
    "acos": np.arccos,
    "atan": np.arctan,
    "cosh": np.cosh,
    "erf": _special("erf"),
    "erfc": _special("erfc"),
    "log10": np.log10,
    "max": np.maximum,
    "min": np.minimum,
    "sinh": np.sinh,
    "tan": np.tan,
}
FUNCTIONS |= _FURTHER

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_INPUT = re.compile(r"\bx([1-9]\d*)\b")
_VERSIONS = {"pi": 3, "asin": 3} | dict.fromkeys(_FURTHER, 4)  # of saved models, that added a word


def compute(formula: str, columns: Floats) -> Floats:
    """Return the formula's values, given a row of `columns` for each of x1, x2, ...

    It is NaN where it is not defined.
    """
    with np.errstate(all="ignore"):
        result = interpret(formula, list(columns), np.float64, np.float64(np.pi), FUNCTIONS)
    return np.where(np.isfinite(result), result, np.full(columns.shape[1], np.nan))


def interpret(
    formula: str,
    variables: Sequence[Any],
    number: Callable[[float], Any],
    pi: Any,
    functions: Mapping[str, Callable[..., Any]],
) -> Any:
    """Work a formula out with these for its parts. The text is parsed, and never run as Python."""

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(float() | int() as literal):
                return number(literal)
            case ast.Name("pi"):
                return pi
            case ast.Name(name) if _INPUT.fullmatch(name):
                return variables[int(name[1:]) - 1]
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](value(left), value(right))
            case ast.Call(ast.Name(name), operands, []) if name in functions:
                if len(operands) == 1 + (name in ("max", "min")):
                    return functions[name](*map(value, operands))
        raise ValueError

    try:
        return value(_tree(formula))
    except (SyntaxError, ValueError, IndexError, OverflowError, RecursionError, MemoryError):
        raise InvalidArgumentError(f"{formula!r:.80} is not a formula of these inputs") from None


@functools.lru_cache(maxsize=16)
def _tree(formula: str) -> ast.expr:
    return ast.parse(formula.replace("^", "**"), mode="eval").body


def version_for(formula: str) -> int:
    """Return the lowest version of saved models that has all the words of a formula."""
    return max((_VERSIONS.get(word, 1) for word in re.findall(r"\w+", formula)), default=1)


def size(formula: str) -> int:
    """Count the operators, inputs and numbers."""
    return sum(isinstance(n, ast.BinOp | ast.Name | ast.Constant) for n in ast.walk(_tree(formula)))


def inputs_used(formula: str) -> set[int]:
    return {int(number) - 1 for number in _INPUT.findall(formula)}


def with_names(formula: str, names: Sequence[str]) -> str:
    """Put the variables' names in place of x1, x2, ..."""
    return _INPUT.sub(lambda found: names[int(found[1]) - 1], formula)
