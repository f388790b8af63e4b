"""Sine, cosine, logarithm and exponential for numbers within Push's limits.

Calls to the C library would stop a loop from being vectorised, and their last digit varies between
platforms. These are branch-free series, accurate to a few units in the last place.
"""

import math

from ratewise_gp.compiling.intrinsics import as_bits, as_float
from ratewise_gp.compiling.jit import inline

# Adding this rounds to an integer, which is then also the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_ONE = 1023 << 52

# pi/2 and log 2 in parts whose products with any integer met here are exact.
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_ROOT_HALF = 0x3FE6A09E667F3BCD

# Taylor coefficients after the leading terms, highest power first.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))
_EXPONENTIAL = tuple(1 / math.factorial(k) for k in range(13, 0, -1))
_ATANH = tuple(2 / (2 * k + 1) for k in range(10, 0, -1))


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for i in range(1, len(coefficients)):
        total = total * x + coefficients[i]
    return total


@inline
def _shifted_sine(x: float, quarter_turns: int) -> float:
    rounded = x * (2 / math.pi) + _ROUNDER
    k = rounded - _ROUNDER
    quadrant = as_bits(rounded) + quarter_turns
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2]
    square = r * r
    odd = r + r * square * _polynomial(_SINE, square)
    even = 1.0 + square * _polynomial(_COSINE, square)
    value = even if quadrant & 1 else odd
    return -value if quadrant & 2 else value


@inline
def sin(x: float) -> float:
    return _shifted_sine(x, 0)


@inline
def cos(x: float) -> float:
    return _shifted_sine(x, 1)


@inline
def log(x: float) -> float:
    """Return the logarithm of a positive number."""
    biased = (as_bits(x) - _ROOT_HALF + _ONE) >> 52
    f = as_float(as_bits(x) - (biased << 52) + _ONE) - 1.0
    k = as_float(as_bits(_ROUNDER) + biased) - (_ROUNDER + 1023)
    s = f / (2.0 + f)
    series = f - s * (f - s * s * _polynomial(_ATANH, s * s))
    return k * _LOG_2[0] + (series + k * _LOG_2[1])


@inline
def exp(x: float) -> float:
    """Return e to the power `x`, which saturates at 40 either way."""
    x = x if x < 40.0 else 40.0
    x = x if x > -40.0 else -40.0
    rounded = x * (1 / math.log(2.0)) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LOG_2[0] - k * _LOG_2[1]
    return (1.0 + r * _polynomial(_EXPONENTIAL, r)) * as_float((as_bits(rounded) << 52) + _ONE)
