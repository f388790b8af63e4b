"""From a fitted program to a formula in the table's own units, with no needless digits."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.formulas.computing import compute
from ratewise_gp.formulas.expressions import Expression, trees
from ratewise_gp.formulas.simplifying import render
from ratewise_gp.formulas.writing import EXACT_DIGITS
from ratewise_gp.push.encoding import Data
from ratewise_gp.regression.kernels.terms import term_values
from ratewise_gp.regression.scaling import Scale, root_mean_square, scaled

# Neither matches within a name such as x1, within another number, or in a power.
_NUMBER = re.compile(r"(?<![\w.^])\d[\d.]*(?:e[+-]\d+)?")
_FACTOR_OF_ONE = re.compile(r"(?<![\w.^])(?<!e[+-])1\*")
_ALLOWED_RISE = 0.002  # of the error, by all rounding together
_ALLOWED_ERROR = 2e-7  # of the target's spread, likewise
_ROWS_FOR_ROUNDING = 2000


def least_squares(columns: Floats, target: Floats) -> tuple[Floats, float]:
    """Return the weight of each row of `columns`, and the intercept."""
    means, spreads = columns.mean(axis=1), columns.std(axis=1)
    spreads[spreads == 0] = 1.0
    standard = (columns.T - means) / spreads
    weights = np.linalg.lstsq(standard, target - target.mean(), rcond=None)[0] / spreads
    return weights, float(target.mean() - weights @ means)


def formula_of(
    code: Words,
    scales: Sequence[Scale],
    table: Floats,
    known: Floats,
    is_indicator: Sequence[bool] = (),
) -> str:
    """Write the weighted terms, for a `table` with a row for each input and then the target.

    The formula must also be defined at the `known` inputs. An indicator is an input of 0 or 1.
    """
    weights, intercept = least_squares(term_values(code, scaled(table[:-1], scales)), table[-1])
    indicators = {f"in{i}" for i, own in enumerate(is_indicator, 1) if own}
    summands: list[Expression] = [
        ("float_mult", weight, _in_units(_linear_in(indicators, tree), scales))
        for weight, tree in zip(weights.tolist(), trees(Data().genes(code)), strict=True)
    ]
    # A shifted input stays in brackets, as multiplying it out would cancel most digits.
    names = [
        f"(x{i} {'-' if origin > 0 else '+'} {abs(origin):.17g})" if origin else f"x{i}"
        for i, origin in enumerate((scale.origin for scale in scales), 1)
    ]
    # The rows at which some input is lowest or highest, where rounding could leave a domain.
    extremes = known[:, np.unique([known.argmin(axis=1), known.argmax(axis=1)])]
    text = render([*summands, intercept], names, exact=True)
    return _rounded(text, table[:, :_ROWS_FOR_ROUNDING], extremes)


def _linear_in(indicators: set[str], tree: Expression) -> Expression:
    """Write each function f of a single indicator i as f(0) + (f(1) - f(0))*i."""
    if not isinstance(tree, tuple):
        return tree
    inputs = _inputs_of(tree)
    if len(inputs) == 1 and inputs <= indicators:
        [name] = inputs
        number = int(name[2:])
        text = render([tree], [f"x{i + 1}" for i in range(number)], exact=True)
        low, high = compute(text, np.tile([0.0, 1.0], (number, 1))).tolist()
        if np.isfinite(high - low):
            return ("float_add", low, ("float_mult", high - low, name))
    return (tree[0], *(_linear_in(indicators, operand) for operand in tree[1:]))


def _inputs_of(tree: Expression) -> set[str]:
    if isinstance(tree, tuple):
        return {name for operand in tree[1:] for name in _inputs_of(operand)}
    return {tree} if isinstance(tree, str) else set()


def _in_units(tree: Expression, scales: Sequence[Scale]) -> Expression:
    """Divide each input by its unit, as the search saw it."""
    if isinstance(tree, tuple):
        return (tree[0], *(_in_units(operand, scales) for operand in tree[1:]))
    if isinstance(tree, str):
        return ("float_div", tree, scales[int(tree[2:]) - 1].unit)
    return tree


def _rounded(formula: str, table: Floats, extremes: Floats) -> str:
    """Give each number in turn the fewest digits that keep the error within a rising allowance."""

    def error(text: str) -> float:
        return root_mean_square(compute(text, table[:-1]) - table[-1])

    def is_defined(text: str) -> bool:
        return not np.isnan(compute(text, extremes)).any()

    exact, spread = error(formula), root_mean_square(table[-1] - table[-1].mean())
    allowance = _ALLOWED_RISE * exact + _ALLOWED_ERROR * spread
    places = [found.span() for found in _NUMBER.finditer(formula)]
    # From the last to the first, so that a change does not move the places still to come.
    for turn, (begin, end) in enumerate(reversed(places), 1):
        bound = exact + allowance * turn / len(places)
        trials = _shortenings(formula[:begin], float(formula[begin:end]), formula[end:])
        good = (trial for trial in trials if error(trial) <= bound and is_defined(trial))
        formula = next(good, formula)
    return _FACTOR_OF_ONE.sub("", formula)


def _shortenings(before: str, value: float, after: str) -> Iterator[str]:
    """Yield a formula with one number ever less rounded. A last summand may go altogether."""
    if before.endswith((" + ", " - ")) and after[:1] in ("", ")"):
        yield before[: -len(" + ")] + after
    for digits in range(1, EXACT_DIGITS):
        yield before + _written(value, digits) + after


def _written(value: float, digits: int) -> str:
    """Round to that many digits, and write 1200 where 1.2e+03 would be longer."""
    short = float(f"{value:.{digits}g}")
    return min(f"{short:.{max(digits, 6)}g}", f"{short:.15g}", key=len)
