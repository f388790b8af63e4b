"""Fitting a formula that the user brings, with no starting values.

Its weights are left to linear least squares. The other constants are drawn at the scales of the
data and tuned, and then a few at a time are drawn again for as long as that helps.
"""

import functools
import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.equation import Equation
from ratewise_gp.regression import separable
from ratewise_gp.regression.rows import Rows

_SEARCHED_ROWS = 300
_DRAWS, _TUNED, _KEPT = 1500, 16, 4  # in each round
_LEAST_ROUNDS, _MOST_ROUNDS = 3, 60
_STEPS, _LEAST_GAIN = 25, 1e-4
_SAME = 1e-7  # two sums of squares that differ by this share
_NUDGE, _LEAST_EFFECT = 1e-6, 1e-3


class Fitted(NamedTuple):
    values: Floats
    errors: Floats  # the standard error of each


def fit(equation: Equation, rows: Rows, deadline: float = math.inf) -> Fitted:
    """Return the constants of least squares. The same rows always give the same ones."""
    count = len(equation.constants)
    if len(rows.target) <= count:
        raise InvalidArgumentError(
            f"a formula with {count} constants needs more than {len(rows.target)} rows"
        )
    if not count:
        return Fitted(np.empty(0), np.empty(0))
    with np.errstate(all="ignore"):
        problem = _Problem(equation, rows.taken(slice(_SEARCHED_ROWS)))
        found = problem.usual(problem.searched(deadline))
        return refit(equation, rows, problem.completed(found[None])[0])


def refit(equation: Equation, rows: Rows, start: Floats) -> Fitted:
    """Tune all the constants together, from good values."""
    from scipy.optimize import least_squares

    if not len(start):
        return Fitted(start, start)
    goal, scales = equation.goal(rows.target), np.sqrt(rows.weights)
    scales /= np.linalg.norm(goal * scales) or 1.0

    def residuals(values: Floats) -> Floats:
        return np.asarray((equation.right(rows.inputs, values[None])[0] - goal) * scales)

    def slopes(values: Floats) -> Floats:
        nudges = np.diag(_NUDGE * units)
        rises = np.array(
            [residuals(values + nudge) - residuals(values - nudge) for nudge in nudges]
        )
        return np.asarray(np.nan_to_num(rises.T / (2 * nudges.diagonal()), posinf=0, neginf=0))

    with np.errstate(all="ignore"):
        if (undefined := int((~np.isfinite(residuals(start))).sum())) > 0:
            raise _undefined(f"{undefined:,} of the rows")
        units = _reach(start, rows.inputs)
        # One that is nearly 0 needs a nudge that the residuals still show.
        effects = np.linalg.norm(slopes(start), axis=0) * units
        units = np.where(
            effects < _LEAST_EFFECT, units * _LEAST_EFFECT / np.maximum(effects, 1e-12), units
        )
        tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-15)
        values = least_squares(residuals, start, slopes, x_scale="jac", max_nfev=200, **tight).x
        return Fitted(values, separable.standard_errors(slopes(values).T, residuals(values)))


def _units(values: Floats) -> Floats:
    return np.where(values == 0, 1.0, np.abs(values))


def _reach(values: Floats, inputs: Floats) -> Floats:
    """Return each constant's unit: its size, or for a place on an axis far from 0, the span."""
    units = _units(values)
    for low, span in zip(inputs.min(axis=1), np.ptp(inputs, axis=1), strict=True):
        is_place = np.abs(units - abs(low)) < 2 * span
        units = np.where(is_place, np.minimum(units, span), units)
    return units


def _undefined(where: str) -> InvalidArgumentError:
    return InvalidArgumentError(
        f"the formula has no value in {where}, with any constants that were tried: look for a"
        " division by 0, or a root or logarithm of a number that is not above 0"
    )


class _Problem:
    """The formula as a sum of weighted columns, which depend on its inner constants."""

    def __init__(self, equation: Equation, rows: Rows) -> None:
        self._equation, self._rows = equation, rows
        self._goal, self._scales = equation.goal(rows.target), np.sqrt(rows.weights)
        self._weights = equation.weights()
        self._inner = [i for i in range(len(equation.constants)) if i not in self._weights]
        self._rng = np.random.default_rng(0)
        self._floor = 1e-24 * float(separable.squared_sums(self._goal * self._scales))

    def system(self, inner: Floats) -> tuple[Floats, Floats]:
        sets = np.zeros((len(inner), len(self._equation.constants)))
        sets[:, self._inner] = inner
        rest, *columns = self._equation.parts(self._rows.inputs, sets, self._weights)
        stacked = np.stack(columns, axis=1) if columns else np.empty((len(inner), 0, len(rest.T)))
        return stacked * self._scales, (self._goal - rest) * self._scales

    def completed(self, inner: Floats) -> Floats:
        sets = np.empty((len(inner), len(self._equation.constants)))
        sets[:, self._inner], sets[:, self._weights] = (
            inner,
            separable.solved(*self.system(inner))[0],
        )
        return sets

    def _sums(self, inner: Floats) -> Floats:
        return separable.squared_sums(separable.solved(*self.system(inner))[1])

    def _tuned(self, starts: Floats, steps: int, gain: float) -> tuple[Floats, Floats]:
        units = functools.partial(_reach, inputs=self._rows.inputs)
        return separable.tuned(self.system, starts, steps=steps, least_gain=gain, units=units)

    def searched(self, deadline: float) -> Floats:
        """Return the best sets of inner constants."""
        count, idle = len(self._inner), 0
        kept, sums = np.empty((0, count)), np.empty(0)
        for number in range(_MOST_ROUNDS if count else 1):
            starts = self._drawn((_DRAWS, count))
            if number % 3 and len(kept):  # most constants stay as they are in one of the best
                stays = self._rng.random(starts.shape).argsort(axis=1) >= number % 3 + number % 2
                starts = np.where(stays, kept[self._rng.integers(len(kept), size=_DRAWS)], starts)
            order = np.argsort(self._sums(starts), kind="stable")
            # The best starts are often alike, so half are spread over the better half.
            picks = np.append(order[:_TUNED], order[_TUNED : _DRAWS // 2 : _DRAWS // 2 // _TUNED])
            news, new_sums = self._tuned(starts[picks], _STEPS, _LEAST_GAIN)
            best = sums.min(initial=np.inf)
            idle = 0 if new_sums.min() + self._floor < (1 - 10 * _LEAST_GAIN) * best else idle + 1
            kept, sums = np.vstack([kept, news]), np.append(sums, new_sums)
            order = np.unique(np.log(sums + self._floor).round(3), return_index=True)[1][:_KEPT]
            kept, sums = kept[order], sums[order]
            if idle >= _LEAST_ROUNDS * count or time.monotonic() > deadline:
                break
        if not np.isfinite(sums[0]):
            raise _undefined("some rows")
        kept, sums = self._tuned(kept, 8 * _STEPS, 1e-12)
        return np.asarray(kept[sums.argmin()])

    def _drawn(self, shape: tuple[int, int]) -> Floats:
        """A constant may be a pure number, a place on an axis, a size, or a power of a rate."""
        rng, inputs = self._rng, self._rows.inputs[sorted(self._equation.used)]
        which = rng.integers(len(inputs), size=shape)
        places = inputs[which, rng.integers(inputs.shape[1], size=shape)]
        spans = np.ptp(inputs, axis=1)[which]
        sizes = np.where(rng.random(shape) < 0.6, spans * 10 ** rng.uniform(-2, 0.3, shape), places)
        sizes = _units(sizes)
        kinds = [
            np.exp(rng.normal(0, 1.2, shape)),
            sizes,
            1 / sizes,
            sizes ** rng.choice([-3, -2, -2, 2], shape),
            _units(rng.choice(self._goal, shape)) ** rng.choice([1, 1, -1], shape),
        ]
        values = np.choose(rng.choice(5, shape, p=[0.25, 0.25, 0.25, 0.15, 0.1]), kinds)
        values *= rng.choice([1, -1], shape, p=[0.75, 0.25])
        places += spans * rng.normal(0, 0.01, shape)
        return np.where(rng.random(shape) < 0.2, places, values)

    def usual(self, inner: Floats) -> Floats:
        """Among constants that fit the same, return those that people would write.

        A wave is not one of its faster aliases, signs are positive, a phase is small, and terms
        of one shape have their constants in ascending order.
        """
        while len(inner):
            sets = np.array([inner, *self._twins(inner)])
            sums = self._sums(sets)
            sets = sets[sums <= sums[0] * (1 + _SAME) + self._floor]
            keys = zip(self._roughness(sets), self.completed(sets), sets, strict=True)
            ranks = [(rough, (full < 0).sum(), *np.abs(each)) for rough, full, each in keys]
            if (best := ranks.index(min(ranks))) == 0:
                break
            inner = sets[best]
        return inner

    def _twins(self, inner: Floats) -> Iterator[Floats]:
        places = np.arange(len(inner))
        gaps = [np.diff(np.unique(self._rows.inputs[i])) for i in self._equation.used]
        gap = min((float(each.min()) for each in gaps if len(each)), default=1.0)
        for count in (1, 2, 3):
            for chosen in itertools.combinations(places, count):
                yield np.where(np.isin(places, chosen), -inner, inner)
            for chosen in itertools.islice(itertools.permutations(places, 2 * count), 2000):
                twin = inner.copy()
                twin[list(chosen)] = inner[list(chosen[::-1])]
                yield twin
        for place, turn in itertools.product(places, (math.pi, math.tau, 1 / gap, math.tau / gap)):
            rests = (
                math.remainder(inner[place], turn),
                math.remainder(1 / _units(inner)[place], turn),
            )
            for value in (rests[0], -rests[0], 1 / (rests[1] or 1), -1 / (rests[1] or 1)):
                twin = np.where(places == place, value, inner)
                yield twin
                yield from (np.where(places == i, -twin, twin) for i in places if i != place)

    def _roughness(self, sets: Floats) -> Floats:
        """Return the order of magnitude of each curve's slope."""
        inputs, full = self._rows.inputs, self.completed(sets)
        moved = inputs + 1e-7 * np.ptp(inputs, axis=1, keepdims=True)
        rises = self._equation.right(moved, full) - self._equation.right(inputs, full)
        sums = separable.squared_sums(rises) + 1e-300
        return np.asarray(np.nan_to_num(np.log(sums / sums[0])).round(1))
