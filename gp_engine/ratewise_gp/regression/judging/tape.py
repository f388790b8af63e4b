"""An expression's values on many rows, and their derivatives by its constants."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr, Measured
from ratewise_gp.formulas.computing import FUNCTIONS

_SIGNS = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^"}
# Each function's derivative, from its operand and its value.
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "abs": lambda x, _: np.sign(x),
    "asin": lambda x, _: 1 / np.sqrt(1 - x * x),
    "cos": lambda x, _: -np.sin(x),
    "exp": lambda _, value: value,
    "log": lambda x, _: 1 / x,
    "sin": lambda x, _: np.cos(x),
    "tanh": lambda _, value: 1 - value * value,
}


class UnsupportedError(ValueError):
    """SymPy made something of an expression that a formula cannot hold, such as I or zoo."""


class _Step(NamedTuple):
    kind: str  # "input", "constant", "number", "+", "*", "^" or a function's name
    operands: tuple[int, ...]  # earlier steps
    detail: Any  # an input's place, a constant's number and sign, or a number's value
    is_tuned: bool  # it depends on a constant


class Tape:
    """The steps that compute an expression, for automatic differentiation in reverse mode.

    Attributes:
        constants: The size of each free constant.
        atoms: Each as the expression has it, without its sign.
        owners: For each, the sum or product that holds it, or the power whose exponent it is.
    """

    def __init__(self, expression: Expr, places: Mapping[Expr, int]) -> None:
        self._places = places
        self._steps: list[_Step] = []
        self._numbers: dict[Expr, int] = {}
        self.owners: list[Expr] = []
        self._record(expression, expression)
        self.atoms = list(self._numbers)
        sizes = [atom.value if isinstance(atom, Measured) else atom for atom in self.atoms]
        self.constants: Floats = np.array(sizes, np.float64)

    def _record(self, node: Expr, owner: Expr) -> int:
        if node.is_Float or isinstance(node, Measured):
            atom, sign = (abs(float(node)), np.sign(float(node))) if node.is_Float else (node, 1.0)
            number = self._numbers.setdefault(atom, len(self._numbers))
            self.owners += [owner] * (number == len(self.owners))
            step = _Step("constant", (), (number, sign), True)
        elif node.is_Symbol:
            step = _Step("input", (), self._places[node], False)
        elif node.is_Rational or node.is_NumberSymbol:
            step = _Step("number", (), np.float64(node), False)
        else:
            kind = _SIGNS.get(type(node), type(node).__name__.lower())
            is_known = type(node) in _SIGNS or kind in _SLOPES
            if not is_known or (node.is_Pow and not (node.exp.is_Number or _is_measured(node.exp))):
                raise UnsupportedError
            owners = (owner, node) if node.is_Pow else (node,) * len(node.args)
            operands = tuple(map(self._record, node.args, owners))
            step = _Step(kind, operands, None, any(self._steps[i].is_tuned for i in operands))
        self._steps.append(step)
        return len(self._steps) - 1

    def run(self, constants: Floats, inputs: Floats) -> list[Any]:
        """Return each step's values. The last are the expression's."""
        values: list[Any] = []
        for kind, operands, detail, _ in self._steps:
            given = [values[i] for i in operands]
            match kind:
                case "input":
                    value = inputs[detail]
                case "constant":
                    value = constants[detail[0]] * detail[1]
                case "number":
                    value = detail
                case "+" | "*":
                    value = functools.reduce(np.add if kind == "+" else np.multiply, given)
                case "^":
                    value = given[0] ** float(given[1])
                case _:
                    value = FUNCTIONS[kind](given[0])
            values.append(value)
        values[-1] = np.broadcast_to(values[-1], inputs.shape[1])
        return values

    def jacobian(self, values: list[Any]) -> Floats:
        """Return a row of derivatives for each constant, from what `run` gave."""
        rows = np.zeros((len(self.constants), len(values[-1])))
        waiting: list[tuple[int, Any]] = [(len(values) - 1, 1.0)]
        while waiting:
            at, slope = waiting.pop()
            kind, operands, detail, _ = self._steps[at]
            if kind == "constant":
                rows[detail[0]] += slope * detail[1]
            for place, operand in enumerate(operands):
                if self._steps[operand].is_tuned:
                    given = [values[i] for i in operands]
                    waiting.append((operand, _chained(slope, kind, place, given, values[at])))
        rows[~np.isfinite(rows)] = 0.0  # as for the exponent of a power of 0
        return rows

    def is_defined(self, values: list[Any], count: int) -> bool:
        """Tell whether the first points have values, and no pole lies between them."""
        for kind, operands, _, _ in self._steps:
            if kind == "^" and values[operands[1]] < 0:
                base = np.atleast_1d(values[operands[0]])[:count]
                if not (base.min() > 0 or base.max() < 0):
                    return False
        return bool(np.isfinite(values[-1][:count]).all())


def _is_measured(node: Expr) -> bool:
    return isinstance(node, Measured) or isinstance(-node, Measured)


def _chained(slope: Any, kind: str, place: int, operands: list[Any], value: Any) -> Any:
    """Multiply a slope by a step's derivative by one of its operands."""
    match kind:
        case "+":
            return slope
        case "*":
            return functools.reduce(np.multiply, operands[:place] + operands[place + 1 :], slope)
        case "^":
            base, exponent = operands
            return slope * (value * np.log(base) if place else exponent * base ** (exponent - 1))
    return slope * _SLOPES[kind](operands[0], value)
