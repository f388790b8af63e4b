"""Products: a power law, times powers of a few factors such as 1 - v/c or sin(k*x).

    log|y| = c + sum of a_i log|x_i| + sum of b_j log|shape_j(scale_j * argument_j)|

That is linear in all but the factors, which are found one by one, or two at once.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import SYMPY, Expr
from ratewise_gp.regression.direct.factors import Factor, Factors
from ratewise_gp.regression.direct.library import (
    EXPONENTIAL,
    Problem,
    exact,
)
from ratewise_gp.regression.direct.screening import triangular

_SINGLES, _PAIRS, _EXTENSIONS, _WITH_SIMPLE = 7, 3, 2, 2  # how many of each are proposed
_EXTENDED = 2  # of the best single factors, that get a second one
_HIGHEST_EXPONENT = 24.0  # SymPy would work out 2^(10^12)
_SPARE_ROWS = 3  # beyond the number of constants
_SIGNIFICANT = 4.0  # an F statistic


class Products:
    """The search on one problem's rows. Its methods are called in the order that they have here."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._fit = problem, Factors(problem)
        self._tuned: list[Factor] = []  # the best single factors

    def power_law(self) -> Iterator[Expr]:
        if self._has_room(0):
            yield (law := self._expression([]))
            yield law + self._problem.free(1e-3 * self._problem.target.std())

    def with_one_factor(self) -> Iterator[Expr]:
        if self._has_room(1):
            self._tuned = self._fit.next_factors([])
            yield from self._proposals([[factor] for factor in self._tuned], _SINGLES)

    def with_more_factors(self) -> Iterator[Expr]:
        if not (self._tuned and self._has_room(2)):
            return
        pairs = self._fit.pairs(self._tuned)
        yield from self._proposals(pairs, _PAIRS)
        for start in [[factor] for factor in self._tuned[:_EXTENDED]] + pairs[: self._has_room(3)]:
            longer = [[*start, factor] for factor in self._fit.next_factors(start)]
            yield from self._proposals(longer, _EXTENSIONS)

    def _proposals(self, ranked: list[list[Factor]], count: int) -> Iterator[Expr]:
        """Yield the first products, and those that fit best with whole and half exponents.

        In noise, free exponents let many wrong factors fit as well as the right ones.
        """
        yield from map(self._expression, ranked[:count])
        simple = [(*self._with_simple_exponents(factors), factors) for factors in ranked]
        for _, exponents, factors in sorted(simple, key=lambda trial: trial[0])[:_WITH_SIMPLE]:
            yield self._expression(factors, exponents)

    def _with_simple_exponents(self, factors: Sequence[Factor]) -> tuple[float, Floats]:
        """Round the exponents one by one, the factors' first. Return the length and them."""
        columns = self._fit.columns(factors) * self._fit.weights
        triangle = triangular(np.vstack([columns, self._fit.goal]).T)
        exponents, error = np.zeros(len(columns)), float(triangle[-1, -1] ** 2) + 1e-300
        is_rounded = [
            False,
            *[True] * len(self._fit.logged),
            *(f.shape is not EXPONENTIAL for f in factors),
        ]
        for at in reversed(range(len(columns))):  # back substitution: Babai's nearest plane
            left = triangle[at, -1] - triangle[at, at + 1 : -1] @ exponents[at + 1 :]
            best = np.nan_to_num(left / triangle[at, at], posinf=0, neginf=0)
            exponents[at] = np.round(2 * best) / 2 if is_rounded[at] else best
            error += (left - triangle[at, at] * exponents[at]) ** 2
        price = sum(map(self._fit.price, factors)) + np.log1p(np.abs(exponents[is_rounded])).sum()
        return len(self._fit.goal) / 2 * math.log(error) + price, exponents[1:]

    def prefactors(self) -> list[tuple[Expr, Floats]]:
        """Return what may stand before a bracket, with its values on all the problem's rows.

        First come the inputs on which the logarithm depends in a straight line, with their powers.
        Then the same with the best factor.
        """
        problem, logs = (
            self._problem,
            self._fit.powers[1:] - self._fit.powers[1:].mean(axis=1)[:, None],
        )
        pairs = [(a, b) for a in range(len(logs)) for b in range(a + 1)]
        if not pairs or len(self._fit.target) < 2 * (len(pairs) + len(self._fit.powers)):
            return []
        curves = np.array([logs[a] * logs[b] for a, b in pairs])
        weights, least = self._fit.solve(np.vstack([self._fit.powers, curves]))
        expression, values = sympy.S.One, np.ones(len(problem.target))
        for at, i in enumerate(self._fit.logged):
            _, error = self._fit.solve(
                np.vstack([self._fit.powers, curves[[at not in p for p in pairs]]])
            )
            rise = (error / least - 1) * (len(self._fit.target) - len(weights)) / len(logs)
            power = exact(
                weights[1 + at] if problem.symbols[i].is_positive else round(weights[1 + at])
            )
            is_simple = abs(weights[1 + at] - power) < 0.1 and abs(power) < _HIGHEST_EXPONENT
            if rise < _SIGNIFICANT and is_simple:
                expression *= problem.symbols[i] ** power
                values = values * problem.inputs[i] ** float(power)
        found = [(expression, values)]
        for factor in [tuned for tuned in self._tuned[:_SINGLES] if not tuned.is_free][:1]:
            weight = self._fit.solve(self._fit.columns([factor]))[0][-1]
            base = factor.values(problem.inputs)
            power = exact(weight if base.min() > 0 else round(weight))
            if 0 < abs(power) < _HIGHEST_EXPONENT:
                bracket = self._bracket(factor) ** power
                found.append((expression * bracket, values * base ** float(power)))
        return found

    def _has_room(self, factors: int) -> bool:
        return len(self._fit.target) >= len(self._fit.powers) + 2 * factors + _SPARE_ROWS - (
            not factors
        )

    def _bracket(self, factor: Factor, times: Expr = 1) -> Expr:
        scale = self._problem.free(factor.scale * times) if factor.is_free else factor.scale
        z = scale * factor.argument.of(self._problem.symbols) ** exact(factor.power)
        phase = self._problem.free(1e-3) if factor.shape.is_wave and factor.is_free else 0
        return factor.shape.function(z + phase, SYMPY)

    def _expression(self, factors: Sequence[Factor], given: Floats | None = None) -> Expr:
        """Write the product. What takes both signs can only have a whole power."""
        problem = self._problem
        exponents = (
            self._fit.solve(self._fit.columns(factors))[0][1:] if given is None else given
        ).tolist()
        bases = [(problem.symbols[i], self._fit.inputs[i]) for i in self._fit.logged]
        parts, logarithm, signs = [], np.zeros(len(self._fit.target)), np.sign(self._fit.target)
        for factor, exponent in zip(factors, exponents[len(bases) :], strict=True):
            if factor.shape is EXPONENTIAL:
                parts.append(self._bracket(factor, exponent))
                logarithm += exponent * factor.logarithm(self._fit.inputs)
                exponents.remove(exponent)
            else:
                bases.append((self._bracket(factor), factor.values(self._fit.inputs)))
        is_any_power = "^" in problem.operators and given is None
        for (base, values), exponent in zip(bases, exponents, strict=True):
            exponent = min(max(exponent, -_HIGHEST_EXPONENT), _HIGHEST_EXPONENT)
            if values.max() < 0:
                base, values = -base, -values
            if values.min() < 0 or not {"^", "sqrt"} & problem.operators:
                power = sympy.Integer(round(exponent))
                signs = signs * np.sign(values) ** (power.p % 2)
            else:
                power = problem.free(exponent) if is_any_power else exact(exponent)
            parts.append(base**power)
            logarithm += float(power) * np.log(np.abs(values))
        shares = self._fit.weights**2
        size = np.exp(np.average(np.log(np.abs(self._fit.target)) - logarithm, weights=shares))
        return sympy.Mul(problem.free(math.copysign(size, signs @ shares)), *parts)
