"""Arithmetic, comparisons and logic."""

import math

import numpy as np

from ratewise_gp.compiling.jit import inline
from ratewise_gp.typed.library.registry import instruction
from ratewise_gp.typed.words import FAILED, MAX_INTEGER, TOO_LARGE, UNSUPPORTED, Machine

_LARGEST_FACTORIAL = 18
_MOST_DECIMALS = 15
_SPLITTER = 2.0**27 + 1


@instruction("N N -> N", "a + b")
def add(a: float, b: float) -> float:
    return a + b


@instruction("N N -> N", "a - b")
def subtract(a: float, b: float) -> float:
    return a - b


@instruction("int int -> int", "a * b")
def multiply(a: int, b: int) -> int:
    return a * b if abs(float(a) * b) <= 2 * MAX_INTEGER else TOO_LARGE


@instruction("float float -> float", "a * b", name="multiply")
def multiply_floats(a: float, b: float) -> float:
    return a * b


@instruction("int -> int", "a ** 2")
def square(a: int) -> int:
    return multiply(a, a)


@instruction("float -> float", "a ** 2", name="square")
def square_float(a: float) -> float:
    return a * a


@instruction("N N -> float", "a / b")
def divide(a: float, b: float) -> float:
    return a / b if b else math.nan


@instruction("int int -> int", "a // b")
def floor_divide(a: int, b: int) -> int:
    return a // b if b else FAILED


@instruction("int int -> int", "a % b")
def remainder(a: int, b: int) -> int:
    return a % b if b else FAILED


@instruction("int int -> int", "a ** b")
def power(a: int, b: int) -> int:
    if b < 0:
        return UNSUPPORTED  # Python gives a float
    result, turns = 1, b if abs(a) > 1 else min(b, 2 - b % 2)
    while turns and result != TOO_LARGE:
        result, turns = multiply(result, a), turns - 1
    return result


@instruction("float float -> float", "math.pow(a, b)", name="power")
def power_of_float(a: float, b: float) -> float:
    return math.nan if a == 0 and b < 0 else math.pow(a, b)


@instruction("N -> N", "-a")
def negative(a: float) -> float:
    return -a


@instruction("N -> N", "abs(a)")
def absolute(a: float) -> float:
    return abs(a)


@instruction("int -> int", "(a > 0) - (a < 0)")
def sign(a: int) -> int:
    return int(a > 0) - int(a < 0)


@instruction("N N -> N", "min(a, b)")
def minimum(a: float, b: float) -> float:
    return b if b < a else a


@instruction("N N -> N", "max(a, b)")
def maximum(a: float, b: float) -> float:
    return b if b > a else a


@instruction("int int -> int", "math.gcd(a, b)")
def gcd(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return abs(a)


@instruction("int int -> int", "math.lcm(a, b)")
def lcm(a: int, b: int) -> int:
    return multiply(abs(a) // gcd(a, b), abs(b)) if a else 0


@instruction("int -> int", "math.factorial(a)")
def factorial(a: int) -> int:
    if not 0 <= a <= _LARGEST_FACTORIAL:
        return FAILED if a < 0 else TOO_LARGE
    result = 1
    while a:
        result, a = result * a, a - 1
    return result


@instruction("int int -> int", "a & b")
def bitwise_and(a: int, b: int) -> int:
    return a & b


@instruction("int int -> int", "a ^ b")
def bitwise_xor(a: int, b: int) -> int:
    return a ^ b


@instruction("float -> float", "math.sqrt(a)")
def sqrt(a: float) -> float:
    return math.sqrt(a)


@instruction("float -> float", "math.exp(a)")
def exp(a: float) -> float:
    return math.exp(a)


@instruction("float -> float", "math.log(a)")
def log(a: float) -> float:
    return math.log(a) if a > 0 else math.nan


@instruction("float -> float", "math.sin(a)")
def sin(a: float) -> float:
    return math.sin(a)


@instruction("float -> float", "math.cos(a)")
def cos(a: float) -> float:
    return math.cos(a)


@instruction("float -> int", "int(a)")
def truncate(a: float) -> int:
    return int(a) if abs(a) <= MAX_INTEGER else TOO_LARGE


@instruction("float -> int", "math.floor(a)")
def floor(a: float) -> int:
    return truncate(np.floor(a))


@instruction("float -> int", "math.ceil(a)")
def ceil(a: float) -> int:
    return truncate(np.ceil(a))


@instruction("float -> int", "round(a)")
def round_(a: float) -> int:
    return truncate(np.rint(a))


@inline
def _high_half(a: float) -> float:
    return _SPLITTER * a - (_SPLITTER * a - a)


@instruction("float int -> float", "round(a, b)")
def round_to(a: float, decimals: int) -> float:
    """Python rounds the exact product, so a seeming tie is decided by Dekker's error term."""
    scale = math.pow(10.0, decimals)
    product = a * scale
    if not (0 <= decimals <= _MOST_DECIMALS and abs(product) < MAX_INTEGER / 4):
        return math.inf
    rounded = np.rint(product)
    if abs(rounded - product) == 0.5:
        high, scale_high = _high_half(a), _high_half(scale)
        low, scale_low = a - high, scale - scale_high
        error = high * scale_high - product + high * scale_low + low * scale_high + low * scale_low
        rounded = product + math.copysign(0.5, error) if error else rounded
    return float(rounded / scale)


@instruction("int -> float", "float(a)")
def float_(a: int) -> float:
    return float(a)


@instruction("bool -> int", "int(a)")
def indicator(a: int) -> int:
    return a


@instruction("int -> bool", "a != 0")
def is_nonzero(a: int) -> bool:
    return a != 0


@instruction("int -> bool", "a == 0")
def is_zero(a: int) -> bool:
    return a == 0


@instruction("N N -> bool", "a < b")
def less(a: float, b: float) -> bool:
    return a < b


@instruction("N N -> bool", "a <= b")
def less_equal(a: float, b: float) -> bool:
    return a <= b


@instruction("bool bool -> bool", "a and b")
def and_(a: int, b: int) -> int:
    return a & b


@instruction("bool bool -> bool", "a or b")
def or_(a: int, b: int) -> int:
    return a | b


@instruction("bool -> bool", "not a")
def not_(a: int) -> int:
    return a ^ 1


@instruction("bool A A -> A", "b if a else c", lazy=True)
def if_(m: Machine, condition: int, a: int, b: int) -> int:
    return a if condition else b
