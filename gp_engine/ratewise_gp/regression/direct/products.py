"""Products: a power law, times powers of a few factors such as 1 - v/c or sin(k*x).

    log|y| = c + sum of a_i log|x_i| + sum of b_j log|shape_j(scale_j * argument_j)|

That is linear in all but the factors, which are found one by one, or two at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.regression.direct.library import (
    BINOMIALS,
    EXPONENTIAL,
    LOGARITHM,
    NUMPY,
    SHAPES,
    SYMPY,
    WAVES,
    Argument,
    Problem,
    Shape,
    exact,
)
from ratewise_gp.regression.direct.screening import Residuals, orthonormal, squares, triangular
from ratewise_gp.regression.judging import prices

_SCREENED, _CLIMBS = 1500, 2  # the monomials tried as arguments, and the steps beyond them
_SIMPLEST, _LIKELIEST = 24, 12  # the arguments that meet every shape
_WAVE_ARGUMENTS, _FREE_WAVE_ARGUMENTS, _PAIRED_ARGUMENTS = 700, 60, 250
_PLAIN_SCALES = (sympy.S.One, sympy.Integer(2), sympy.S.Half, sympy.pi, 2 * sympy.pi)
# Free scales start from these values of z at the argument's largest size.
_REACHES = np.array([0.1, 0.3, 0.6, 0.9, 0.99, 1.5, 3, 6, 15, 50])
_WAVE_REACHES = np.geomspace(0.7, 40, 36)
_ZOOMED, _ZOOMS = 4, (0.3, 0.1, 0.03, 0.01, 0.003)
_SINGLES, _PAIRS, _EXTENSIONS, _WITH_SIMPLE = 7, 3, 2, 2  # how many of each are proposed
_RANKED_PAIRS, _EXTENDED = 100, 2
_HIGHEST_EXPONENT = 24.0  # SymPy would work out 2^(10^12)
_SPARE_ROWS = 3  # beyond the number of constants
_SIGNIFICANT = 4.0  # an F statistic


@dataclass(frozen=True)
class Factor:
    shape: Shape
    argument: Argument
    power: float
    scale: Any  # a float is free, and a SymPy number exact

    def logarithm(self, inputs: Floats) -> Floats:
        return _logarithm(self.shape, self._z(inputs))

    def values(self, inputs: Floats) -> Floats:
        return np.asarray(self.shape.function(self._z(inputs), NUMPY))

    def _z(self, inputs: Floats) -> Floats:
        return np.asarray(float(self.scale) * self.argument.of(inputs) ** self.power)

    @property
    def is_free(self) -> bool:
        return isinstance(self.scale, float)


class Products:
    """The search on one problem's rows, less those whose target is 0."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        kept = problem.target != 0
        self._inputs, self._target = problem.inputs[:, kept], problem.target[kept]
        # Noise swamps the logarithm of a small target, so such a row weighs less.
        typical = math.sqrt(np.mean(problem.target**2)) / 2
        self._weights = (
            problem.scales[kept] * np.abs(self._target) / np.hypot(self._target, typical)
        )
        self._logged = [i for i, row in enumerate(self._inputs) if row.all()]
        self._powers = np.vstack([np.ones(kept.sum()), np.log(np.abs(self._inputs[self._logged]))])
        self._goal = np.log(np.abs(self._target)) * self._weights
        self._values = cache(lambda argument: argument.of(self._inputs))
        self._tuned: list[Factor] = []
        self._likely: list[Argument] = []

    def power_law(self) -> Iterator[Expr]:
        if self._has_room(0):
            yield (law := self._expression([]))
            yield law + self._problem.free(1e-3 * self._problem.target.std())

    def with_one_factor(self) -> Iterator[Expr]:
        if self._has_room(1):
            self._tuned = self._next_factors([])
            yield from self._proposals([[own] for own in self._tuned], _SINGLES)

    def with_more_factors(self) -> Iterator[Expr]:
        if not (self._tuned and self._has_room(2)):
            return
        pairs = self._pairs()
        yield from self._proposals(pairs, _PAIRS)
        for start in [[own] for own in self._tuned[:_EXTENDED]] + pairs[: self._has_room(3)]:
            longer = [[*start, factor] for factor in self._next_factors(start)]
            yield from self._proposals(longer, _EXTENSIONS)

    def _proposals(self, ranked: list[list[Factor]], count: int) -> Iterator[Expr]:
        """Yield the first products, and those that fit best with whole and half exponents.

        In noise, free exponents let many wrong factors fit as well as the right ones.
        """
        yield from map(self._expression, ranked[:count])
        simple = [(*self._with_simple_exponents(factors), factors) for factors in ranked]
        for _, exponents, factors in sorted(simple, key=lambda own: own[0])[:_WITH_SIMPLE]:
            yield self._expression(factors, exponents)

    def _with_simple_exponents(self, factors: Sequence[Factor]) -> tuple[float, Floats]:
        """Round the exponents one by one, the factors' first. Return the length and them."""
        columns = self._columns(factors) * self._weights
        triangle = triangular(np.vstack([columns, self._goal]).T)
        exponents, error = np.zeros(len(columns)), float(triangle[-1, -1] ** 2) + 1e-300
        is_rounded = [
            False,
            *[True] * len(self._logged),
            *(f.shape is not EXPONENTIAL for f in factors),
        ]
        for at in reversed(range(len(columns))):  # back substitution: Babai's nearest plane
            left = triangle[at, -1] - triangle[at, at + 1 : -1] @ exponents[at + 1 :]
            best = np.nan_to_num(left / triangle[at, at], posinf=0, neginf=0)
            exponents[at] = np.round(2 * best) / 2 if is_rounded[at] else best
            error += (left - triangle[at, at] * exponents[at]) ** 2
        price = sum(map(self._price, factors)) + np.log1p(np.abs(exponents[is_rounded])).sum()
        return len(self._goal) / 2 * math.log(error) + price, exponents[1:]

    def _price(self, factor: Factor) -> float:
        scale = math.log(len(self._goal)) if factor.is_free else prices.of_number(factor.scale)
        return self._problem.price(factor.argument) + factor.shape.price + scale

    def prefactors(self) -> list[tuple[Expr, Floats]]:
        """Return what may stand before a bracket, with its values on all the problem's rows.

        First come the inputs on which the logarithm depends in a straight line, with their powers.
        Then the same with the best factor.
        """
        problem, logs = self._problem, self._powers[1:] - self._powers[1:].mean(axis=1)[:, None]
        pairs = [(a, b) for a in range(len(logs)) for b in range(a + 1)]
        if not pairs or len(self._target) < 2 * (len(pairs) + len(self._powers)):
            return []
        curves = np.array([logs[a] * logs[b] for a, b in pairs])
        weights, least = self._solve(np.vstack([self._powers, curves]))
        expression, values = sympy.S.One, np.ones(len(problem.target))
        for at, i in enumerate(self._logged):
            _, error = self._solve(np.vstack([self._powers, curves[[at not in p for p in pairs]]]))
            rise = (error / least - 1) * (len(self._target) - len(weights)) / len(logs)
            power = exact(
                weights[1 + at] if problem.symbols[i].is_positive else round(weights[1 + at])
            )
            is_simple = abs(weights[1 + at] - power) < 0.1 and abs(power) < _HIGHEST_EXPONENT
            if rise < _SIGNIFICANT and is_simple:
                expression *= problem.symbols[i] ** power
                values = values * problem.inputs[i] ** float(power)
        found = [(expression, values)]
        for factor in [own for own in self._tuned[:_SINGLES] if not own.is_free][:1]:
            weight = self._solve(self._columns([factor]))[0][-1]
            base = factor.values(problem.inputs)
            if (
                0
                < abs(power := exact(weight if base.min() > 0 else round(weight)))
                < _HIGHEST_EXPONENT
            ):
                bracket = self._bracket(factor) ** power
                found.append((expression * bracket, values * base ** float(power)))
        return found

    def _has_room(self, factors: int) -> bool:
        return len(self._target) >= len(self._powers) + 2 * factors + _SPARE_ROWS - (not factors)

    def _columns(self, factors: Sequence[Factor]) -> Floats:
        return np.vstack([self._powers, *(own.logarithm(self._inputs) for own in factors)])

    def _solve(self, columns: Floats) -> tuple[Floats, float]:
        """Return the columns' coefficients, and the sum of squared residuals."""
        weighted = columns * self._weights
        norms = np.sqrt(squares(weighted)) + 1e-300
        solution = np.linalg.lstsq(weighted.T / norms, self._goal, rcond=1e-10)[0] / norms
        return solution, float(squares(self._goal - solution @ weighted)) + 1e-300

    def _bracket(self, factor: Factor, times: Expr = 1) -> Expr:
        scale = self._problem.free(factor.scale * times) if factor.is_free else factor.scale
        z = scale * factor.argument.of(self._problem.symbols) ** exact(factor.power)
        phase = self._problem.free(1e-3) if factor.shape.is_wave and factor.is_free else 0
        return factor.shape.function(z + phase, SYMPY)

    def _expression(self, factors: Sequence[Factor], given: Floats | None = None) -> Expr:
        """Write the product. What takes both signs can only have a whole power."""
        problem = self._problem
        exponents = (
            self._solve(self._columns(factors))[0][1:] if given is None else given
        ).tolist()
        bases = [(problem.symbols[i], self._inputs[i]) for i in self._logged]
        parts, logarithm, signs = [], np.zeros(len(self._target)), np.sign(self._target)
        for factor, exponent in zip(factors, exponents[len(bases) :], strict=True):
            if factor.shape is EXPONENTIAL:
                parts.append(self._bracket(factor, exponent))
                logarithm += exponent * factor.logarithm(self._inputs)
                exponents.remove(exponent)
            else:
                bases.append((self._bracket(factor), factor.values(self._inputs)))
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
        shares = self._weights**2
        size = np.exp(np.average(np.log(np.abs(self._target)) - logarithm, weights=shares))
        return sympy.Mul(problem.free(math.copysign(size, signs @ shares)), *parts)

    def _residuals(self, factors: Sequence[Factor]) -> Residuals:
        """A free scale may still move, so its derivative is among the columns."""
        nudged = [replace(own, scale=own.scale * (1 - 1e-4)) for own in factors if own.is_free]
        columns = self._columns([*factors, *nudged]) * self._weights
        return Residuals(
            orthonormal(columns[np.isfinite(columns).all(axis=1)]), self._goal, self._weights
        )

    @cached_property
    def _simplest(self) -> list[Argument]:
        """Arguments by rising degree. A shape's powers cover the squares of monomials."""
        monomials = [
            own for own in self._problem.monomials(_SCREENED) if math.gcd(*own.powers) == 1
        ]
        arguments = sorted([*monomials, *self._problem.with_pairs(1)], key=lambda own: own.degree)
        return list(filter(self._problem.is_curved, arguments))

    def _likeliest(self, residuals: Residuals) -> list[Argument]:
        """Return the arguments of which some smooth function explains most of the residuals."""
        scores: dict[Argument, float] = {}
        arguments, curves = self._simplest, self._curves_of_simplest
        for _ in range(1 + _CLIMBS):
            for argument, length in zip(arguments, residuals.with_all(curves), strict=True):
                scores[argument] = length + self._problem.price(argument)
            best = sorted(scores, key=scores.__getitem__)[:_LIKELIEST]
            near = dict.fromkeys(own for argument in best[:4] for own in _neighbours(argument))
            if not (arguments := [own for own in near if own not in scores]):
                break
            curves = self._curves(arguments)
        return best

    @cached_property
    def _curves_of_simplest(self) -> Floats:
        return self._curves(self._simplest)

    def _curves(self, arguments: list[Argument]) -> Floats:
        """Return four powers of each argument, on a logarithmic scale if it keeps one sign."""
        values = np.array([self._values(argument) for argument in arguments])
        has_one_sign = (values.min(axis=1) * values.max(axis=1) > 0)[:, None]
        typical = np.abs(values).mean(axis=1, keepdims=True)
        line = np.where(has_one_sign, np.log(np.abs(values)), np.arcsinh(2 * values / typical))
        line = ((line - line.mean(axis=1)[:, None]) / line.std(axis=1)[:, None]).astype(np.float32)
        square = line * line
        return np.asarray(np.nan_to_num(np.stack([line, square, square * line, square**2], axis=1)))

    def _next_factors(self, factors: Sequence[Factor]) -> list[Factor]:
        """Return each shape's best factor with a plain scale and with a free one, best first."""
        if not self._simplest:
            return []
        residuals = self._residuals(factors)
        likeliest, found = self._likeliest(residuals), []
        if not factors:
            self._likely = likeliest
        for shape in filter(self._problem.allows, SHAPES):
            count = _WAVE_ARGUMENTS if shape in WAVES and not factors else _SIMPLEST
            arguments = list(dict.fromkeys(likeliest + self._simplest[:count]))
            found += self._best_of(shape, arguments, residuals)
        found.sort(key=lambda entry: entry[0])
        return [factor for length, factor in found if length < math.inf and factor not in factors]

    def _best_of(
        self, shape: Shape, arguments: list[Argument], residuals: Residuals
    ) -> list[tuple[float, Factor]]:
        cases = [(argument, power) for argument in arguments for power in shape.powers]
        values = np.array([self._values(argument) ** power for argument, power in cases])
        largest = np.abs(values).max(axis=1)
        costs = np.array([self._problem.price(own) + (abs(k) != 1) for own, k in cases])
        costs += shape.price
        quick = (values / largest[:, None]).astype(np.float32)

        def lengths(rows: Any, reaches: Floats) -> Floats:
            z = quick[rows, None, :] * reaches[:, :, None].astype(np.float32)
            return np.asarray(residuals.with_each(_logarithm(shape, z)) + costs[rows, None])

        every, found = slice(None), []
        if shape is not EXPONENTIAL:  # its scale is its exponent
            plain = lengths(every, np.outer(largest, np.array(_PLAIN_SCALES, float)))
            plain += [prices.of_number(scale) for scale in _PLAIN_SCALES]
            case, scale = np.unravel_index(plain.argmin(), plain.shape)
            found.append((plain.min(), Factor(shape, *cases[int(case)], _PLAIN_SCALES[scale])))
        grid = _WAVE_REACHES if shape.is_wave else _REACHES[: 1 if shape is EXPONENTIAL else None]
        count = min(len(cases), _FREE_WAVE_ARGUMENTS * len(shape.powers))
        free = lengths(slice(count), np.tile(grid, (count, 1)))
        rows = np.argsort(free.min(axis=1), kind="stable")[:_ZOOMED]
        reaches, each = grid[free[rows].argmin(axis=1)], np.arange(len(rows))
        for zoom in _ZOOMS:
            trials = np.outer(reaches, np.exp(zoom * np.arange(-2, 3)))
            free = lengths(rows, trials)
            reaches = trials[each, free.argmin(axis=1)]
        best = int(free.min(axis=1).argmin())
        factor = Factor(shape, *cases[int(rows[best])], float(reaches[best] / largest[rows[best]]))
        found.append(
            (free.min() + math.log(len(self._target)) * (shape is not EXPONENTIAL), factor)
        )
        return [own for own in found if np.isfinite(own[1].logarithm(self._inputs)).all()]

    def _pairs(self) -> list[list[Factor]]:
        """Try all pairs of plain factors, as two may fit together where neither does alone."""
        one, arguments = sympy.S.One, self._likely + self._simplest[:_PAIRED_ARGUMENTS]
        pool = [Factor(s, own, k, one) for own in arguments for s in BINOMIALS for k in (1, 2)]
        shapes = list(filter(self._problem.allows, (*WAVES, LOGARITHM)))
        for scale in _PLAIN_SCALES[:3]:
            pool += [Factor(s, own, 1, scale) for own in self._simplest[:_SIMPLEST] for s in shapes]
        pool = list(dict.fromkeys(pool + self._tuned))
        residuals = self._residuals([])
        columns = np.array([factor.logarithm(self._inputs) for factor in pool])
        costs = np.array([self._price(own) for own in pool])
        pairs = residuals.best_pairs(columns, costs, _RANKED_PAIRS)
        return [[pool[first], pool[second]] for first, second in pairs]


def _logarithm(shape: Shape, z: Floats) -> Floats:
    return z if shape is EXPONENTIAL else np.log(np.abs(shape.function(z, NUMPY)))


def _neighbours(argument: Argument) -> Iterator[Argument]:
    """Yield the argument with the power of one input raised or lowered."""
    for i in range(len(argument.powers)):
        for step in (1, -1):
            powers = tuple(own + step * (i == j) for j, own in enumerate(argument.powers))
            if argument.pair:
                yield Argument(powers, argument.pair)
            elif divisor := math.gcd(*powers):
                divisor *= 1 if next(filter(None, powers)) > 0 else -1
                yield Argument(tuple(own // divisor for own in powers))
