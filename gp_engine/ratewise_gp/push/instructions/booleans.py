"""Boolean instructions. The stack holds 0 and 1."""

from ratewise_gp.push.instructions.registry import instruction, operator
from ratewise_gp.push.machine.items import BOOLEAN, INTEGER
from ratewise_gp.push.machine.state import Machine, depth, pop, push


@operator(BOOLEAN)
def and_(a: int, b: int) -> int:
    return a & b


@operator(BOOLEAN)
def or_(a: int, b: int) -> int:
    return a | b


@operator(BOOLEAN)
def not_(a: int) -> int:
    return a ^ 1


@operator(BOOLEAN)
def xor(a: int, b: int) -> int:
    return a ^ b


@operator(BOOLEAN)
def nand(a: int, b: int) -> int:
    return (a & b) ^ 1


@operator(BOOLEAN)
def nor(a: int, b: int) -> int:
    return (a | b) ^ 1


@operator(BOOLEAN)
def xnor(a: int, b: int) -> int:
    return a ^ b ^ 1


@operator(BOOLEAN)
def invert_first_then_and(a: int, b: int) -> int:
    return (a ^ 1) & b


@operator(BOOLEAN)
def invert_second_then_and(a: int, b: int) -> int:
    return a & (b ^ 1)


@operator(INTEGER, result=BOOLEAN, name="boolean_from_integer")
def boolean_from_integer(n: int) -> bool:
    return n != 0


@instruction(BOOLEAN)
def boolean_inh(m: Machine) -> None:
    if depth(m, BOOLEAN) >= 3:
        push(m, BOOLEAN, pop(m, BOOLEAN) & pop(m, BOOLEAN) & pop(m, BOOLEAN))


@instruction(BOOLEAN)
def boolean_buf(m: Machine) -> None:
    pass
