"""SymPy's expressions, from a formula's text or from Push's postfix code."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence
from random import Random
from types import SimpleNamespace
from typing import Any, TypeAlias

import sympy
from sympy.core.alphabets import greeks

from ratewise_gp.formulas import computing

Expr: TypeAlias = Any  # SymPy has no type annotations

_OTHER_NAMES = {"abs": sympy.Abs, "max": sympy.Max, "min": sympy.Min}
_OTHER_NAMES["log10"] = lambda x: sympy.log(x, 10)
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    name: _OTHER_NAMES.get(name) or getattr(sympy, name) for name in computing.FUNCTIONS
}
# With one of these as an argument, a function is written once for numbers and for expressions.
NUMPY = SimpleNamespace(**computing.FUNCTIONS, pi=math.pi)
SYMPY = SimpleNamespace(**FUNCTIONS, pi=sympy.pi)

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
}
_LATEX_ESCAPES = str.maketrans(
    {sign: "\\" + sign for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
)
_SHORT_EXPONENT = 100  # the highest denominator of one that is taken as a fraction
_NUDGE = 1e-11


class Measured(sympy.Symbol):  # type: ignore[misc]
    """A positive constant that stays where it is, as a curve's midpoint or width should.

    SymPy would multiply a float into a bracket, and take it out of an exponential. It copies and
    compares a symbol by its name, so the name holds all that there is to know.
    """

    __slots__ = ()

    @property
    def place(self) -> int:
        """It tells the constants of one formula apart, and orders them."""
        return int(self.name.split()[0])

    @property
    def value(self) -> float:
        return float(self.name.split()[1])

    @property
    def price(self) -> float:
        return float(self.name.split()[2])


def measured(value: float, place: int, price: float) -> Expr:
    constant = Measured(f"{place:03} {abs(value)!r} {price!r}")
    return -constant if value < 0 else constant


def free(value: float, rng: Random) -> Expr:
    """Return a float that differs in its last digits from others of that value."""
    return sympy.Float(float(value) * (1 + _NUDGE * rng.random()))


def with_floats(expression: Expr) -> Expr:
    rng, constants = Random(0), sorted(expression.atoms(Measured), key=str)
    return expression.xreplace({constant: free(constant.value, rng) for constant in constants})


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


def to_postfix(node: Expr) -> list[float | str]:
    """Undo `from_postfix`, with numbers and the names of symbols for the operands."""
    if node.is_number or node.is_Symbol:
        return [float(node) if node.is_number else str(node)]
    first, *others = map(to_postfix, node.args)
    if node.is_Add or node.is_Mul:
        sign = "float_add" if node.is_Add else "float_mult"
        return [*first, *(word for other in others for word in (*other, sign))]
    if node.is_Pow and node.exp == -1:
        return [1.0, *first, "float_div"]
    if node.is_Pow and node.exp in (2, sympy.S.Half):
        return [*first, "float_square" if node.exp == 2 else "float_sqrt"]
    if node.is_Pow:
        return [*first, "float_log", *others[0], "float_mult", "float_exp"]
    if isinstance(node, sympy.Abs):
        return [*first, "float_square", "float_sqrt"]
    return [*first, f"float_{type(node).__name__}"]
