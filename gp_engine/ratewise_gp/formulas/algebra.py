"""SymPy's expressions, from a formula's text or from Push's postfix code."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import sympy
from sympy.core.alphabets import greeks

from ratewise_gp.formulas import computing

Expr: TypeAlias = Any  # SymPy has no type annotations

FUNCTIONS: dict[str, Callable[..., Expr]] = {
    name: getattr(sympy, "Abs" if name == "abs" else name) for name in computing.FUNCTIONS
}

# Push's instructions, without their `float_` and their protections: each one's arity and meaning.
_INSTRUCTIONS: dict[str, tuple[int, Callable[..., Expr]]] = {
    "add": (2, operator.add),
    "subtract": (2, operator.sub),
    "mult": (2, operator.mul),
    "div": (2, operator.truediv),
    "inc": (1, lambda a: a + 1),
    "dec": (1, lambda a: a - 1),
    "square": (1, lambda a: a**2),
    **{name: (1, function) for name, function in FUNCTIONS.items()},
    **{name: (2, sympy.Function(name)) for name in ("max", "min", "mod", "quot")},
    "tan": (1, sympy.tan),
}
_LATEX_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
)
_SHORT_EXPONENT = 100  # the highest denominator of one that is taken as a fraction


def parse(formula: str, names: Sequence[str]) -> Expr:
    """Return a formula in x1, x2, ... as an expression in symbols of these names.

    Whole numbers, pi and exponents such as 0.75 are exact, and other decimals are floats.
    """
    symbols = [sympy.Symbol(name) for name in names]
    expression = computing.interpret(formula, symbols, sympy.Number, sympy.pi, FUNCTIONS)

    def exact_power(base: Expr, exponent: Expr) -> Expr:
        fraction = sympy.Rational(repr(float(exponent))) if exponent.is_Float else None
        return base ** (fraction if fraction and fraction.q <= _SHORT_EXPONENT else exponent)

    return expression.replace(sympy.Pow, exact_power)


def latex(expression: Expr) -> str:
    """Set a short name such as theta_1 as SymPy does, and any other as text."""
    names = {}
    for symbol in expression.free_symbols:
        stem = re.fullmatch(r"([A-Za-z]+)(?:_?\d+|_[A-Za-z]+)?", symbol.name)
        if not stem or (len(stem[1]) > 1 and stem[1].lower() not in greeks) or stem[1] == "pi":
            names[symbol] = rf"\text{{{symbol.name.translate(_LATEX_ESCAPES)}}}"
    return str(sympy.latex(expression, symbol_names=names, mul_symbol=r"\,"))


def apply(instruction: str, *operands: Expr) -> Expr:
    """Return what a Push instruction gives where none of its protections acts."""
    return _INSTRUCTIONS[instruction.removeprefix("float_")][1](*operands)


def from_postfix(code: Iterable[Expr | str], apply: Callable[..., Expr] = apply) -> list[Expr]:
    """Return what operands and the names of Push's float instructions leave on the stack."""
    stack: list[Expr] = []
    for word in code:
        if isinstance(word, str):
            arity = _INSTRUCTIONS[word.removeprefix("float_")][0]
            stack[-arity:] = [apply(word, *stack[-arity:])]
        else:
            stack.append(word)
    return stack
