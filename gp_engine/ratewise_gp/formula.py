"""A program of float arithmetic as an expression tree, and as a readable formula.

Formulas use ordinary algebra, so they hold where no protection acts: in the program, division by
zero and the logarithm of a number that is not positive give 0, and values stop at a million.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from ratewise_gp.push.genes import Constant
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.program import Program

# A constant, an input such as "in1", or an instruction's name followed by its operands.
Expression: TypeAlias = float | str | tuple[Any, ...]

# A product: each factor's text and its power, sorted. A sum: each product's coefficient.
_Product: TypeAlias = tuple[tuple[str, int], ...]
_Sum: TypeAlias = dict[_Product, float]

_MOST_EXPANDED_TERMS = 16
_DIGITS = 6


def expression(program: Program) -> Expression | None:
    """Return the tree that computes the program's output, or None if there is no output."""
    stack: list[Any] = []
    for gene in program.postfix():
        if isinstance(gene, Constant):
            stack.append(gene.value)
        elif gene in INSTRUCTIONS:
            arity = INSTRUCTIONS[gene].operator.py_func.__code__.co_argcount
            stack[-arity:] = [(gene, *stack[-arity:])]
        else:
            stack.append(gene)
    return stack[0] if stack else None


def formula(program: Program, names: Sequence[str] | None = None) -> str:
    """Return the program as algebra, with inputs called `names` (by default x, or x1, x2, ...)."""
    if names is None and len(program.inputs) == 1:
        names = ["x"]
    return render(expression(program), names)


def render(tree: Expression | None, names: Sequence[str] | None = None) -> str:
    """Write a tree with constants folded and like terms collected, in the shorter of two forms."""
    if tree is None:
        return "no output"
    return min((_text(_collect(tree, names, expand)) for expand in (True, False)), key=len)


def _collect(tree: Expression, names: Sequence[str] | None, expand: bool) -> _Sum:
    if isinstance(tree, str):
        return _atom(names[int(tree[2:]) - 1] if names else "x" + tree[2:])
    if not isinstance(tree, tuple):
        return _number(float(tree))
    name, operands = tree[0], [_collect(operand, names, expand) for operand in tree[1:]]
    a, b = operands[0], operands[-1]
    match name.removeprefix("float_"):
        case "add" | "subtract" as operator:
            return _add(a, b, 1.0 if operator == "add" else -1.0)
        case "inc" | "dec" as operator:
            return _add(a, _number(1.0), 1.0 if operator == "inc" else -1.0)
        case "mult" | "square":
            return _multiply(a, b, expand)
        case "div":
            inverse = {
                tuple((text, -power) for text, power in product): 1 / coefficient
                for product, coefficient in _as_term(b).items()
            }
            return _multiply(a, inverse, expand)
        case function:
            if all(set(operand) <= {()} for operand in operands):
                return _number(_apply(name, [operand.get((), 0.0) for operand in operands]))
            inside = ", ".join(map(_text, operands))
            return _atom(f"sqrt(abs({inside}))" if function == "sqrt" else f"{function}({inside})")


def _apply(name: str, values: list[float]) -> float:
    """Fold a constant with the instruction itself, protections and all."""
    inputs = tuple(f"in{i + 1}" for i in range(len(values)))
    program = Program((*inputs, name), ("float",) * len(values), ("float",))
    return float(program.predict([[max(-1e6, min(1e6, value)) for value in values]])[0])


def _number(value: float) -> _Sum:
    return {(): value} if value else {}


def _atom(text: str) -> _Sum:
    return {((text, 1),): 1.0}


def _as_term(terms: _Sum) -> _Sum:
    return terms if len(terms) <= 1 else _atom(f"({_text(terms)})")


def _add(a: _Sum, b: _Sum, sign: float) -> _Sum:
    total = dict(a)
    for product, coefficient in b.items():
        before = total.pop(product, 0.0)
        if not math.isclose(before, -sign * coefficient, rel_tol=1e-12):
            total[product] = before + sign * coefficient
    return total


def _multiply(a: _Sum, b: _Sum, expand: bool) -> _Sum:
    scaling = set(a) <= {()} or set(b) <= {()}
    if not scaling and (not expand or len(a) * len(b) > _MOST_EXPANDED_TERMS):
        a, b = _as_term(a), _as_term(b)
    total: _Sum = {}
    for left, first in a.items():
        for right, second in b.items():
            powers = dict(left)
            for text, power in right:
                powers[text] = powers.get(text, 0) + power
            product = tuple(sorted((text, power) for text, power in powers.items() if power))
            total = _add(total, {product: first * second}, 1.0)
    return total


def _text(terms: _Sum) -> str:
    text = ""
    for product in sorted(terms, key=lambda p: (not p, -sum(power for _, power in p), p)):
        size = f"{abs(terms[product]):.{_DIGITS}g}"
        above = [_power(factor, power) for factor, power in product if power > 0]
        below = [_power(factor, -power) for factor, power in product if power < 0]
        numerator = "*".join(above if size == "1" and above else [size, *above])
        text += (" - " if terms[product] < 0 else " + ") + "/".join([numerator, *below])
    return ("-" if text.startswith(" -") else "") + text[3:] or "0"


def _power(factor: str, power: int) -> str:
    return factor if power == 1 else f"{factor}^{power}"
