"""One curve: a weighted sum of terms, each a product of shapes."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import NUMPY, SYMPY, Expr, measured
from ratewise_gp.regression import separable
from ratewise_gp.regression.curves.shapes import LINE, Axis, Shape
from ratewise_gp.regression.judging.sample import Sample

# Prices. Judging charges a constant for its digits, its degree of freedom and its variance, which
# overstate its Occam factor. The odd shapes would otherwise combine to imitate any curve.
_CONSTANT, _TERM, _BASELINE, _FURTHER_FACTOR, _ODD_COMPANY = -1.0, 3.0, 2.5, 4.0, 4.0
_FIRST, _REPEATED = 1.5, 1.0  # come off the first term, and one whose shape is there already
_STEPS, _LEAST_GAIN = 30, 0.02  # the second in nats
_EXACT = 1e-8  # the share of the target's spread that tuning cannot get below


class Factor(NamedTuple):
    shape: Shape
    axis: Axis
    symbol: Expr

    def values(self, coordinates: Floats) -> Floats:
        """Return a row of values for each row of coordinates."""
        constants = self.shape.constants(coordinates, self.axis)
        return np.atleast_2d(self.shape.function(NUMPY, self.axis.values, *constants))


Term: TypeAlias = tuple[Factor, ...]  # without a factor, it is the baseline


def weighted_powers(term: Term) -> list[Any]:
    """Return what each of a term's weights multiplies it by."""
    return [1.0, *(f.axis.values**k for f in term for k in range(1, f.shape.degree + 1))]


@dataclass(frozen=True, eq=False)
class Form:
    """The terms of a curve. Its coordinates are those of each factor's constants in turn."""

    terms: tuple[Term, ...]
    sample: Sample

    @cached_property
    def key(self) -> tuple[tuple[tuple[int, int], ...], ...]:
        """What is the same for any order of the terms and their factors."""
        terms = (sorted((id(f.shape), id(f.axis)) for f in term) for term in self.terms)
        return tuple(sorted(map(tuple, terms)))

    @cached_property
    def ends(self) -> list[int]:
        """Where each term's coordinates begin, and then where the last ones end."""
        counts = (sum(len(factor.shape.kinds) for factor in term) for term in self.terms)
        return list(itertools.accumulate(counts, initial=0))

    @cached_property
    def count(self) -> int:
        """Of its constants, weights and inner ones."""
        return self.ends[-1] + sum(1 + sum(f.shape.degree for f in term) for term in self.terms)

    @cached_property
    def prices(self) -> list[float]:
        """Of each term, without its constants."""
        shaped = [f for term in self.terms for f in term if f.shape is not LINE]
        odd = _ODD_COMPANY * (len({f.shape for f in shaped if not f.shape.is_plain}) > 1)

        def is_repeat(index: int) -> bool:
            term = self.terms[index]
            return term in self.terms[:index] and all(f.shape.repeats for f in term)

        return [
            sum(f.shape.price + odd * (f in shaped and not f.shape.repeats) for f in term)
            + (_TERM if set(term) & set(shaped) else _BASELINE)
            + _FURTHER_FACTOR * len(term[1:])
            - _REPEATED * is_repeat(index)
            - _FIRST * (index == 0)
            for index, term in enumerate(self.terms)
        ]

    def factors(self, index: int, coordinates: Floats) -> Iterator[tuple[Factor, Floats]]:
        at = self.ends[index]
        for factor in self.terms[index]:
            yield factor, coordinates[:, at : (at := at + len(factor.shape.kinds))]

    def term_values(self, index: int, coordinates: Floats) -> Any:
        parts = (factor.values(share) for factor, share in self.factors(index, coordinates))
        return math.prod(parts, start=self.sample.scales)

    def system(self, coordinates: Floats) -> tuple[Floats, Floats]:
        columns = np.empty((len(coordinates), self.count - self.ends[-1], len(self.sample)))
        places = itertools.count()
        for index, term in enumerate(self.terms):
            values = self.term_values(index, coordinates)
            for power in weighted_powers(term):
                columns[:, next(places)] = values * power
        return columns, self.sample.target * self.sample.scales

    def length(self, squares: float) -> float:
        """Estimate the description length that judging will find, from the sum of squares."""
        rows, spread = len(self.sample), self.sample.spread
        if rows < self.count + 3:
            return math.inf
        noise = math.sqrt(squares / (rows - self.count)) + _EXACT * spread
        digits = math.log1p(math.sqrt(rows * spread / min(noise, spread)))
        price = sum(self.prices) + (_CONSTANT + digits) * self.count
        return price + rows * math.log(noise)

    def tuned(self, starts: Floats) -> "Curve":
        least_gain = 2 * _LEAST_GAIN / len(self.sample)
        found, sums = separable.tuned(self.system, starts, steps=_STEPS, least_gain=least_gain)
        return Curve(self, found[sums.argmin()], float(sums.min()))


@dataclass(frozen=True, eq=False)
class Curve:
    form: Form
    coordinates: Floats
    squares: float  # the sum of the squared residuals

    @cached_property
    def length(self) -> float:
        return self.form.length(self.squares)

    @property
    def is_plain(self) -> bool:
        return all(factor.shape.is_plain for term in self.form.terms for factor in term)

    def expression(self) -> Expr:
        """Each constant is `Measured`, and a term's price lies on its weights."""
        form, coordinates, places = self.form, self.coordinates[None], itertools.count()
        weights = iter(separable.solved(*form.system(coordinates))[0][0].tolist())

        def constant(value: float, price: float = 0.0) -> Expr:
            return measured(value, next(places), _CONSTANT + price)

        terms = []
        for index, term in enumerate(form.terms):
            powers = [1, *(f.symbol**k for f in term for k in range(1, f.shape.degree + 1))]
            share = form.prices[index] / len(powers)
            parts = [sympy.Add(*(constant(next(weights), share) * power for power in powers))]
            for (shape, axis, symbol), at in form.factors(index, coordinates):
                inner = [constant(value.item()) for value in shape.constants(at, axis)]
                parts.append(shape.function(SYMPY, symbol, *inner))
            terms.append(sympy.Mul(*parts))
        return sympy.Add(*terms)
