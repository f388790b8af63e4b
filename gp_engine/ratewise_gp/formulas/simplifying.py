"""From expression trees to a short formula, by folding constants and collecting like terms.

Formulas use ordinary algebra, so they hold where no protection acts: in the program, division by
zero and the logarithm of a number that is not positive give 0, and values stop at a million.
"""

import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ratewise_gp.formulas.expressions import Expression, trees
from ratewise_gp.formulas.writing import EXACT_DIGITS, SHORT_DIGITS, Sum, in_order, write
from ratewise_gp.push.program import Program

_MOST_EXPANDED_TERMS = 16


class _Style(NamedTuple):
    names: Sequence[str] | None
    expand: bool  # multiply out products of sums
    exact: bool  # as for `render`

    @property
    def digits(self) -> int:
        return EXACT_DIGITS if self.exact else SHORT_DIGITS


def formula(program: Program, names: Sequence[str] | None = None) -> str:
    """Return the program as algebra, with inputs called `names` (by default x, or x1, x2, ...)."""
    if names is None and len(program.inputs) == 1:
        names = ["x"]
    found = trees(program.postfix())
    return render(found, names) if found else "no output"


def render(
    summands: Sequence[Expression], names: Sequence[str] | None = None, *, exact: bool = False
) -> str:
    """Write a sum with constants folded and like terms collected, each part in its shortest form.

    With `exact`, numbers keep all their digits, and no protection is expected to act.
    """
    styles = [_Style(names, expand, exact) for expand in (True, False)]
    forms = [[_collect(tree, style) for tree in summands] for style in styles]

    def size(terms: Sum) -> int:
        text = write(terms, styles[0].digits)
        # A number's many digits will be rounded later, so they do not count against a form.
        return len(re.sub(r"\d+\.[\de+-]+", "1.5", text) if exact else text)

    forms.append([min(each, key=size) for each in zip(*forms, strict=True)])
    sums = [functools.reduce(lambda a, b: _add(a, b, 1.0), form) for form in forms]
    return write(min(sums, key=size), styles[0].digits)


def _collect(tree: Expression, style: _Style) -> Sum:
    if isinstance(tree, str):
        return _atom(style.names[int(tree[2:]) - 1] if style.names else "x" + tree[2:])
    if not isinstance(tree, tuple):
        return _number(float(tree))
    name, operands = tree[0], [_collect(operand, style) for operand in tree[1:]]
    a, b = operands[0], operands[-1]
    match name.removeprefix("float_"):
        case "add" | "subtract" as operator:
            return _add(a, b, 1.0 if operator == "add" else -1.0)
        case "inc" | "dec" as operator:
            return _add(a, _number(1.0), 1.0 if operator == "inc" else -1.0)
        case "mult" | "square":
            return _multiply(a, b, style)
        case "div":
            inverse = {
                tuple((text, -power) for text, power in product): 1 / coefficient
                for product, coefficient in _as_term(b, style).items()
            }
            return _multiply(a, inverse, style)
        case function:
            if all(set(operand) <= {()} for operand in operands):
                return _number(_apply(name, [operand.get((), 0.0) for operand in operands]))
            if style.exact and function in ("log", "sqrt") and len(a) == 1:
                return _of_product(function, a, style)
            inside = ", ".join(write(operand, style.digits) for operand in operands)
            guarded = function == "sqrt" and not style.exact
            return _atom(f"sqrt(abs({inside}))" if guarded else f"{function}({inside})")


def _of_product(function: str, term: Sum, style: _Style) -> Sum:
    """Take the size of a product's coefficient out of its logarithm or root."""
    [(product, coefficient)] = term.items()
    bare = _atom(f"{function}({write({product: math.copysign(1, coefficient)}, style.digits)})")
    if function == "log":
        return _add(bare, _number(math.log(abs(coefficient))), 1.0)
    return _multiply(bare, _number(math.sqrt(abs(coefficient))), style)


def _apply(name: str, values: list[float]) -> float:
    """Fold a constant with the instruction itself, protections and all."""
    inputs = tuple(f"in{i + 1}" for i in range(len(values)))
    program = Program((*inputs, name), ("float",) * len(values), ("float",))
    return float(program.predict([[max(-1e6, min(1e6, value)) for value in values]])[0])


def _number(value: float) -> Sum:
    return {(): value} if value else {}


def _atom(text: str) -> Sum:
    return {((text, 1),): 1.0}


def _as_term(terms: Sum, style: _Style) -> Sum:
    """Bracket a sum. An exact one gives up its first coefficient: (x - 3), not (2*x - 6)."""
    if len(terms) <= 1:
        return terms
    factor = terms[in_order(terms)[0]] if style.exact else 1.0
    inside = write({product: value / factor for product, value in terms.items()}, style.digits)
    return {((f"({inside})", 1),): factor}


def _add(a: Sum, b: Sum, sign: float) -> Sum:
    total = dict(a)
    for product, coefficient in b.items():
        before = total.pop(product, 0.0)
        if not math.isclose(before, -sign * coefficient, rel_tol=1e-12):
            total[product] = before + sign * coefficient
    return total


def _multiply(a: Sum, b: Sum, style: _Style) -> Sum:
    scaling = set(a) <= {()} or set(b) <= {()}
    if not scaling and (not style.expand or len(a) * len(b) > _MOST_EXPANDED_TERMS):
        a, b = _as_term(a, style), _as_term(b, style)
    total: Sum = {}
    for left, first in a.items():
        for right, second in b.items():
            powers = dict(left)
            for text, power in right:
                powers[text] = powers.get(text, 0) + power
            product = tuple(sorted((text, power) for text, power in powers.items() if power))
            total = _add(total, {product: first * second}, 1.0)
    return total
