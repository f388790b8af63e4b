"""A program of float arithmetic as an expression tree, and as a readable formula.

Formulas use ordinary algebra, so they hold where no protection acts: in the program, division by
zero and the logarithm of a number that is not positive give 0, and values stop at a million.
"""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC
from ratewise_gp.push.program import Program

# A constant, an input such as "in1", or an instruction's name followed by its operands.
Expression: TypeAlias = float | str | tuple[Any, ...]

# A product: each factor's text and its power, sorted. A sum: each product's coefficient.
_Product: TypeAlias = tuple[tuple[str, int], ...]
_Sum: TypeAlias = dict[_Product, float]

_MOST_EXPANDED_TERMS = 16
_DIGITS = 6
EXACT_DIGITS = 15


class _Style(NamedTuple):
    names: Sequence[str] | None
    expand: bool
    exact: bool


def trees(postfix: Iterable[Gene]) -> list[Expression]:
    """Return a tree for each value that postfix code leaves on the stack."""
    stack: list[Any] = []
    for gene in postfix:
        if isinstance(gene, Constant):
            stack.append(gene.value)
        elif gene in FLOAT_ARITHMETIC:
            arity = FLOAT_ARITHMETIC[gene].arity
            stack[-arity:] = [(gene, *stack[-arity:])]
        else:
            stack.append(gene)
    return stack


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

    def size(terms: _Sum) -> int:
        text = _text(terms, styles[0])
        return len(re.sub(r"\d+\.[\de+-]+", "1.5", text) if exact else text)

    forms.append([min(each, key=size) for each in zip(*forms, strict=True)])
    sums = [functools.reduce(lambda a, b: _add(a, b, 1.0), form) for form in forms]
    return _text(min(sums, key=size), styles[0])


def _collect(tree: Expression, style: _Style) -> _Sum:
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
            inside = ", ".join(_text(operand, style) for operand in operands)
            guarded = function == "sqrt" and not style.exact
            return _atom(f"sqrt(abs({inside}))" if guarded else f"{function}({inside})")


def _of_product(function: str, term: _Sum, style: _Style) -> _Sum:
    """Take the size of a product's coefficient out of its logarithm or root."""
    [(product, coefficient)] = term.items()
    bare = _atom(f"{function}({_text({product: math.copysign(1, coefficient)}, style)})")
    if function == "log":
        return _add(bare, _number(math.log(abs(coefficient))), 1.0)
    return _multiply(bare, _number(math.sqrt(abs(coefficient))), style)


def _apply(name: str, values: list[float]) -> float:
    """Fold a constant with the instruction itself, protections and all."""
    inputs = tuple(f"in{i + 1}" for i in range(len(values)))
    program = Program((*inputs, name), ("float",) * len(values), ("float",))
    return float(program.predict([[max(-1e6, min(1e6, value)) for value in values]])[0])


def _number(value: float) -> _Sum:
    return {(): value} if value else {}


def _atom(text: str) -> _Sum:
    return {((text, 1),): 1.0}


def _as_term(terms: _Sum, style: _Style) -> _Sum:
    """Bracket a sum. An exact one gives up its first coefficient: (x - 3), not (2*x - 6)."""
    if len(terms) <= 1:
        return terms
    factor = terms[_in_order(terms)[0]] if style.exact else 1.0
    inside = _text({product: value / factor for product, value in terms.items()}, style)
    return {((f"({inside})", 1),): factor}


def _add(a: _Sum, b: _Sum, sign: float) -> _Sum:
    total = dict(a)
    for product, coefficient in b.items():
        before = total.pop(product, 0.0)
        if not math.isclose(before, -sign * coefficient, rel_tol=1e-12):
            total[product] = before + sign * coefficient
    return total


def _multiply(a: _Sum, b: _Sum, style: _Style) -> _Sum:
    scaling = set(a) <= {()} or set(b) <= {()}
    if not scaling and (not style.expand or len(a) * len(b) > _MOST_EXPANDED_TERMS):
        a, b = _as_term(a, style), _as_term(b, style)
    total: _Sum = {}
    for left, first in a.items():
        for right, second in b.items():
            powers = dict(left)
            for text, power in right:
                powers[text] = powers.get(text, 0) + power
            product = tuple(sorted((text, power) for text, power in powers.items() if power))
            total = _add(total, {product: first * second}, 1.0)
    return total


def _in_order(terms: _Sum) -> list[_Product]:
    return sorted(terms, key=lambda p: (not p, -sum(power for _, power in p), p))


def _text(terms: _Sum, style: _Style) -> str:
    text = ""
    for product in _in_order(terms):
        size = f"{abs(terms[product]):.{EXACT_DIGITS if style.exact else _DIGITS}g}"
        above = [_power(factor, power) for factor, power in product if power > 0]
        below = [_power(factor, -power) for factor, power in product if power < 0]
        numerator = "*".join(above if size == "1" and above else [size, *above])
        text += (" - " if terms[product] < 0 else " + ") + "/".join([numerator, *below])
    return ("-" if text.startswith(" -") else "") + text[3:] or "0"


def _power(factor: str, power: int) -> str:
    return factor if power == 1 else f"{factor}^{power}"
