"""Sums: a few weighted terms that give the target, or its inverse, its square and so on.

The terms are found by matching pursuit. Each step tries every multiplier of a library on every term
so far, and adds the product that explains most. The pursuit overshoots, and backward elimination
then keeps what pays.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.regression.direct.library import (
    Problem,
)
from ratewise_gp.regression.direct.screening import Pursuit, eliminations, squares
from ratewise_gp.regression.direct.terms import Term, Terms, product
from ratewise_gp.regression.judging import prices

_KEPT_TERMS = 2, 3, 5, 8, 8  # after each round of the pursuit
_ADDED = 4  # in a round
_FEW_TERMS, _MOST_TERMS = 3, 12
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


class Sums:
    """The search on one problem's rows."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._terms = problem, Terms(problem)

    def linear(self) -> Iterator[Expr]:
        """Yield the linear fit, and what backward elimination leaves of it."""
        terms: list[Term] = [(), *(((i, 1.0),) for i in range(self._terms.inputs))]
        scales = self._problem.scales
        goal = self._problem.target * scales
        if len(terms) > len(goal) - 2:  # only forward selection can choose among so many
            pursuit = Pursuit(self._terms.columns(terms), goal, scales[None])
            pursuit.add_base(scales, 0.0)
            picks = (pursuit.step(np.zeros(len(terms))) for _ in range(len(goal) // 2))
            terms = [(), *(terms[pick[1]] for pick in picks if pick)]
        path = self._path(terms, goal, scales)
        best = min(path, key=lambda step: step[0], default=None)
        for step in path:
            is_whole = step is path[0] and len(terms) <= _MOST_TERMS
            if step is best or is_whole or len(step[1]) <= _FEW_TERMS:
                yield self._terms.expression(*step[1:])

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
                yield prefactor * link.inverse(self._terms.expression(terms, weights))

    def quotients(self) -> Iterator[Expr]:
        """Yield quotients P/Q of two polynomials, from the linear equation y*Q = P."""
        problem = self._problem
        if "/" not in problem.operators:
            return
        y = self._terms.atom(problem.target, 0.0, sympy.Dummy)
        monomials = self._polynomial(set(), 2)
        for lead in monomials[: 1 + len(problem.inputs)]:  # the term of Q that has the weight 1
            terms = monomials + [
                (*monomial, (y, 1.0)) for monomial in monomials if monomial != lead
            ]
            goal = problem.target * self._terms.values(lead) * problem.scales
            if path := self._path(terms, goal, problem.scales):
                _, terms, weights = min(path, key=lambda step: step[0])
                below = np.array([any(atom == y for atom, _ in term) for term in terms])
                if 0 < below.sum() < len(terms) <= _MOST_TERMS // 2 + 2:
                    above = self._terms.expression(
                        list(itertools.compress(terms, ~below)), weights[~below]
                    )
                    others = [term[:-1] for term in itertools.compress(terms, below)]
                    yield above / self._terms.expression(
                        [lead, *others], np.append(1, -weights[below])
                    )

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
            terms += [
                tuple((i, factors.count(i)) for i in sorted(set(factors))) for factors in level
            ]
        return terms

    def _search(
        self, goal: Floats, scales: Floats, outside: set[Expr]
    ) -> Iterator[tuple[list[Term], Floats]]:
        """Yield the best terms with their weights, and a short sum that may be better still."""
        steps = self._path(self._polynomial(outside), goal, scales)
        terms: list[Term] = [()]
        tried = []
        for most in _KEPT_TERMS:
            if steps and min(step[0] for step in steps) < len(goal) * math.log(_PRECISE) * 0.4:
                break  # some sum is all but exact
            if terms not in tried:
                tried.append(terms)
                path = self._path(self._pursued(terms, goal, scales), goal, scales)
                steps += path
            short = [step for step in path if len(step[1]) <= most]
            terms = min(short, key=lambda step: step[0])[1] if short else terms
        steps.sort(key=lambda step: step[0])
        most = 2 * _MOST_TERMS
        for _ in range(2):
            if most > 1 and (step := next((each for each in steps if len(each[1]) <= most), None)):
                yield step[1:]
                most = min(_FEW_TERMS, len(step[1]) - 1)

    def _path(
        self, terms: list[Term], goal: Floats, scales: Floats
    ) -> list[tuple[float, list[Term], Floats]]:
        """Return each step of backward elimination: its length in nats, its terms and weights."""
        if not terms:
            return []
        overhead = prices.CONSTANT + prices.SUMMAND + math.log(len(goal)) / 2
        costs = np.array([self._terms.price(term) + overhead for term in terms])
        columns, total = self._terms.columns(terms) * scales, squares(goal)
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
        pursuit = Pursuit(self._terms.library, goal, self._terms.columns(terms) * scales)
        for turn in range(_ADDED):
            new = [
                base
                for base in self._terms.bases(terms[-1:] if turn else terms)
                if base not in bases
            ]
            for base in new[: _BASES_PER_TERM if turn else _FIRST_BASES]:
                column = self._terms.values(base) * scales
                if base not in terms and 2 * len(terms) < room and pursuit.include(column):
                    terms.append(base)
                bases.append(base)
                pursuit.add_base(column, _SHARE_OF_BASE * self._terms.price(base))
            if len(terms) >= room or not (pick := pursuit.step(self._terms.prices)):
                break
            terms.append(product(bases[pick[0]], self._terms.multipliers[pick[1]]))
            start.append(terms[-1])
        # A term may be right but for one power. Elimination can then swap it for its neighbour.
        near = (neighbour for term in start for neighbour in self._terms.neighbours(term))
        return list(dict.fromkeys([*terms, *near]))[: max(len(terms), min(room, _POLYNOMIAL_TERMS))]
