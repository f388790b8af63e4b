"""What it costs to describe a formula's symbols and exact numbers.

A price is minus the logarithm of a prior probability. The freer a function is to fit noise, the
more it costs.
"""

import functools
import math

import sympy

from ratewise_gp.formulas.algebra import Expr, Measured

CONSTANT = 1.0  # a free constant, before its digits
SUMMAND, _FACTOR = 1.5, 0.5  # each one after the first
FUNCTIONS = {"log": 2.0, "Abs": 2.5, "exp": 2.5, "sin": 3.5, "cos": 3.5, "tanh": 3.5, "asin": 4.0}
_BRACKET = 2.5  # a power of a sum
_SIGN = 0.07  # it only breaks ties: 1 - x is below x - 1, which is below -(1 - x)
_PI, _ROOT = 2.5, 3.0  # in an exact number
# Beside a constant: a line is the first guess, and a curve needs evidence.
_CURVE, _LINE = 3.0, -2.0
_WEIGHT_OF_ONE = 1.5  # a term without a weight says that it is exactly 1
# Beyond some price a formula is an approximation, in which more terms are no surprise. That comes
# sooner for rough data, which no formula fits closely.
_SHORT, _SHORT_IF_ROUGH, _DISCOUNT = 45.0, 14.0, 0.3


def of_formula(expression: Expr, inputs: int, *, rough: bool) -> float:
    """Return the price of a whole formula, but for the digits of its free constants."""
    if constants := expression.atoms(Measured):  # they bear the prices of their shapes
        return math.fsum(constant.price for constant in constants)
    terms, linear = sympy.Add.make_args(expression), is_linear(expression)
    total = of_part(expression, inputs) + (
        0.0 if expression.is_number else _LINE if linear else _CURVE
    )
    total += _WEIGHT_OF_ONE * any(abs(term.as_coeff_Mul()[0]) is sympy.S.One for term in terms)
    if (linear or rough) and terms[0].is_Float:  # an intercept is to be expected
        total -= CONSTANT + SUMMAND * (len(terms) > 1)
    short = _SHORT_IF_ROUGH if rough else _SHORT
    return min(total, short + _DISCOUNT * (total - short))


def rate_at(price: float, *, rough: bool) -> float:
    """Return how much of a further symbol's price counts, in a formula of that price."""
    return 1.0 if price < (_SHORT_IF_ROUGH if rough else _SHORT) else _DISCOUNT


@functools.lru_cache(maxsize=4096)
def of_part(node: Expr, inputs: int) -> float:
    if node.is_Symbol:
        return of_input(inputs)
    if node.is_number:
        return CONSTANT if node.is_Float else of_number(node)
    if node.is_Pow and node.exp.is_Rational:
        return (
            of_part(node.base, inputs) + of_exponent(node.exp) + _BRACKET * bool(node.base.is_Add)
        )
    numbers = [operand for operand in node.args if operand.is_number] if node.is_Mul else []
    if numbers == [-1]:
        factors = [of_part(operand, inputs) for operand in node.args[1:]]
        return sum(factors) + _FACTOR * (len(factors) - 1) + _SIGN
    if len(numbers) > 1:
        others = [operand for operand in node.args if not operand.is_number]
        total = of_part(sympy.Mul(*numbers), inputs) + _FACTOR * len(others)
        return total + sum(of_part(operand, inputs) for operand in others)
    total = sum(of_part(operand, inputs) for operand in node.args)
    if node.is_Add or node.is_Mul:
        return total + (SUMMAND if node.is_Add else _FACTOR) * (len(node.args) - 1)
    return total + FUNCTIONS.get(type(node).__name__, 1.5)  # or a power with a free exponent


def of_input(inputs: int) -> float:
    return math.log(1 + inputs)


def of_factor(price: float, power: float) -> float:
    """Estimate what a power of a part with that price adds to a product, before it is written."""
    return price + _FACTOR + 1.7 * abs(math.log(abs(power)))


def of_number(number: Expr) -> float:
    """Return the price of a fraction, perhaps with roots and powers of pi. 1 is nearly free."""
    if abs(number) == 1:
        return 0.2 if number > 0 else 0.3
    rooted = any(
        factor.is_Pow and not factor.exp.is_Integer for factor in sympy.Mul.make_args(number)
    )
    fraction, rest = (number**2 if rooted else number).as_coeff_Mul()
    if not fraction.is_Rational or not fraction:
        return CONSTANT
    pi_power = 0 if rest == 1 else abs(float(rest.as_base_exp()[1]))
    return of_fraction(abs(fraction.p), fraction.q, pi_power, rooted=rooted) + _SIGN * (
        float(number) < 0
    )


def of_fraction(above: int, below: int, pi_power: float, *, rooted: bool) -> float:
    pi = _PI + 1.7 * (pi_power - 1) if pi_power else 0.0
    return 1.5 + (1.5 if pi_power else 2.0) * math.log(above * below) + pi + _ROOT * rooted


def of_exponent(exponent: Expr) -> float:
    return 0.6 * int(exponent.p < 0) + 2.0 * math.log(max(1, abs(exponent.p)) * exponent.q)


def is_linear(expression: Expr) -> bool:
    terms = sympy.Add.make_args(expression)
    return all(term.is_number or term.as_coeff_Mul()[1].is_Symbol for term in terms)
