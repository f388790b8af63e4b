"""Giving constants simple values: 0, which drops a term, or the likes of 3/4 and 1/(4*pi).

Near its best constants a fit's length is a quadratic function of them. That tells, without
tuning again, what fixing one constant costs and where it moves the others.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr
from ratewise_gp.regression.judging import forms, prices
from ratewise_gp.regression.judging.fitting import Fit, fitted
from ratewise_gp.regression.judging.tape import UnsupportedError

CLOSE_FIT = 0.15  # the highest error of one, as a share of the target's spread
_LARGEST_PRODUCT = 400  # of a fraction's two numbers
_EXPONENTS_ARE_SIMPLE = 2.5  # the prior odds of that, in nats
_MANY_DIGITS = math.log(1e4)
_PLAIN_DIGITS, _RULED_OUT = 2, 3.5  # a number with so many digits; at so many standard errors
_MOST_FAILURES = 4
_MOST_TO_REWRITE = 6  # free constants
_ROUNDING_LOSSES = 0.1, 1e-3, 1e-6  # for each constant, in nats: the first that holds is used
_MOST_DIGITS = 16


class _Simple(NamedTuple):
    """Positive simple numbers: (above/below * pi^pi_power)^(1/root), with their prices."""

    values: Floats
    prices: Floats
    recipes: list[tuple[int, int, int, int]]
    are_decimals: NDArray[np.bool_]

    def exact(self, index: int) -> Expr:
        above, below, pi_power, root = self.recipes[index]
        return sympy.root(sympy.Rational(above, below) * sympy.pi**pi_power, root)


class _Move(NamedTuple):
    gain: float
    constant: int
    value: Expr


class _Quadratic:
    """The best values of a fit's constants, as more and more of them are fixed."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self.values = fit, fit.constants.copy()
        self.free = list(range(len(self.values)))
        self._invert()

    def _invert(self) -> None:
        units = self._fit.units[self.free]
        self._inverse = np.linalg.inv(self._fit.curvature[np.ix_(self.free, self.free)])
        self.errors = np.zeros_like(self.values)
        self.errors[self.free] = np.sqrt(np.maximum(self._inverse.diagonal(), 1.0)) * units

    def fix(self, constant: int, value: float) -> None:
        at, units = self.free.index(constant), self._fit.units
        shift = (value - self.values[constant]) / units[constant] / self._inverse[at, at]
        self.values[self.free] += shift * self._inverse[at] * units[self.free]
        self.values[constant] = value
        self.free.remove(constant)
        self._invert()


def promise(fit: Fit) -> float:
    """Estimate the length without the risk that `snapped` would reach."""
    return fit.bare_length - sum(move.gain for move, _ in _moves(fit, set()))


def snapped(fit: Fit) -> Fit:
    """Snap constants, for as long as that shortens the formula's description."""
    fit = _tidied(fit)
    refused: set[tuple[int, bool]] = set()
    while len(refused) < _MOST_FAILURES and (moves := list(_moves(fit, refused))):
        if better := _after_some(fit, moves):
            fit, refused = _tidied(better), set()
        else:
            refused.add((moves[0][0].constant, moves[0][0].value == 0))
    return fit


def shortened(fit: Fit) -> Fit:
    """Rewrite a close fit in its shortest form, in which other constants may snap."""
    if fit.error > CLOSE_FIT * fit.sample.spread or len(fit.constants) > _MOST_TO_REWRITE:
        return fit
    if fit.is_curve or prices.is_linear(fit.expression):
        return fit
    other = fitted(forms.shortest(fit.expression, fit.sample.domain), fit.sample)
    return min(fit, snapped(other), key=lambda rival: rival.length) if other else fit


def _tidied(fit: Fit) -> Fit:
    """Tuning may have moved a phase by a quarter turn, or changed a sum's largest term."""
    if forms.normal(fit.expression, fit.sample.domain) == fit.expression:
        return fit
    again = fitted(fit.expression, fit.sample)
    is_as_good = again and again.length < fit.length + 1
    return again if again and is_as_good and len(again.constants) <= len(fit.constants) else fit


def _after_some(fit: Fit, moves: list[tuple[_Move, Floats]]) -> Fit | None:
    """Make all the moves, or else the first half of them, and so on."""
    count = len(moves)
    while count:
        values = [sympy.Float(value) for value in moves[count - 1][1].tolist()]
        for move, _ in moves[:count]:
            values[move.constant] = move.value
        other = fitted(fit.with_constants(values), fit.sample)
        # One that hardly shortens the message may have spent the gains of good moves on a bad one.
        expected = sum(move.gain for move, _ in moves[:count]) / 2 if count > 1 else 0.0
        is_simpler = other and len(other.constants) < len(fit.constants)
        if other and is_simpler and other.length < fit.length - expected:
            return other
        count //= 2
    return None


def _moves(fit: Fit, refused: set[tuple[int, bool]]) -> Iterator[tuple[_Move, Floats]]:
    """Yield the move that gains most, with the constants after it; then the next, and so on."""
    model = _Quadratic(fit)
    while model.free:
        moves = [
            move
            for constant in model.free
            for move in _moves_of(fit, model, constant)
            if move.gain > 0 and (constant, move.value == 0) not in refused
        ]
        if not moves:
            return
        move = max(moves, key=lambda move: move.gain)
        model.fix(move.constant, float(move.value))
        yield move, model.values.copy()
        has_others = fit.is_curve or len(fit.tape.owners[move.constant].atoms(sympy.Float)) > 1
        if move.value == 0 and has_others:
            return  # other constants may have gone with this one


def _moves_of(fit: Fit, model: _Quadratic, constant: int) -> Iterator[_Move]:
    value, error = model.values[constant], model.errors[constant]
    owner, inputs = fit.tape.owners[constant], len(fit.sample.domain.symbols)
    if fit.is_curve:
        saved = fit.tape.atoms[constant].price
    else:
        dropped = prices.CONSTANT if owner.is_Add else prices.of_part(owner, inputs)
        saved = prices.rate_at(fit.price, rough=fit.sample.is_rough) * (dropped + prices.SUMMAND)
    digits = math.log1p(abs(value) / error)
    yield _Move(saved + digits - (value / error) ** 2 / 2, constant, sympy.S.Zero)
    if fit.is_curve:
        return
    # Beside a free exponent or a rough fit, a simple factor would be a coincidence.
    has_free_exponent = any(fit.tape.owners[i].is_Pow for i in model.free)
    if not owner.is_Pow and (
        fit.error > CLOSE_FIT * fit.sample.spread or (has_free_exponent and digits < _MANY_DIGITS)
    ):
        return
    simple = _exponents() if owner.is_Pow else _coefficients()
    losses = simple.prices + ((simple.values - abs(value)) / error) ** 2 / 2
    # 6.3 is not 2*pi until the data tell them apart, unless it scales a product of many inputs, as
    # in physics. And a summand has the user's units.
    may_be_plain = abs(_to(_PLAIN_DIGITS, value) - value) < _RULED_OUT * error
    may_be_plain &= not (owner.is_Mul and len(owner.free_symbols) > 2)
    if not owner.is_Pow and (may_be_plain or (owner.is_Add and digits < _MANY_DIGITS)):
        losses = np.where(simple.are_decimals, losses, np.inf)
    best = int(losses.argmin())
    gain = digits + (_EXPONENTS_ARE_SIMPLE if owner.is_Pow else prices.CONSTANT) - losses[best]
    if gain > 0:
        yield _Move(gain, constant, simple.exact(best) * (1 if value > 0 else -1))


def _table(recipes: list[tuple[int, int, int, int]], costs: list[float]) -> _Simple:
    values = [(p / q * math.pi**power) ** (1 / root) for p, q, power, root in recipes]
    are_decimals = [100 % q == 0 and (power, root) == (0, 1) for _, q, power, root in recipes]
    return _Simple(np.array(values), np.array(costs), recipes, np.array(are_decimals))


@functools.cache
def _exponents() -> _Simple:
    pairs = [(p, q) for q in range(1, 5) for p in range(1, 13) if math.gcd(p, q) == 1]
    costs = [prices.of_exponent(sympy.Rational(p, q)) for p, q in pairs]
    return _table([(p, q, 0, 1) for p, q in pairs], costs)


@functools.cache
def _coefficients() -> _Simple:
    pairs = [
        (p, q)
        for p in range(1, _LARGEST_PRODUCT + 1)
        for q in range(1, _LARGEST_PRODUCT // p + 1)
        if math.gcd(p, q) == 1
    ]
    recipes = [(p, q, power, 1) for (p, q), power in itertools.product(pairs, range(-3, 4))]
    recipes += [(p, q, power, 2) for p, q in pairs if p * q <= 32 for power in (-1, 0, 1)]
    costs = [prices.of_fraction(p, q, abs(k), rooted=root > 1) for p, q, k, root in recipes]
    return _table(recipes, costs)


def rounded(fit: Fit) -> Expr:
    """Return the formula with each free constant at the fewest digits that the data allow."""
    alike = ([_to(digits, value) for value in fit.constants] for digits in range(3, _MOST_DIGITS))
    roundings = itertools.chain(
        (_rounded_in_turn(fit, loss) for loss in _ROUNDING_LOSSES),
        ((values, 0.0) for values in alike),
    )
    for values, saved in roundings:
        expression = fit.with_constants([sympy.Float(value) for value in values])
        with contextlib.suppress(UnsupportedError):
            other = Fit(expression, fit.sample, steps=0)
            rise = len(fit.sample) * (other.error - fit.error) * (other.error + fit.error) / 2
            allowed = (2 * _ROUNDING_LOSSES[0] * len(values) + saved) * fit.noise**2
            if rise <= allowed and other.hazard < fit.hazard + 1e-3:
                return expression
    return fit.expression


def _rounded_in_turn(fit: Fit, loss: float) -> tuple[list[float], float]:
    """Round exponents first and summands last, as each makes up for those before it.

    A number may lose more than `loss` if that saves many digits, as in 8.3140004. Return the
    values, and how much they may lose for that reason.
    """
    model, total = _Quadratic(fit), 0.0
    while model.free:
        exponents = [i for i in model.free if fit.tape.owners[i].is_Pow]
        factors = [i for i in model.free if not fit.tape.owners[i].is_Add]
        turn = exponents or factors or model.free
        constant = max(turn, key=lambda i: model.errors[i] / abs(model.values[i]))
        value, error = model.values[constant], model.errors[constant]
        for digits in range(1, _MOST_DIGITS):
            saved = max(0.0, math.log1p(abs(value) / error) - (digits + 1) * math.log(10))
            if ((_to(digits, value) - value) / error) ** 2 / 2 <= loss + saved:
                value, total = _to(digits, value), total + saved
                break
        model.fix(constant, value)
    return list(model.values.tolist()), total


def _to(digits: int, value: float) -> float:
    return float(f"{value:.{digits}g}")
