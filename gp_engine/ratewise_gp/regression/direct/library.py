"""What the direct search builds formulas from: arguments, and shapes to apply to them."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr, free
from ratewise_gp.regression.direct.screening import squares
from ratewise_gp.regression.judging import prices
from ratewise_gp.regression.judging.sample import Sample
from ratewise_gp.regression.judging.tape import Tape

_ROWS = 256
_MOST_INPUTS = 10  # that products and functions are made of; the others only add linearly
_HIGHEST_DEGREE, _HIGHEST_POWER = 6, 4


@dataclass(frozen=True)
class Shape:
    """A function of z = scale * argument^power, written once for NumPy and for SymPy.

    Attributes:
        needs: The operators in it.
        powers: Those of the argument that are tried.
        is_wave: Its scale has to be searched in fine steps.
    """

    function: Callable[[Any, SimpleNamespace], Any]
    needs: str = ""
    powers: tuple[float, ...] = (1, -1)
    is_wave: bool = False

    @property
    def price(self) -> float:
        return sum(prices.FUNCTIONS[name] for name in self.needs.split()) or prices.SUMMAND


BINOMIALS = (
    Shape(lambda z, _: 1 + z, powers=(1, 2, 3, 4, 0.5)),
    Shape(lambda z, _: 1 - z, powers=(1, 2, 3, 4, 0.5)),
)
EXPONENTIAL = Shape(lambda z, f: f.exp(z), "exp", (1, -1, 2, -2, 0.5))
WAVES = (
    Shape(lambda z, f: f.sin(z), "sin", is_wave=True),
    Shape(lambda z, f: f.cos(z), "cos", is_wave=True),
)
LOGARITHM = Shape(lambda z, f: f.log(z), "log", (1,))
SHAPES = (
    *BINOMIALS,
    EXPONENTIAL,
    *WAVES,
    Shape(lambda z, f: f.sin(z + f.pi / 4), "sin", (1,), is_wave=True),
    Shape(lambda z, f: f.cos(z + f.pi / 4), "cos", (1,), is_wave=True),
    LOGARITHM,
    Shape(lambda z, f: f.log(1 + z), "log", (1, -1, 2)),
    Shape(lambda z, f: f.tanh(z), "tanh"),
    Shape(lambda z, f: f.asin(z), "asin"),
    Shape(lambda z, f: f.exp(z) - 1, "exp"),
    Shape(lambda z, f: 1 - f.exp(-z), "exp"),
    Shape(lambda z, f: 1 + f.exp(z), "exp"),
    Shape(lambda z, f: 1 + f.exp(-z), "exp"),
    Shape(lambda z, f: f.exp(z) + f.exp(-z), "exp exp"),
    Shape(lambda z, f: f.exp(z) - f.exp(-z), "exp exp"),
)


@dataclass(frozen=True)
class Argument:
    """A product of powers of the inputs, perhaps times the sum or the difference of two."""

    powers: tuple[int, ...]
    pair: tuple[int, int, int] | None = None  # two inputs, and the sign between them

    @property
    def degree(self) -> int:
        return sum(map(abs, self.powers)) + 2 * (self.pair is not None)

    def of(self, inputs: Sequence[Any] | Floats) -> Any:
        """Return its values from the inputs' rows, or its expression from their symbols."""
        value = math.prod(inputs[i] ** power for i, power in enumerate(self.powers) if power)
        if self.pair is None:
            return value
        first, second, sign = self.pair
        return value * (inputs[first] + sign * inputs[second])


class Problem:
    """The rows of a direct search, and the inputs that matter most.

    Attributes:
        inputs: The rows of those inputs, whose `symbols` these are.
        others: The symbol and the row of each further input.
    """

    def __init__(self, sample: Sample, parts: Sequence[Expr] = ()) -> None:
        sample = sample.first(_ROWS)
        self.target, self.scales = sample.target, sample.scales
        self.operators = sample.domain.operators
        self.input_price = prices.of_input(len(sample.inputs))
        self._rng = Random(0)
        order = _by_relevance(sample)
        chosen, symbols = sorted(order[:_MOST_INPUTS]), sample.domain.symbols
        self.inputs, self.symbols = sample.inputs[chosen], [symbols[i] for i in chosen]
        for part in parts[: _MOST_INPUTS - len(chosen)]:
            tape = Tape(part, sample.domain.places)
            self.inputs = np.vstack([self.inputs, tape.run(tape.constants, sample.inputs)[-1]])
            self.symbols.append(part)
        self.others = [(symbols[i], sample.inputs[i]) for i in order[_MOST_INPUTS:]]
        self._is_indicator = [symbol in sample.domain.indicators for symbol in self.symbols]

    def free(self, value: float) -> Expr:
        return free(value, self._rng)

    def allows(self, shape: Shape) -> bool:
        return set(shape.needs.split()) <= self.operators

    def price(self, argument: Argument) -> float:
        powers = [abs(power) for power in argument.powers if power] + [1, 1] * bool(argument.pair)
        return sum(prices.of_factor(self.input_price, power) for power in powers)

    def monomials(self, most: int) -> list[Argument]:
        """Return those of the lowest degrees. Of a monomial and its inverse, there is only one."""
        return [Argument(powers) for powers in _monomials(len(self.inputs), most)]

    def with_pairs(self, factors: int) -> Iterator[Argument]:
        """Yield the sums and differences, then times each input and its inverse if `factors`."""
        count = len(self.inputs)
        numbers = [i for i in range(count) if not self._is_indicator[i]]
        units = [tuple(sign * (i == j) for j in range(count)) for i in numbers for sign in (1, -1)]
        for powers in [(0,) * count, *units[: factors * len(units)]]:
            for (first, second), sign in itertools.product(
                itertools.combinations(numbers, 2), (-1, 1)
            ):
                yield Argument(powers, (first, second, sign))

    def is_curved(self, argument: Argument) -> bool:
        """A function of indicators alone is no more than a line."""
        used = zip(argument.powers, self._is_indicator, strict=True)
        return bool(argument.pair) or any(power and not flag for power, flag in used)


def exact(power: float) -> Expr:
    return sympy.Rational(round(2 * power), 2)


@functools.cache
def _monomials(count: int, most: int) -> list[tuple[int, ...]]:
    found: list[tuple[int, ...]] = []
    for degree in range(1, _HIGHEST_DEGREE + 1):
        level = []
        for factors in itertools.combinations_with_replacement(range(count), degree):
            sizes = [factors.count(i) for i in range(count)]
            used = sorted(set(factors))
            for signs in itertools.product((1, -1), repeat=len(used) - 1):
                sign_of = dict(zip(used, (1, *signs), strict=True))
                level.append(tuple(size * sign_of.get(i, 0) for i, size in enumerate(sizes)))
        level = [
            powers for powers in level if max(map(abs, powers)) <= _HIGHEST_POWER or count == 1
        ]
        found += sorted(level, key=lambda powers: max(map(abs, powers)))
        if len(found) >= most:
            break
    return found[:most]


def _by_relevance(sample: Sample) -> list[int]:
    """Rank the inputs that vary by forward selection, each with its square beside it."""
    varying = [i for i, row in enumerate(sample.inputs) if row.min() < row.max()]
    if len(varying) <= _MOST_INPUTS:
        return varying
    rows = sample.inputs[varying]
    rows = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
    columns = np.vstack([rows, rows**2, sample.target]) * sample.scales
    direction, order = sample.scales / np.linalg.norm(sample.scales), []
    for _ in range(min(2 * _MOST_INPUTS, len(sample) - 1)):
        columns -= np.outer(columns @ direction, direction)
        norms = squares(columns[:-1]) + 1e-9
        best = int(((columns[:-1] @ columns[-1]) ** 2 / norms).argmax())
        direction = columns[best] / math.sqrt(norms[best])
        order.append(varying[best % len(varying)])
    return list(dict.fromkeys(order + varying))
