"""The factors of a product: which ones explain most of the target's logarithm."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import NUMPY
from ratewise_gp.regression.direct.library import (
    BINOMIALS,
    EXPONENTIAL,
    LOGARITHM,
    SHAPES,
    WAVES,
    Argument,
    Problem,
    Shape,
)
from ratewise_gp.regression.direct.screening import Residuals, orthonormal, squares
from ratewise_gp.regression.judging import prices

_SCREENED, _CLIMBS = 1500, 2  # the monomials tried as arguments, and the steps beyond them
_SIMPLEST, _LIKELIEST = 24, 12  # the arguments that meet every shape
_WAVE_ARGUMENTS, _FREE_WAVE_ARGUMENTS, _PAIRED_ARGUMENTS = 700, 60, 250
_PLAIN_SCALES = (sympy.S.One, sympy.Integer(2), sympy.S.Half, sympy.pi, 2 * sympy.pi)
# Free scales start from these values of z at the argument's largest size.
_REACHES = np.array([0.1, 0.3, 0.6, 0.9, 0.99, 1.5, 3, 6, 15, 50])
_WAVE_REACHES = np.geomspace(0.7, 40, 36)
_ZOOMED, _ZOOMS = 4, (0.3, 0.1, 0.03, 0.01, 0.003)
_RANKED_PAIRS = 100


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


class Factors:
    """Least squares for log|y|, on a problem's rows less those whose target is 0.

    Attributes:
        logged: The inputs that have a logarithm.
        powers: The columns of a power law: ones, and those logarithms.
        goal: log|y| times `weights`.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        kept = problem.target != 0
        self.inputs, self.target = problem.inputs[:, kept], problem.target[kept]
        # Noise swamps the logarithm of a small target, so such a row weighs less.
        typical = math.sqrt(np.mean(problem.target**2)) / 2
        self.weights = problem.scales[kept] * np.abs(self.target) / np.hypot(self.target, typical)
        self.logged = [i for i, row in enumerate(self.inputs) if row.all()]
        self.powers = np.vstack([np.ones(kept.sum()), np.log(np.abs(self.inputs[self.logged]))])
        self.goal = np.log(np.abs(self.target)) * self.weights
        self._values = cache(lambda argument: argument.of(self.inputs))
        self._likely: list[Argument] = []

    def columns(self, factors: Sequence[Factor]) -> Floats:
        return np.vstack([self.powers, *(factor.logarithm(self.inputs) for factor in factors)])

    def solve(self, columns: Floats) -> tuple[Floats, float]:
        """Return the columns' coefficients, and the sum of squared residuals."""
        weighted = columns * self.weights
        norms = np.sqrt(squares(weighted)) + 1e-300
        solution = np.linalg.lstsq(weighted.T / norms, self.goal, rcond=1e-10)[0] / norms
        return solution, float(squares(self.goal - solution @ weighted)) + 1e-300

    def price(self, factor: Factor) -> float:
        scale = math.log(len(self.goal)) if factor.is_free else prices.of_number(factor.scale)
        return self._problem.price(factor.argument) + factor.shape.price + scale

    def _residuals(self, factors: Sequence[Factor]) -> Residuals:
        """A free scale may still move, so its derivative is among the columns."""
        nudged = [
            replace(factor, scale=factor.scale * (1 - 1e-4)) for factor in factors if factor.is_free
        ]
        columns = self.columns([*factors, *nudged]) * self.weights
        return Residuals(
            orthonormal(columns[np.isfinite(columns).all(axis=1)]), self.goal, self.weights
        )

    @cached_property
    def _simplest(self) -> list[Argument]:
        """Arguments by rising degree. A shape's powers cover the squares of monomials."""
        monomials = [
            monomial
            for monomial in self._problem.monomials(_SCREENED)
            if math.gcd(*monomial.powers) == 1
        ]
        arguments = sorted(
            [*monomials, *self._problem.with_pairs(1)], key=lambda argument: argument.degree
        )
        return list(filter(self._problem.is_curved, arguments))

    def _likeliest(self, residuals: Residuals) -> list[Argument]:
        """Return the arguments of which some smooth function explains most of the residuals."""
        scores: dict[Argument, float] = {}
        arguments, curves = self._simplest, self._curves_of_simplest
        for _ in range(1 + _CLIMBS):
            for argument, length in zip(arguments, residuals.with_all(curves), strict=True):
                scores[argument] = length + self._problem.price(argument)
            best = sorted(scores, key=scores.__getitem__)[:_LIKELIEST]
            near = dict.fromkeys(other for argument in best[:4] for other in _neighbours(argument))
            if not (arguments := [other for other in near if other not in scores]):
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

    def next_factors(self, factors: Sequence[Factor]) -> list[Factor]:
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
        costs = np.array([self._problem.price(argument) + (abs(k) != 1) for argument, k in cases])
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
        found.append((free.min() + math.log(len(self.target)) * (shape is not EXPONENTIAL), factor))
        return [scored for scored in found if np.isfinite(scored[1].logarithm(self.inputs)).all()]

    def pairs(self, tuned: list[Factor]) -> list[list[Factor]]:
        """Try all pairs of plain and `tuned` factors, as two may fit where neither does alone."""
        one, arguments = sympy.S.One, self._likely + self._simplest[:_PAIRED_ARGUMENTS]
        pool = [
            Factor(s, argument, k, one) for argument in arguments for s in BINOMIALS for k in (1, 2)
        ]
        shapes = list(filter(self._problem.allows, (*WAVES, LOGARITHM)))
        for scale in _PLAIN_SCALES[:3]:
            pool += [
                Factor(s, argument, 1, scale)
                for argument in self._simplest[:_SIMPLEST]
                for s in shapes
            ]
        pool = list(dict.fromkeys(pool + tuned))
        residuals = self._residuals([])
        columns = np.array([factor.logarithm(self.inputs) for factor in pool])
        costs = np.array([self.price(factor) for factor in pool])
        pairs = residuals.best_pairs(columns, costs, _RANKED_PAIRS)
        return [[pool[first], pool[second]] for first, second in pairs]


def _logarithm(shape: Shape, z: Floats) -> Floats:
    return z if shape is EXPONENTIAL else np.log(np.abs(shape.function(z, NUMPY)))


def _neighbours(argument: Argument) -> Iterator[Argument]:
    """Yield the argument with the power of one input raised or lowered."""
    for i in range(len(argument.powers)):
        for step in (1, -1):
            powers = tuple(power + step * (i == j) for j, power in enumerate(argument.powers))
            if argument.pair:
                yield Argument(powers, argument.pair)
            elif divisor := math.gcd(*powers):
                divisor *= 1 if next(filter(None, powers)) > 0 else -1
                yield Argument(tuple(power // divisor for power in powers))
