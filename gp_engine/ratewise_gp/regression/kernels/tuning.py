"""Tuning a program's constants and pruning its terms."""

import math

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import as_bits, as_float, pointer
from ratewise_gp.compiling.jit import inline, numeric, numeric_kernel
from ratewise_gp.push.machine.items import FLOAT, float_item, kind_of
from ratewise_gp.regression.kernels import terms
from ratewise_gp.regression.kernels.bounds import repair
from ratewise_gp.regression.kernels.scoring import NO_ERROR, cost

# A derivative is a forward difference, over this share of the constant or of the least size.
_NUDGE, _LEAST_NUDGED_SIZE = 1e-7, 0.1
# A constant stays as it is if the weights can make up for all but this share of its effect.
_LEAST_OWN_EFFECT = 1e-9
_LEAST_DAMPING = 1e-9


@numeric
def _derivatives(code: Words, data: Floats, values: Floats, swept: Floats) -> Words:
    """Write, after the target's row of `values`, the fit's derivative by each inner constant.

    Return where in the code those constants are. Terms without weight are passed over.
    """
    starts, target = terms.starts_of(code), len(swept) - 1
    nudged, places, count, rows = code.copy(), np.empty_like(code), 0, data.shape[1]
    for term in range(target):
        weight = swept[term, target]
        for at in range(starts[term], starts[term + 1]):
            if kind_of(code[at]) == FLOAT and weight != 0:
                row = target + 1 + count
                nudge = _NUDGE * max(abs(as_float(code[at])), _LEAST_NUDGED_SIZE)
                nudged[at] = as_bits(as_float(code[at]) + nudge)
                terms.run(nudged[starts[term] : starts[term + 1]], data, values, row)
                nudged[at] = code[at]
                slope, before = pointer(values, row * rows), pointer(values, term * rows)
                # `before` is centred and the new row is not. Any constant may be taken off, as the
                # intercept absorbs it, and this one leaves a small number that keeps its digits.
                offset, factor = slope[0] - before[0], weight / nudge
                for i in range(rows):
                    slope[i] = (slope[i] - before[i] - offset) * factor
                places[count] = at
                count += 1
    return places[:count]


@numeric
def _stepped(code: Words, data: Floats, values: Floats, products: Floats, damping: float) -> Words:
    """Return the code after a Levenberg-Marquardt step, or no code if there is nothing to tune.

    The step is the regression of the target on the derivatives, with the terms in it too, so that
    the weights follow the constants (variable projection).
    """
    target, trial = len(products) - 1, code.copy()
    places = _derivatives(code, data, values, terms.regressed(products, target))
    if len(places) == 0:
        return trial[:0]
    first, end = target + 1, target + 1 + len(places)  # the derivatives' rows
    products = terms.cross_products(values, end, products)
    swept = terms.regressed(products, target)
    for row in range(first, end):
        if swept[row, row] > _LEAST_OWN_EFFECT * products[row, row]:
            swept[row, row] *= 1 + damping
        else:
            terms.leave_out(swept, row)
    for row in range(first, end):
        if swept[row, row] > 0:
            terms.sweep(swept, row)
    for row in range(first, end):
        at = places[row - first]
        trial[at] = float_item(as_float(code[at]) + swept[row, target])
    return trial


@numeric
def _tune(
    code: Words, data: Floats, box: Floats, values: Floats, damping: float, steps: int
) -> Floats:
    """Improve the constants in place, and return the regression of the target on the terms.

    A step is taken if the formula stays defined and its error falls. The damping is then a tenth
    of what it was, and otherwise ten times that.
    """
    products = terms.evaluate(code, data, values)
    target = len(products) - 1
    swept, values_are_current = terms.regressed(products, target), True
    for _ in range(steps):
        if not values_are_current:  # they are those of a trial that failed
            terms.evaluate(code, data, values)
        trial = _stepped(code, data, values, products, damping)
        if len(trial) == 0:
            break
        damping, values_are_current = damping * 10, True
        if repair(trial, box, np.empty_like(trial)) == len(trial):
            new_products = terms.evaluate(trial, data, values)
            new_swept = terms.regressed(new_products, target)
            if new_swept[target, target] < swept[target, target]:
                products, swept = new_products, new_swept
                damping = max(damping / 100, _LEAST_DAMPING)
                for at in range(len(code)):
                    code[at] = trial[at]
            else:
                values_are_current = False
    return swept


@numeric
def _prune(code: Words, swept: Floats, rows: int, prices: Floats, most: int) -> None:
    """Take terms out of the regression until all pay their way and fit in `most` genes.

    This is backward elimination. A term pays if, without it, the logarithm of the squared error
    would rise by more than the term costs.
    """
    starts, target = terms.starts_of(code), len(swept) - 1
    while True:
        worst, least_worth, size = -1, np.inf, 0
        error = max(swept[target, target], 0.0) + NO_ERROR * rows
        for term in range(target):
            if _is_in(swept, term):
                own = code[starts[term] : starts[term + 1]]
                rise = swept[term, target] ** 2 / -swept[term, term]
                worth = math.log1p(rise / error) / cost(own, 1, prices)
                size += len(own)
                if worth < least_worth:
                    worst, least_worth = term, worth
        if worst < 0 or (least_worth > 1 and size <= most):
            break
        terms.sweep(swept, worst)
        terms.leave_out(swept, worst)


@numeric
def _write_genome(code: Words, swept: Floats, genome: Words) -> int:
    """Write the terms that are in the regression, each after `NEW_TERM`, and return the size."""
    starts, size = terms.starts_of(code), 0
    for term in range(len(swept) - 1):
        if _is_in(swept, term):
            genome[size] = terms.NEW_TERM
            size += 1
            for at in range(starts[term], starts[term + 1]):
                genome[size] = code[at]
                size += 1
    return size


@inline
def _is_in(swept: Floats, term: int) -> bool:
    """Sweeping a term into the regression makes its diagonal element negative."""
    return bool(swept[term, term] < 0)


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

    A `NEW_TERM` goes before each term, so a row has room for twice the genes of a program.
    """
    room = refined.shape[1]
    code, values = np.empty(room, np.int64), np.empty((room + 2, data.shape[1]))
    for genome in chosen:
        own = code[: repair(genes[offsets[genome] : offsets[genome + 1]], box, code)]
        swept = _tune(own, data, box, values, dampings[genome], steps)
        _prune(own, swept, data.shape[1], prices, room // 2)
        sizes[genome] = _write_genome(own, swept, refined[genome])
