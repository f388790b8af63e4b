"""The terms of a sum: products of atoms, which are inputs and simple functions of them."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import NUMPY, SYMPY, Expr
from ratewise_gp.regression.direct.library import (
    BINOMIALS,
    EXPONENTIAL,
    SHAPES,
    WAVES,
    Argument,
    Problem,
    Shape,
    exact,
)
from ratewise_gp.regression.direct.screening import squares
from ratewise_gp.regression.judging import prices

Term: TypeAlias = tuple[tuple[int, float], ...]  # each atom's number and its power, sorted

_MONOMIALS, _WAVE_ARGUMENTS = 300, 60
_REBATE = 0.1  # on each factor of a term, against one inside a function


@dataclass(frozen=True, eq=False)
class _Atom:
    values: Floats
    price: float
    expression: Callable[[], Expr]  # few atoms are ever written


class Terms:
    """One problem's atoms, and the library of terms that a pursuit multiplies others by.

    Attributes:
        inputs: How many of the atoms, which come first, are inputs.
        library: The values of each of `multipliers`, at length 1. `prices` has their prices.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._atoms = problem, list[_Atom]()
        self.multipliers: list[Term] = [()]
        for symbol, row in [*zip(problem.symbols, problem.inputs, strict=True), *problem.others]:
            self.atom(row, problem.input_price, symbol.doit)
        self.inputs = len(self._atoms)
        self._stock()
        values = self.columns(self.multipliers)
        values /= np.sqrt(squares(values))[:, None]
        usable = np.asarray(np.isfinite(values).all(axis=1))
        self.library = values[usable]
        self.multipliers = list(itertools.compress(self.multipliers, usable))
        self.prices = np.array([self.price(term) for term in self.multipliers])

    def atom(self, values: Floats, price: float, expression: Callable[[], Expr]) -> int:
        self._atoms.append(_Atom(values, price, expression))
        return len(self._atoms) - 1

    def _add(self, *terms: Term) -> None:
        operators = self._problem.operators
        self.multipliers += [
            term
            for term in terms
            if all(power > 0 or "/" in operators for _, power in term)
            and all(power % 1 == 0 or "sqrt" in operators for _, power in term)
        ]

    def _shaped(self, shape: Shape, argument: Argument, power: float = 1, scale: int = 1) -> int:
        problem = self._problem

        def expression() -> Expr:
            return shape.function(scale * argument.of(problem.symbols) ** exact(power), SYMPY)

        values = shape.function(scale * argument.of(problem.inputs) ** power, NUMPY)
        price = shape.price + problem.price(argument) + 2 * (power != 1) + 3 * (scale != 1)
        return self.atom(values, price, expression)

    def _stock(self) -> None:
        """Fill the library: monomials, squares of differences, and shapes of simple arguments."""
        problem, count = self._problem, len(self._problem.inputs)
        monomials = problem.monomials(_MONOMIALS)
        for monomial, sign in itertools.product(monomials, (1, -1)):
            self._add(tuple((i, sign * power) for i, power in enumerate(monomial.powers) if power))
        self._add(*(((i, 1),) for i in range(count, self.inputs)))
        pairs = list(problem.with_pairs(0))
        for pair in pairs:
            atom = self._shaped(Shape(lambda z, _: z), pair)
            self._add(((atom, 2),), ((atom, -1),))
        simplest = sorted(
            filter(problem.is_curved, monomials + pairs), key=lambda argument: argument.degree
        )
        for argument, shape in itertools.product(simplest[:_WAVE_ARGUMENTS], WAVES):
            if problem.allows(shape):
                atom = self._shaped(shape, argument)
                self._add(((atom, 1),), ((atom, 2),))
                if argument.degree == 1:
                    self._add(((atom, -1),), ((self._shaped(shape, argument, scale=2), 1),))
        for argument in (simple for simple in simplest if simple.degree == 1):
            self._add(*(((argument.powers.index(1), power),) for power in (0.5, -0.5)))
            for shape in filter(problem.allows, SHAPES):
                if shape in BINOMIALS:
                    self._add(*(((self._shaped(shape, argument, k), -1),) for k in (1, 2, 3, 4)))
                elif shape.needs in ("log", "tanh") or shape is EXPONENTIAL:
                    atom = self._shaped(shape, argument)
                    self._add(((atom, 1),), *[((atom, -1),)] * (shape.needs == "exp"))

    def values(self, term: Term) -> Floats:
        ones = np.ones(len(self._problem.target))
        return math.prod((self._atoms[atom].values ** power for atom, power in term), start=ones)

    def columns(self, terms: list[Term]) -> Floats:
        return np.array([self.values(term) for term in terms])

    def price(self, term: Term) -> float:
        return sum(prices.of_factor(self._atoms[i].price, power) - _REBATE for i, power in term)

    def expression(self, terms: list[Term], weights: Floats) -> Expr:
        return sympy.Add(
            *(
                sympy.Mul(
                    self._problem.free(weight),
                    *(self._atoms[atom].expression() ** exact(power) for atom, power in term),
                )
                for term, weight in zip(terms, weights.tolist(), strict=True)
            )
        )

    def neighbours(self, term: Term) -> Iterator[Term]:
        for (atom, power), step in itertools.product(term, (-1, 1)):
            if atom < self.inputs and (power + step >= 0 or "/" in self._problem.operators):
                neighbour = product(term, ((atom, step),))
                if np.isfinite(self.values(neighbour)).all():
                    yield neighbour

    def bases(self, terms: list[Term]) -> list[Term]:
        """Return 1, the terms, their monomials, and each term without one of its factors."""
        parts = [term[:at] + term[at + 1 :] for term in terms for at in range(len(term))]
        monomials = [tuple(factor for factor in term if factor[0] < self.inputs) for term in terms]
        return list(dict.fromkeys([(), *terms, *monomials, *parts]))


def product(first: Term, second: Term) -> Term:
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted((atom, power) for atom, power in powers.items() if power))
