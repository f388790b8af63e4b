"""A program's error: an estimate of its mean squared error on new rows, raised by its cost."""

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
    """Fill each chosen program's row of `errors`, a column for each stretch of the data's rows.

    A row's residual is the one it would have if the weights were fitted without it. The variance of
    the predictions at `probes`, which are inputs near the data, counts too: it is large for a
    formula that fits the rows but runs wild between or beyond them.
    """
    rows, parts, longest = data.shape[1], errors.shape[1], 0
    for genome in chosen:
        longest = max(longest, offsets[genome + 1] - offsets[genome])
    values, probed = np.empty((longest + 1, rows)), np.empty((longest + 1, probes.shape[1]))
    for genome in chosen:
        code = genes[offsets[genome] : offsets[genome + 1]]
        target = terms.run(code, data, values, 0)
        terms.run(code, probes, probed, 0)
        for term in range(target):
            mean = _total(values[term]) / rows
            for i in range(probed.shape[1]):
                probed[term, i] -= mean
        factors = _cholesky(terms.with_target(values, target, data))
        variance = _total(_orthogonalise(factors, probed, target)) / probes.shape[1]
        leverages = _orthogonalise(factors, values, target + 1)
        factor = (1 + variance) * math.exp(min(cost(code, target, prices), 200.0)) / rows
        for part in range(parts):
            total = 0.0
            for i in range(part * rows // parts, (part + 1) * rows // parts):
                total += (values[target, i] / max(1 - 1 / rows - leverages[i], 1e-3)) ** 2
                total += NO_ERROR
            errors[genome, part] = total * factor


@numeric
def _total(row: Floats) -> float:
    total = 0.0
    for i in range(len(row)):
        total += row[i]
    return total


@numeric
def _cholesky(products: Floats) -> Floats:
    """Eliminate in place, leaving each variable's products with what the earlier ones leave."""
    for a in range(len(products) - 1):
        if products[a, a] > 0:
            for b in range(a + 1, len(products)):
                share = products[a, b] / products[a, a]
                for c in range(b, len(products)):
                    products[b, c] -= share * products[a, c]
    return products


@numeric
def _orthogonalise(factors: Floats, values: Floats, count: int) -> Floats:
    """Take from each of the first rows what earlier terms explain; return the leverages."""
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
