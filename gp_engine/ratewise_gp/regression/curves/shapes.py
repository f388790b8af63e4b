"""The shapes that curves are made of, and where on an input's axis their constants may lie."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratewise_gp._arrays import Floats


class Axis:
    """The values of one input. `gap` is the usual distance from one to the next."""

    def __init__(self, values: Floats) -> None:
        self.values, self.distinct = values, np.unique(values)
        self.low, self.high = self.distinct[[0, -1]]
        self.span, self.largest = self.high - self.low, max(-self.low, self.high)
        gaps = np.diff(self.distinct)
        self.gap, self.least_gap = np.median(gaps), np.quantile(gaps, 0.05)
        self.smallest = np.abs(self.distinct[self.distinct != 0]).min()


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of constant, which is searched for in a coordinate that has no unit.

    Attributes:
        starts: The coordinates that are tried first.
        value: The constant, from its coordinate, the axis and the shape's constant before it.
    """

    starts: Callable[[Axis], Floats]
    value: Callable[[Floats, Axis, Any], Floats]


def _places(axis: Axis) -> Floats:
    count = min(len(axis.distinct), 30)
    shares = (np.arange(count) + 0.5) / count
    crowded = (np.quantile(axis.distinct, shares) - axis.low) / axis.span
    return np.concatenate([crowded, (shares[1:] + shares[:-1]) / 2])


def _rates(axis: Axis, count: int) -> Floats:
    return np.linspace(0.3, math.asinh(2 * axis.span / axis.least_gap), count)


def _width(at: Floats, axis: Axis, _: Any) -> Floats:
    return np.asarray(np.clip(axis.span * np.exp(at), axis.least_gap / 2, 10 * axis.span))


def _rate(at: Floats, axis: Axis, _: Any) -> Floats:
    return np.asarray(np.sinh(at) / axis.span)


def _phase(at: Floats, axis: Axis, period: Floats) -> Floats:
    """The coordinate is the phase in the middle of the axis. A half turn is left to the weight."""
    phase = at - math.pi * (axis.low + axis.high) / period
    return np.asarray(phase - math.pi * np.round(phase / math.pi))


def _coefficient(power: int) -> Kind:
    starts = np.array([-1.2, 0.2, 2, 4, 6]) * (1 + power) / 2
    return Kind(lambda _: starts, lambda at, axis, _: np.sinh(at) / axis.largest**power)


_PLACE = Kind(_places, lambda at, axis, _: axis.low + axis.span * at.clip(-1, 2))
_CORNER = Kind(_places, lambda at, axis, _: axis.low + axis.span * at.clip(0.01, 0.99))
_WIDTH = Kind(lambda axis: np.linspace(math.log(axis.gap / axis.span), -0.7, 6), _width)
_RATE = Kind(lambda axis: np.concatenate([[-3.5, -2, -0.8], _rates(axis, 10)]), _rate)
_FALLING = Kind(lambda axis: _rates(axis, 8), _rate)
_STEEPNESS = Kind(lambda _: np.array([-4.5, -3.3, -2.2, 2.2, 3.3, 4.5]), _rate)
_SIZE = Kind(
    lambda axis: np.linspace(math.log(axis.smallest / axis.largest), 1, 14),
    lambda at, axis, _: axis.largest * np.exp(at),
)
_DISTANCES = np.linspace(-6, 1, 8)
_BELOW = Kind(lambda _: _DISTANCES, lambda at, axis, _: axis.low - axis.span * np.exp(at))
_ABOVE = Kind(lambda _: _DISTANCES, lambda at, axis, _: axis.high + axis.span * np.exp(at))
_POWER = Kind(lambda _: np.array([-3, -1.5, -0.5, 0.3, 0.7, 1.5, 3]), lambda at, *_: at)
_POSITIVE = Kind(lambda _: np.linspace(-0.7, 2.3, 5), lambda at, *_: np.exp(at))
# The coordinate counts turns. Beyond one for every two rows, they would be those of a slower wave.
_PERIOD = Kind(
    lambda axis: np.arange(0.6, max(0.7, min(100, 0.45 * axis.span / axis.gap)), 0.35),
    lambda at, axis, _: axis.span / np.abs(at).clip(0.2, 0.48 * axis.span / axis.gap),
)
_PHASE = Kind(lambda _: np.arange(4) * math.pi / 4, _phase)
_P, _Q, _R = map(_coefficient, (1, 2, 3))


@dataclass(frozen=True, eq=False)
class Shape:
    """A function of an input and some constants, written once for NumPy and for SymPy.

    Attributes:
        function: Takes the library of functions, the input, and a constant for each of `kinds`.
        price: In nats, without its constants. The commoner a shape is, the less it costs.
        degree: That of the polynomial which it has for a weight. Above 0 it is a whole curve.
        is_plain: A curve of such shapes alone may well be a law, with simple numbers.
        repeats: Curves often have several of it, so it is no surprise beside other shapes.
    """

    function: Callable[..., Any]
    kinds: tuple[Kind, ...] = ()
    price: float = 2.0
    degree: int = 0
    is_plain: bool = False
    repeats: bool = False

    @property
    def has_place(self) -> bool:
        """It has a constant on the input's axis, so that it needs no origin nearby."""
        return bool({_PLACE, _CORNER, _BELOW, _ABOVE} & set(self.kinds))

    def starts(self, axis: Axis) -> Floats:
        return np.array(list(itertools.product(*(kind.starts(axis) for kind in self.kinds))))

    def constants(self, coordinates: Floats, axis: Axis) -> list[Floats]:
        """Return a column of each constant's values, given a row of coordinates for each set."""
        found: list[Floats] = []
        for kind, column in zip(self.kinds, coordinates.T, strict=True):
            found.append(kind.value(column[:, None], axis, found[-1] if found else None))
        return found


LINE = Shape(lambda f, x: x, price=0.5, is_plain=True)
DECAY = Shape(lambda f, x, k: f.exp(-k * x), (_RATE,), 1.5, repeats=True)
SHAPES = (
    LINE,
    Shape(lambda f, x: x**2, price=2.5, is_plain=True),
    Shape(lambda f, x: 1 / x, is_plain=True),
    Shape(lambda f, x: f.log(x), price=3.0, is_plain=True),
    Shape(lambda f, x, n: x**n, (_POWER,), is_plain=True),
    # Growth and decay
    DECAY,
    Shape(lambda f, x, c: f.exp(-c / x), (_SIZE,), 4.0),  # Arrhenius
    Shape(lambda f, x, c, n: f.exp(-((x / c) ** n)), (_SIZE, _POSITIVE), 3.5),  # stretched
    Shape(lambda f, x, j, k: f.exp(-j * x) - f.exp(-k * x), (_FALLING, _FALLING), 3.0),  # Bateman
    Shape(lambda f, x, n, k: x**n * f.exp(-k * x), (_POSITIVE, _FALLING), 3.0),  # gamma
    Shape(lambda f, x, c: 1 / (x - c), (_BELOW,)),
    Shape(lambda f, x, c: 1 / (c - x), (_ABOVE,), 3.0),
    # Saturation
    Shape(lambda f, x, k: 1 - f.exp(-k * x), (_FALLING,), 1.5),
    Shape(lambda f, x, c: x / (x + c), (_SIZE,), 1.5),  # Michaelis-Menten
    # Steps: the logistic curve, Hill's two, and Gompertz's
    Shape(lambda f, x, c, k: 1 / (1 + f.exp(-k * (x - c))), (_PLACE, _STEEPNESS), 1.5),
    Shape(lambda f, x, c, n: x**n / (x**n + c**n), (_SIZE, _POSITIVE)),
    Shape(lambda f, x, c, n: 1 / (1 + (x / c) ** n), (_SIZE, _POSITIVE), 2.1),
    Shape(lambda f, x, c, k: f.exp(-f.exp(-k * (x - c))), (_PLACE, _STEEPNESS), 3.0),
    # Peaks: Gauss's and Lorentz's
    Shape(
        lambda f, x, c, w: f.exp(-((x - c) ** 2) / w**2 / 2), (_PLACE, _WIDTH), 1.5, repeats=True
    ),
    Shape(lambda f, x, c, w: 1 / (1 + (x - c) ** 2 / w**2), (_PLACE, _WIDTH), repeats=True),
    # Cycles
    Shape(lambda f, x, t, p: f.sin(2 * f.pi * x / t + p), (_PERIOD, _PHASE), repeats=True),
    # Broken sticks: a corner, a line that ends in a plateau, and one that starts from a plateau
    Shape(lambda f, x, c: f.abs(x - c), (_CORNER,), repeats=True),
    Shape(lambda f, x, c: x - f.abs(x - c), (_CORNER,), 3.0),
    Shape(lambda f, x, c: x + f.abs(x - c), (_CORNER,), 3.0),
    # Ratios of polynomials
    Shape(lambda f, x, p, q: x / (1 + p * x + q * x**2), (_P, _Q), 5.0),
    Shape(lambda f, x, p, q: 1 / (1 + p * x + q * x**2), (_P, _Q), 7.0, degree=1),
    Shape(lambda f, x, p, q: 1 / (1 + p * x + q * x**2), (_P, _Q), 8.0, degree=2),
    Shape(
        lambda f, x, p, q, r: 1 / (1 + p * x + q * x**2 + r * x**3), (_P, _Q, _R), 10.0, degree=3
    ),
)

# Rarer curves are a function of a function. Any outer one goes with any inner one, which is never
# negative and has a constant for its scale.
_SPREAD = Kind(lambda _: np.linspace(-2, 1, 4), lambda at, *_: np.exp(at))
_INNER = (
    Shape(lambda f, x, c: x / c, (_SIZE,), 0.5),
    Shape(lambda f, x, c: c / x, (_SIZE,), 1.5),
    Shape(lambda f, x, c: (x / c) ** 2, (_SIZE,), 1.0),
    Shape(lambda f, x, c: f.sqrt(x / c), (_SIZE,), 2.0),
    Shape(lambda f, x, c, n: (x / c) ** n, (_SIZE, _POSITIVE), 1.5),
    Shape(lambda f, x, k: f.exp(-k * x), (_FALLING,), 1.0),
    Shape(lambda f, x, c, k: f.exp(-k * (x - c)), (_PLACE, _STEEPNESS), 1.0),
    Shape(lambda f, x, c, w: (x - c) ** 2 / w**2, (_PLACE, _WIDTH), 1.0),
    Shape(lambda f, x, c, w: f.abs(x - c) / w, (_PLACE, _WIDTH), 2.0),
    Shape(lambda f, x, c, w: f.log(x / c) ** 2 / w**2, (_SIZE, _SPREAD), 1.5),
)
_OUTER = (
    Shape(lambda f, u: f.exp(-u), price=0.5),
    Shape(lambda f, u: 1 - f.exp(-u), price=1.0),
    Shape(lambda f, u: 1 / (f.exp(u) - 1), price=2.0),
    Shape(lambda f, u: f.log(1 + u), price=1.0),
    Shape(lambda f, u: f.tanh(u), price=2.0),
    Shape(lambda f, u: f.sqrt(1 + u), price=1.0),
    Shape(lambda f, u: 1 / f.sqrt(1 + u), price=1.0),
    Shape(lambda f, u: 1 / (1 + u), price=1.0),
    Shape(lambda f, u: u / (1 + u) ** 2, price=2.0),
    Shape(lambda f, u: (1 - u) ** 2, price=1.5),
    Shape(lambda f, u, n: (1 + u) ** n, (_POWER,), 2.0),
    Shape(lambda f, u, n: (1 - u) ** n, (_POSITIVE,), 2.0),
)
_NESTING = 3.0  # its price


def _nested(outer: Shape, inner: Shape) -> Shape:
    def function(f: Any, x: Any, *constants: Any) -> Any:
        count = len(inner.kinds)
        return outer.function(f, inner.function(f, x, *constants[:count]), *constants[count:])

    return Shape(function, inner.kinds + outer.kinds, _NESTING + outer.price + inner.price)


NESTED = tuple(itertools.starmap(_nested, itertools.product(_OUTER, _INNER)))
