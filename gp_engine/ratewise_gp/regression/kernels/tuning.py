"""Tuning a program's constants and pruning its terms."""

import math

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import as_bits, as_float, pointer
from ratewise_gp.compiling.jit import numeric, numeric_kernel
from ratewise_gp.push.machine.items import CLOSE, FLOAT, KIND_SHIFT, float_item, kind_of
from ratewise_gp.regression.kernels import terms
from ratewise_gp.regression.kernels.bounds import repair
from ratewise_gp.regression.kernels.scoring import NO_ERROR, cost

_CLOSE = CLOSE << KIND_SHIFT


@numeric
def _stepped(code: Words, data: Floats, values: Floats, products: Floats, damping: float) -> Words:
    """Return the code after a Levenberg-Marquardt step, with the terms' weights projected out."""
    starts, target = terms.starts_of(code), len(products) - 1
    swept, trial = terms.regressed(products, target), code.copy()
    places, count, rows = np.empty_like(code), target + 1, data.shape[1]
    for term in range(target):
        for at in range(starts[term], starts[term + 1]):
            if kind_of(code[at]) == FLOAT and swept[term, target] != 0:
                nudge = 1e-7 * max(abs(as_float(code[at])), 0.1)
                trial[at] = as_bits(as_float(code[at]) + nudge)
                terms.run(trial[starts[term] : starts[term + 1]], data, values, count)
                trial[at], places[count - target - 1] = code[at], at
                slope, before = pointer(values, count * rows), pointer(values, term * rows)
                offset, factor = slope[0] - before[0], swept[term, target] / nudge
                for i in range(rows):
                    slope[i] = (slope[i] - before[i] - offset) * factor
                count += 1
    if count == target + 1:
        return trial[:0]
    products = terms.cross_products(values, count, products)
    swept = terms.regressed(products, target)
    for slot in range(target + 1, count):
        if swept[slot, slot] > 1e-9 * products[slot, slot]:
            swept[slot, slot] *= 1 + damping
        else:  # the weights make up for any change of this constant
            terms.leave_out(swept, slot)
    for slot in range(target + 1, count):
        if swept[slot, slot] > 0:
            terms.sweep(swept, slot)
    for slot in range(target + 1, count):
        at = places[slot - target - 1]
        trial[at] = float_item(as_float(code[at]) + swept[slot, target])
    return trial


@numeric
def _tune(
    code: Words, data: Floats, box: Floats, values: Floats, damping: float, steps: int
) -> Floats:
    """Improve the constants in place, and return the regression of the target on the terms."""
    products = terms.evaluate(code, data, values)
    target = len(products) - 1
    swept, is_current = terms.regressed(products, target), True
    for _ in range(steps):
        if not is_current:
            terms.evaluate(code, data, values)
        trial = _stepped(code, data, values, products, damping)
        if len(trial) == 0:
            break
        damping, is_current = damping * 10, True
        if repair(trial, box, np.empty_like(trial)) == len(trial):
            new_products = terms.evaluate(trial, data, values)
            new_swept = terms.regressed(new_products, target)
            is_current = new_swept[target, target] < swept[target, target]
            if is_current:
                products, swept, damping = new_products, new_swept, max(damping / 100, 1e-9)
                for at in range(len(code)):
                    code[at] = trial[at]
    return swept


@numeric
def _prune(code: Words, swept: Floats, rows: int, prices: Floats, most: int, kept: Words) -> int:
    """Drop terms, the least useful first, until all pay their way and fit in `most` genes."""
    starts, target = terms.starts_of(code), len(swept) - 1
    while True:
        worst, least, size = -1, np.inf, 0
        error = max(swept[target, target], 0.0) + NO_ERROR * rows
        for term in range(target):
            if swept[term, term] < 0:
                own = code[starts[term] : starts[term + 1]]
                rise = swept[term, target] ** 2 / -swept[term, term]
                worth = math.log1p(rise / error) / cost(own, 1, prices)
                size += len(own)
                if worth < least:
                    worst, least = term, worth
        if worst < 0 or (least > 1 and size <= most):
            break
        terms.sweep(swept, worst)
        terms.leave_out(swept, worst)
    size = 0
    for term in range(target):
        if swept[term, term] < 0:
            for at in range(starts[term] - 1, starts[term + 1]):
                kept[size] = code[at] if at >= starts[term] else _CLOSE
                size += 1
    return size


@numeric_kernel
def refine(
    genes: Words,
    offsets: Words,
    chosen: Words,
    data: Floats,
    box: Floats,
    prices: Floats,
    dampings: Floats,
    steps: int,
    refined: Words,
    sizes: Words,
) -> None:
    """Write each chosen genome, tuned and pruned, to its row of `refined`.

    A `close` goes before each term, so a row has room for twice the genes of a program.
    """
    room = refined.shape[1]
    code, values = np.empty(room, np.int64), np.empty((room + 2, data.shape[1]))
    for genome in chosen:
        own = code[: repair(genes[offsets[genome] : offsets[genome + 1]], box, code)]
        swept = _tune(own, data, box, values, dampings[genome], steps)
        sizes[genome] = _prune(own, swept, data.shape[1], prices, room // 2, refined[genome])
