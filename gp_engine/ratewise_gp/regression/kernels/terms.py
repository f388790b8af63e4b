"""Every float that a program leaves on the stack is a term, and least squares weighs the terms.

Three arrays recur here and in the other kernels:

    values     a row for each term, then the target, then any scratch rows; a column per case
    products   the dot products of those rows, once each is centred
    swept      `products` after `sweep` has brought the terms into the regression
"""

from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Call, Pointer, as_float, jump_table, pointer
from ratewise_gp.compiling.jit import named, numeric, numeric_kernel, routine
from ratewise_gp.push.instructions import FLOAT_ARITHMETIC, INSTRUCTIONS
from ratewise_gp.push.machine.items import CLOSE, FLOAT, INPUT, kind_of
from ratewise_gp.push.running.vectorised import ARITY
from ratewise_gp.regression.kernels.bounds import OPERATORS
from ratewise_gp.values.words import KIND_SHIFT, PAYLOAD

# In a genome, this gene goes before each term. It is Push's `close`.
NEW_TERM = CLOSE << KIND_SHIFT

# A term that keeps less of its spread than this, beside a constant or the other terms, is left out.
_NEGLIGIBLE = 1e-8
_TINY = 1e-100  # and so is one this small, whose inverse could overflow


def _loop(name: str) -> Call:
    """Apply an instruction to whole columns. Bounds take the place of Push's limits here."""
    function = FLOAT_ARITHMETIC[name].function

    def unary(top: Pointer, count: int) -> None:
        for i in range(count):
            top[i] = function(top[i])

    def binary(top: Pointer, count: int) -> None:
        for i in range(count):
            top[i] = function(top[i], top[count + i])

    loop: Any = unary if FLOAT_ARITHMETIC[name].arity == 1 else binary
    return routine(named(f"unlimited_{name}", loop)), ()


_LOOPS = {INSTRUCTIONS[name].opcode: _loop(name) for name in OPERATORS}
_execute = jump_table(_LOOPS, default=next(iter(_LOOPS.values())))


@routine
def run(code: Words, data: Floats, values: Floats, height: int) -> int:
    """Run repaired code with the rows of `values` as its stack, and return the new height."""
    rows = data.shape[1]
    for gene in code:
        kind = kind_of(gene)
        height += 1 - ARITY[kind]
        top = pointer(values, (height - 1) * rows)
        if kind == FLOAT:
            for i in range(rows):
                top[i] = as_float(gene)
        elif kind == INPUT:
            column = pointer(data, (gene & PAYLOAD) * rows)
            for i in range(rows):
                top[i] = column[i]
        else:
            _execute(kind, (top, rows))
    return height


@numeric
def starts_of(code: Words) -> Words:
    """Return where each term's code starts, and then where the last one ends."""
    starts, height = np.empty(len(code) + 1, np.int64), 0
    for at in range(len(code)):
        arity = ARITY[kind_of(code[at])]
        if arity == 0:
            starts[height] = at
        height += 1 - arity
    starts[height] = len(code)
    return starts[: height + 1]


@numeric
def cross_products(values: Floats, count: int, known: Floats) -> Floats:
    """Centre the first `count` rows, and return their dot products.

    `known` has the products of some leading rows, which are centred already.
    """
    products, rows = np.empty((count, count)), values.shape[1]
    for a in range(count):
        own = pointer(values, a * rows)
        if a >= len(known):
            _centre(own, rows)
        for b in range(a + 1):
            other, total = pointer(values, b * rows), 0.0
            if a < len(known):
                total = known[a, b]
            else:
                for i in range(rows):
                    total += own[i] * other[i]
            products[a, b] = products[b, a] = total
    return products


@numeric
def _centre(row: Pointer, count: int) -> None:
    """Subtract the mean. A row that is all but constant becomes zeros."""
    total = squares = 0.0
    for i in range(count):
        total += row[i]
        squares += row[i] * row[i]
    mean = total / count
    varies = squares - total * mean > _NEGLIGIBLE * squares + _TINY
    for i in range(count):
        row[i] = row[i] - mean if varies else 0.0


@numeric
def sweep(products: Floats, pivot: int) -> None:
    """Bring a variable into the regression, or take it out (Goodnight's sweep operator).

    Between a variable that is in and one that is not, the matrix then holds a coefficient; among
    those that are not, the residuals' products; and among those that are, minus the inverse.
    """
    inverse = 1 / products[pivot, pivot]
    for a in range(len(products)):
        if a != pivot:
            factor = products[a, pivot] * inverse
            for b in range(len(products)):
                products[a, b] -= factor * products[pivot, b]
            products[a, pivot] = factor
    for a in range(len(products)):
        products[pivot, a] = products[a, pivot]
    products[pivot, pivot] = -inverse


@numeric
def regressed(products: Floats, terms: int) -> Floats:
    """Sweep the first variables. The row and column of one that adds nothing become zeros."""
    swept = products.copy()
    for term in range(terms):
        if swept[term, term] > _NEGLIGIBLE * products[term, term]:
            sweep(swept, term)
        else:
            leave_out(swept, term)
    return swept


@numeric
def leave_out(swept: Floats, variable: int) -> None:
    """Erase a variable that is not in the regression, so that it never enters."""
    for other in range(len(swept)):
        swept[variable, other] = swept[other, variable] = 0.0


@numeric
def evaluate(code: Words, data: Floats, values: Floats) -> Floats:
    """Fill `values` with the terms and then the target, and return their products."""
    return with_target(values, run(code, data, values, 0), data)


@numeric
def with_target(values: Floats, terms: int, data: Floats) -> Floats:
    """Put the target, which is the last row of `data`, after the terms; return their products."""
    for i in range(data.shape[1]):
        values[terms, i] = data[len(data) - 1, i]
    return cross_products(values, terms + 1, np.empty((0, 0)))


@numeric_kernel
def term_values(code: Words, data: Floats) -> Floats:
    """Return a row of values for each term."""
    values = np.empty((len(code), data.shape[1]))
    return values[: run(code, data, values, 0)]
