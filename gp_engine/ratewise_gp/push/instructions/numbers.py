"""Integer and float instructions."""

import math

import numpy as np

from ratewise_gp.push.instructions.registry import instruction, operator
from ratewise_gp.push.machine import elementary
from ratewise_gp.push.machine.items import BOOLEAN, CHAR, FLOAT, INTEGER
from ratewise_gp.push.machine.state import Machine


@operator(INTEGER, FLOAT)
def add(a: float, b: float) -> float:
    return a + b


@operator(INTEGER, FLOAT)
def subtract(a: float, b: float) -> float:
    return a - b


@operator(INTEGER, FLOAT)
def mult(a: float, b: float) -> float:
    return a * b


@operator(INTEGER, FLOAT)
def max_(a: float, b: float) -> float:
    return a if a > b else b


@operator(INTEGER, FLOAT)
def min_(a: float, b: float) -> float:
    return a if a < b else b


@operator(INTEGER, FLOAT)
def inc(a: float) -> float:
    return a + 1


@operator(INTEGER, FLOAT)
def dec(a: float) -> float:
    return a - 1


@operator(INTEGER, name="integer_quot")
def integer_quot(a: int, b: int) -> int:
    return int(a / b) if b else 1  # exact within the limits, and faster than integer division


@operator(INTEGER, name="integer_mod")
def integer_mod(a: int, b: int) -> int:
    return a - math.floor(a / b) * b if b else 1


@operator(FLOAT)
def quot(a: float, b: float) -> float:
    return float(np.trunc(a / b)) if b else 1.0


@operator(FLOAT)
def mod(a: float, b: float) -> float:
    rest = a - float(np.trunc(a / b)) * b
    rest = rest + b if rest != 0 and (a > 0) != (b > 0) else rest
    return rest if b else 1.0


@operator(FLOAT)
def div(a: float, b: float) -> float:
    return a / b if b else 0.0


@operator(FLOAT)
def sin(a: float) -> float:
    return elementary.sin(a)


@operator(FLOAT)
def cos(a: float) -> float:
    return elementary.cos(a)


@operator(FLOAT)
def tan(a: float) -> float:
    return elementary.sin(a) / elementary.cos(a)


@operator(FLOAT)
def exp(a: float) -> float:
    return elementary.exp(a)


@operator(FLOAT)
def log(a: float) -> float:
    return elementary.log(a) if a > 0 else 0.0


@operator(FLOAT)
def sqrt(a: float) -> float:
    return math.sqrt(abs(a))


@operator(FLOAT)
def square(a: float) -> float:
    return a * a


@operator(FLOAT)
def tanh(a: float) -> float:
    growth = elementary.exp(2 * a)
    return (growth - 1) / (growth + 1)


@instruction(FLOAT)
def float_pass(m: Machine) -> None:
    pass


@operator(INTEGER, FLOAT, result=BOOLEAN)
def gt(a: float, b: float) -> bool:
    return a > b


@operator(INTEGER, FLOAT, result=BOOLEAN)
def gte(a: float, b: float) -> bool:
    return a >= b


@operator(INTEGER, FLOAT, result=BOOLEAN)
def lt(a: float, b: float) -> bool:
    return a < b


@operator(INTEGER, FLOAT, result=BOOLEAN)
def lte(a: float, b: float) -> bool:
    return a <= b


@operator(BOOLEAN, result=INTEGER, name="integer_from_boolean")
def integer_from_boolean(a: int) -> int:
    return a


@operator(CHAR, result=INTEGER, name="integer_from_char")
def integer_from_char(a: int) -> int:
    return a


@operator(FLOAT, result=INTEGER, name="integer_from_float")
def integer_from_float(a: float) -> int:
    return int(a)


@operator(INTEGER, result=FLOAT, name="float_from_integer")
def float_from_integer(a: int) -> float:
    return float(a)
