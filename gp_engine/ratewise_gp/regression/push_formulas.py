"""A Push program of float arithmetic as a short formula.

Formulas use ordinary algebra, so they hold where no protection acts: in the program, division by
zero and the logarithm of a number that is not positive give 0, and values stop at a million.
"""

import math
from collections.abc import Sequence

import sympy

from ratewise_gp.formulas import algebra
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.formulas.writing import write
from ratewise_gp.push.genes import Constant, Gene
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC
from ratewise_gp.push.program import Program

_DIGITS = 6
_MOST_EXPANDED_TERMS = 64
_LARGEST = 1e6


def formula(program: Program, names: Sequence[str] | None = None) -> str:
    """Return the program as algebra, with inputs called `names` (by default x, or x1, x2, ...)."""
    count = len(program.inputs)
    names = names or (["x"] if count == 1 else [f"x{i + 1}" for i in range(count)])
    symbols = {f"in{i}": sympy.Symbol(name) for i, name in enumerate(names, 1)}

    def word(gene: Gene) -> Expr | str:
        if isinstance(gene, Constant):
            return _number(gene.value)
        return gene if gene in FLOAT_ARITHMETIC else symbols[gene]

    found = algebra.from_postfix(map(word, program.postfix()), _protected)
    return write(sympy.Add(*found), _DIGITS) if found else "no output"


def _protected(instruction: str, *operands: Expr) -> Expr:
    """Fold constants with the instruction itself, and multiply out where that is shorter."""
    if all(operand.is_number for operand in operands):
        inputs = tuple(f"in{i + 1}" for i in range(len(operands)))
        program = Program((*inputs, instruction), ("float",) * len(operands), ("float",))
        values = [max(-_LARGEST, min(_LARGEST, float(operand))) for operand in operands]
        return _number(program.predict([values])[0])
    if instruction == "float_div" and operands[1].is_zero:
        return sympy.S.Zero
    if instruction == "float_sqrt":
        return sympy.sqrt(sympy.Function("abs")(*operands))
    if instruction in ("float_exp", "float_log"):  # SymPy would cancel them, past the protection
        return sympy.Function(instruction.removeprefix("float_"))(*operands)
    result = algebra.apply(instruction, *operands)
    if _expanded_terms(result) > _MOST_EXPANDED_TERMS:
        return result
    return min(_multiplied_out(result), result, key=lambda form: len(write(form, _DIGITS)))


def _number(value: object) -> Expr:
    number = float(value)  # type: ignore[arg-type]
    return sympy.Integer(number) if number.is_integer() else sympy.Float(number)


def _multiplied_out(expression: Expr) -> Expr:
    """Multiply out the sums that are neither in a function nor in a denominator."""
    if expression.is_Add:
        return sympy.Add(*map(_multiplied_out, expression.args))
    terms = [sympy.S.One]
    for factor in _factors(expression):
        parts = sympy.Add.make_args(_multiplied_out(factor) if factor.is_Add else factor)
        terms = [term * part for term in terms for part in parts]
    return sympy.Add(*terms)


def _expanded_terms(expression: Expr) -> int:
    if expression.is_Add:
        return sum(map(_expanded_terms, expression.args))
    return math.prod(_expanded_terms(factor) for factor in _factors(expression) if factor.is_Add)


def _factors(product: Expr) -> list[Expr]:
    """Return the factors, with a low power of a sum as that sum so many times."""
    factors = []
    for factor in sympy.Mul.make_args(product):
        repeats = factor.is_Pow and factor.base.is_Add and factor.exp in range(2, 7)
        factors += [factor.base] * int(factor.exp) if repeats else [factor]
    return factors
