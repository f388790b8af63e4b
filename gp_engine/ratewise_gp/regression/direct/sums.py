"""Sums: a few weighted terms that give the target, or its inverse, its square and so on.

The terms are found by matching pursuit. Each step tries every multiplier of a library on every term
so far, and adds the product that explains most. The pursuit overshoots, and backward elimination
then keeps what pays.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.regression.direct.library import (
    BINOMIALS,
    EXPONENTIAL,
    NUMPY,
    SHAPES,
    SYMPY,
    WAVES,
    Argument,
    Problem,
    Shape,
    exact,
)
from ratewise_gp.regression.direct.screening import Pursuit, eliminations, squares
from ratewise_gp.regression.judging import prices

Term: TypeAlias = tuple[tuple[int, float], ...]  # each atom's number and its power, sorted

_MONOMIALS, _WAVE_ARGUMENTS = 300, 60
_KEPT_TERMS = 2, 3, 5, 8, 8  # after each round of the pursuit
_ADDED, _MOST_TERMS = 4, 12  # in a round, and in all
_FIRST_BASES, _BASES_PER_TERM, _SHARE_OF_BASE = 14, 4, 0.7  # the last of its price
_POLYNOMIAL_TERMS, _POLYNOMIAL_DEGREE = 60, 6
_PRECISE = 1e-24  # a share of the goal's sum of squares


@dataclass(frozen=True)
class Link:
    """A function of the target that may be a sum, with its slope and its inverse."""

    function: Callable[[Floats], Floats]
    slope: Callable[[Floats], Any]
    inverse: Callable[[Expr], Expr]
    needs: str = ""
    is_positive: bool = False  # it only gives targets of one sign


def _floored(y: Floats) -> Floats:
    return np.asarray(np.hypot(y, 0.1 * np.sqrt(np.mean(y * y))))


IDENTITY = Link(lambda y: y, lambda _: 1.0, lambda s: s)
# These turn a factor before the bracket into another such factor.
POWER_LINKS = (
    Link(lambda y: 1 / y, lambda y: y**-2, lambda s: 1 / s, "/"),
    Link(lambda y: y * y, lambda y: 2 * _floored(y), sympy.sqrt, "sqrt", True),
    Link(lambda y: np.log(np.abs(y)), lambda y: 1 / y, sympy.exp, "exp", True),
    Link(lambda y: y**-2, lambda y: 2 * y**-3, lambda s: 1 / sympy.sqrt(s), "/ sqrt", True),
)
OTHER_LINKS = (
    Link(np.exp, np.exp, sympy.log, "log"),
    Link(lambda y: np.sin(np.where(np.abs(y) < 1.6, y, np.nan)), lambda _: 1.0, sympy.asin, "asin"),
    Link(np.arcsin, lambda y: (1.01 - y * y) ** -0.5, sympy.sin, "sin"),
    Link(
        lambda y: np.log(1 / y - 1),
        lambda y: 1 / (y * (1 - y)),
        lambda s: 1 / (1 + sympy.exp(s)),
        "/ exp",
    ),
)


@dataclass(frozen=True, eq=False)
class _Atom:
    values: Floats
    price: float
    expression: Callable[[], Expr]  # few atoms are ever written


class Sums:
    """The search on one problem's rows."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._atoms = problem, list[_Atom]()
        self._multipliers: list[Term] = [()]
        for symbol, row in [*zip(problem.symbols, problem.inputs, strict=True), *problem.others]:
            self._atom(row, problem.input_price, symbol.doit)
        self._inputs = len(self._atoms)
        self._stock()
        values = np.array([self._values(term) for term in self._multipliers])
        values /= np.sqrt(squares(values))[:, None]
        usable = np.isfinite(values).all(axis=1)
        self._library = values[usable]
        self._multipliers = list(itertools.compress(self._multipliers, usable))
        self._prices = np.array([self._price(term) for term in self._multipliers])

    def _atom(self, values: Floats, price: float, expression: Callable[[], Expr]) -> int:
        self._atoms.append(_Atom(values, price, expression))
        return len(self._atoms) - 1

    def _add(self, *terms: Term) -> None:
        operators = self._problem.operators
        self._multipliers += [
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
        return self._atom(values, price, expression)

    def _stock(self) -> None:
        """Fill the library: monomials, squares of differences, and shapes of simple arguments."""
        problem, count = self._problem, len(self._problem.inputs)
        monomials = problem.monomials(_MONOMIALS)
        for own, sign in itertools.product(monomials, (1, -1)):
            self._add(tuple((i, sign * power) for i, power in enumerate(own.powers) if power))
        self._add(*(((i, 1),) for i in range(count, self._inputs)))
        pairs = list(problem.with_pairs(0))
        for pair in pairs:
            atom = self._shaped(Shape(lambda z, _: z), pair)
            self._add(((atom, 2),), ((atom, -1),))
        simplest = sorted(filter(problem.is_curved, monomials + pairs), key=lambda own: own.degree)
        for argument, shape in itertools.product(simplest[:_WAVE_ARGUMENTS], WAVES):
            if problem.allows(shape):
                atom = self._shaped(shape, argument)
                self._add(((atom, 1),), ((atom, 2),))
                if argument.degree == 1:
                    self._add(((atom, -1),), ((self._shaped(shape, argument, scale=2), 1),))
        for argument in (own for own in simplest if own.degree == 1):
            self._add(*(((argument.powers.index(1), power),) for power in (0.5, -0.5)))
            for shape in filter(problem.allows, SHAPES):
                if shape in BINOMIALS:
                    self._add(*(((self._shaped(shape, argument, k), -1),) for k in (1, 2, 3, 4)))
                elif shape.needs in ("log", "tanh") or shape is EXPONENTIAL:
                    atom = self._shaped(shape, argument)
                    self._add(((atom, 1),), *[((atom, -1),)] * (shape.needs == "exp"))

    def _values(self, term: Term) -> Floats:
        ones = np.ones(len(self._problem.target))
        return math.prod((self._atoms[atom].values ** power for atom, power in term), start=ones)

    def _price(self, term: Term) -> float:
        return sum(
            self._atoms[i].price + 0.4 + 1.7 * abs(math.log(abs(power))) for i, power in term
        )

    def _expression(self, terms: list[Term], weights: Floats) -> Expr:
        return sympy.Add(
            *(
                sympy.Mul(
                    self._problem.free(weight),
                    *(self._atoms[atom].expression() ** exact(power) for atom, power in term),
                )
                for term, weight in zip(terms, weights.tolist(), strict=True)
            )
        )

    def linear(self) -> Iterator[Expr]:
        """Yield the linear fit, and what backward elimination leaves of it."""
        scales, terms = self._problem.scales, [(), *(((i, 1.0),) for i in range(self._inputs))]
        goal = self._problem.target * scales
        if len(terms) > len(goal) - 2:  # only forward selection can choose among so many
            library = np.array([self._values(term) for term in terms])
            pursuit = Pursuit(library, goal, scales[None])
            pursuit.add_base(scales, 0.0)
            picks = (pursuit.step(np.zeros(len(terms))) for _ in range(len(goal) // 2))
            terms = [(), *(terms[pick[1]] for pick in picks if pick)]
        path = self._path(terms, goal, scales)
        best = min(path, key=lambda step: step[0], default=None)
        for step in path:
            if step is best or len(step[1]) <= 3 or (step is path[0] and len(terms) <= _MOST_TERMS):
                yield self._expression(*step[1:])

    def under(
        self, link: Link, prefactor: Expr = sympy.S.One, divisor: Floats | float = 1.0
    ) -> Iterator[Expr]:
        """Yield formulas prefactor * inverse(sum), where `divisor` has the prefactor's values."""
        problem, ratio = self._problem, self._problem.target / divisor
        if not set(link.needs.split()) <= problem.operators:
            return
        if link.is_positive:
            sign = 1 if ratio.sum() > 0 else -1
            if (sign * ratio).min() < -0.1 * np.sqrt(np.mean(ratio**2)):
                return
            prefactor = sign * prefactor
        scales = problem.scales * np.abs(divisor / link.slope(ratio))
        scales /= np.hypot(problem.target, np.sqrt(np.mean(problem.target**2)))
        goal = link.function(ratio) * scales
        if np.isfinite(squares(goal) + squares(scales)) and goal.any():
            for terms, weights in self._search(goal, scales, prefactor.free_symbols):
                yield prefactor * link.inverse(self._expression(terms, weights))

    def quotients(self) -> Iterator[Expr]:
        """Yield quotients P/Q of two polynomials, from the linear equation y*Q = P."""
        problem = self._problem
        if "/" not in problem.operators:
            return
        y = self._atom(problem.target, 0.0, sympy.Dummy)
        monomials = self._polynomial(set(), 2)
        for lead in monomials[: 1 + len(problem.inputs)]:  # the term of Q that has the weight 1
            terms = monomials + [(*own, (y, 1.0)) for own in monomials if own != lead]
            goal = problem.target * self._values(lead) * problem.scales
            if path := self._path(terms, goal, problem.scales):
                _, terms, weights = min(path, key=lambda step: step[0])
                below = np.array([any(atom == y for atom, _ in term) for term in terms])
                if 0 < below.sum() < len(terms) <= _MOST_TERMS // 2 + 2:
                    above = self._expression(
                        list(itertools.compress(terms, ~below)), weights[~below]
                    )
                    others = [term[:-1] for term in itertools.compress(terms, below)]
                    yield above / self._expression([lead, *others], np.append(1, -weights[below]))

    def _polynomial(self, without: set[Expr], copies: int = 1) -> list[Term]:
        """Return all monomials up to the highest degree for which the rows suffice."""
        problem = self._problem
        inputs = [i for i, symbol in enumerate(problem.symbols) if symbol not in without]
        room = min(_POLYNOMIAL_TERMS, len(problem.target) * 2 // 3) // copies
        terms: list[Term] = []
        for degree in range(_POLYNOMIAL_DEGREE // copies + 1):
            level = list(itertools.combinations_with_replacement(inputs, degree))
            if len(terms) + len(level) > room:
                break
            terms += [tuple((i, own.count(i)) for i in sorted(set(own))) for own in level]
        return terms

    def _search(
        self, goal: Floats, scales: Floats, outside: set[Expr]
    ) -> Iterator[tuple[list[Term], Floats]]:
        """Yield the best terms with their weights, and shorter sums that may be better still."""
        steps = self._path(self._polynomial(outside), goal, scales)
        terms: list[Term] = [()]
        tried = []
        for most in _KEPT_TERMS:
            if steps and min(step[0] for step in steps) < len(goal) * math.log(_PRECISE) * 0.4:
                break
            if terms not in tried:
                tried.append(terms)
                path = self._path(self._pursued(terms, goal, scales), goal, scales)
                steps += path
            short = [step for step in path if len(step[1]) <= most]
            terms = min(short, key=lambda step: step[0])[1] if short else terms
        steps.sort(key=lambda step: step[0])
        most = 2 * _MOST_TERMS
        for _, terms, weights in steps:
            if len(terms) <= most and most >= 2:
                yield terms, weights
                most = 3 if len(terms) > 3 else len(terms) - 1 if most > 3 else 0

    def _path(
        self, terms: list[Term], goal: Floats, scales: Floats
    ) -> list[tuple[float, list[Term], Floats]]:
        """Return each step of backward elimination: its length in nats, its terms and weights."""
        if not terms:
            return []
        overhead = prices.CONSTANT + prices.SUMMAND + math.log(len(goal)) / 2
        costs = np.array([self._price(term) + overhead for term in terms])
        columns, total = np.array([self._values(term) for term in terms]) * scales, squares(goal)
        return [
            (
                len(goal) / 2 * math.log(error / total + _PRECISE) + costs[kept].sum(),
                [terms[i] for i in kept],
                weights,
            )
            for kept, weights, error in eliminations(columns, goal, costs)
        ]

    def _pursued(self, terms: list[Term], goal: Floats, scales: Floats) -> list[Term]:
        """Add some terms, each a multiplier times a base: a term so far, or a part of one.

        The bases join the sum too, as 1 - cos(x) may fit where cos(x) alone does not.
        """
        terms, start, bases, room = terms.copy(), terms.copy(), list[Term](), len(goal) // 2
        pursuit = Pursuit(self._library, goal, np.array([self._values(t) for t in terms]) * scales)
        for turn in range(_ADDED):
            new = [own for own in self._bases(terms[-1:] if turn else terms) if own not in bases]
            for base in new[: _BASES_PER_TERM if turn else _FIRST_BASES]:
                column = self._values(base) * scales
                if base not in terms and 2 * len(terms) < room and pursuit.include(column):
                    terms.append(base)
                bases.append(base)
                pursuit.add_base(column, _SHARE_OF_BASE * self._price(base))
            if len(terms) >= room or not (pick := pursuit.step(self._prices)):
                break
            terms.append(_product(bases[pick[0]], self._multipliers[pick[1]]))
            start.append(terms[-1])
        # A term may be right but for one power. Elimination can then swap it for its neighbour.
        near = (own for term in start for own in self._neighbours(term))
        return list(dict.fromkeys([*terms, *near]))[: max(len(terms), min(room, _POLYNOMIAL_TERMS))]

    def _neighbours(self, term: Term) -> Iterator[Term]:
        for (atom, power), step in itertools.product(term, (-1, 1)):
            if atom < self._inputs and (power + step >= 0 or "/" in self._problem.operators):
                neighbour = _product(term, ((atom, step),))
                if np.isfinite(self._values(neighbour)).all():
                    yield neighbour

    def _bases(self, terms: list[Term]) -> list[Term]:
        """Return 1, the terms, their monomials, and each term without one of its factors."""
        parts = [term[:at] + term[at + 1 :] for term in terms for at in range(len(term))]
        monomials = [tuple(own for own in term if own[0] < self._inputs) for term in terms]
        return list(dict.fromkeys([(), *terms, *monomials, *parts]))


def _product(first: Term, second: Term) -> Term:
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return tuple(sorted((atom, power) for atom, power in powers.items() if power))
