"""A program's error: an estimate of its mean squared error on new rows, raised by its cost.

    error = mean((residual / (1 - leverage))^2) * (1 + variance) * exp(cost)

The first factor is the leave-one-out error (PRESS): each row's residual is the one that it would
have if the weights were fitted without it. `variance` is the mean leverage of the probes, which are
inputs near the data: it is large for a formula that fits the rows but runs wild between or beyond
them. `cost` is the sum of the genes' prices.
"""

import math

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import pointer
from ratewise_gp.compiling.jit import numeric, numeric_kernel
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine.items import CLOSE, FLOAT, INPUT, KINDS, kind_of
from ratewise_gp.regression.kernels import terms

# The mean squared error, for a target of variance 1, that is as good as none.
NO_ERROR = 1e-13
# These two keep the error finite, for a huge formula or a row that a term fits all by itself.
_HIGHEST_COST = 200.0
_LEAST_FREEDOM = 1e-3  # the lowest 1 - leverage

# What a gene costs, in twice the log likelihood. The freer a function is to fit noise, the more.
_PRICES = {"add": 0.5, "subtract": 0.5, "mult": 0.5, "div": 2.0, "square": 1.0, "sqrt": 2.0}
_PRICES |= {"log": 2.0, "exp": 5.0, "tanh": 5.0, "sin": 9.0, "cos": 9.0}


def prices_for(inputs: int, rows: int) -> Floats:
    """Return each kind of gene's price, and a term's as that of `close`.

    As in the Bayesian information criterion, a number costs more in a longer table.
    """
    prices = np.zeros(KINDS)
    for name, price in _PRICES.items():
        prices[INSTRUCTIONS[f"float_{name}"].opcode] = price
    prices[INPUT], prices[[FLOAT, CLOSE]] = math.log(1 + inputs), math.log(rows)
    return prices / rows


@numeric
def cost(code: Words, term_count: int, prices: Floats) -> float:
    """Return by how much the logarithm of the squared error must fall to pay for this code."""
    total: float = prices[CLOSE] * term_count
    for gene in code:
        total += prices[kind_of(gene)]
    return total


@numeric_kernel
def score(
    genes: Words,
    offsets: Words,
    chosen: Words,
    data: Floats,
    probes: Floats,
    prices: Floats,
    errors: Floats,
) -> None:
    """Fill each chosen program's row of `errors`, a column for each group of the data's rows."""
    rows, groups, longest = data.shape[1], errors.shape[1], 0
    for genome in chosen:
        longest = max(longest, offsets[genome + 1] - offsets[genome])
    values, probed = np.empty((longest + 1, rows)), np.empty((longest + 1, probes.shape[1]))
    for genome in chosen:
        code = genes[offsets[genome] : offsets[genome + 1]]
        term_count = target = terms.run(code, data, values, 0)  # the target follows the terms
        terms.run(code, probes, probed, 0)
        for term in range(term_count):  # the probes are centred on the data's means
            mean = _total(values[term]) / rows
            for i in range(probed.shape[1]):
                probed[term, i] -= mean
        factors = _cholesky(terms.with_target(values, term_count, data))
        variance = _total(_orthogonalise(factors, probed, term_count)) / probes.shape[1]
        # This leaves the residuals in the target's row. The intercept adds 1 / rows to a leverage.
        leverages = _orthogonalise(factors, values, term_count + 1)
        factor = (
            (1 + variance) * math.exp(min(cost(code, term_count, prices), _HIGHEST_COST)) / rows
        )
        for group in range(groups):
            total = 0.0
            for i in range(group * rows // groups, (group + 1) * rows // groups):
                total += (values[target, i] / max(1 - 1 / rows - leverages[i], _LEAST_FREEDOM)) ** 2
                total += NO_ERROR
            errors[genome, group] = total * factor


@numeric
def _total(row: Floats) -> float:
    total = 0.0
    for i in range(len(row)):
        total += row[i]
    return total


@numeric
def _cholesky(products: Floats) -> Floats:
    """Factorise in place, without square roots (LDL').

    Row a then has, from the diagonal on, the products of the later variables with that part of
    variable a which the earlier ones do not explain.
    """
    for a in range(len(products) - 1):
        if products[a, a] > 0:
            for b in range(a + 1, len(products)):
                share = products[a, b] / products[a, a]
                for c in range(b, len(products)):
                    products[b, c] -= share * products[a, c]
    return products


@numeric
def _orthogonalise(factors: Floats, values: Floats, count: int) -> Floats:
    """Take from each of the first `count` rows what earlier terms explain (Gram-Schmidt).

    Return each case's leverage: the sum of its squares in the terms, once they are orthonormal.
    """
    rows = values.shape[1]
    leverages = np.zeros(rows)
    for a in range(len(factors) - 1):
        if factors[a, a] > 0:
            own, inverse = pointer(values, a * rows), 1 / factors[a, a]
            for i in range(rows):
                leverages[i] += own[i] * own[i] * inverse
            for b in range(a + 1, count):
                other, share = pointer(values, b * rows), factors[a, b] * inverse
                for i in range(rows):
                    other[i] -= share * own[i]
    return leverages
