"""A formula's constants by least squares, and its description length.

The length is that of a message with the formula and then its residuals:

    length = price of the symbols + digits of the constants + rows * log(error) + risk

`error` is the leave-one-out RMSE of the formula, linearised in its constants; for a line or a
curve of known shapes, it is the residuals' standard deviation. A constant has the
digits that its effect needs beside that error, so one that only fits noise gains nothing. `risk`
is for a formula that runs wild or is undefined near the rows.
"""

import math
from functools import cached_property

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.algebra import Expr, Measured, measured
from ratewise_gp.regression.judging import forms, prices
from ratewise_gp.regression.judging.sample import Sample
from ratewise_gp.regression.judging.tape import Tape, UnsupportedError
from ratewise_gp.regression.separable import standard_errors

PRECISE = 1e-12  # of the target's spread; only a long series gets this close too
_STEPS, _TRIES_PER_STEP = 25, 7
_LEAST_DAMPING, _FIRST_RETRY = 1e-14, 1e-7
_LEAST_GAIN = 0.02  # of a step, in nats
_FEW_ROWS, _LEAST_SHARE = 30, 0.25  # of the digits, that counts on rough data
_CONSTANTS_OF_A_LAW, _PRICE_OF_A_LAW = 4, 45.0  # at most
_CONSTANTS_OF_A_SERIES = 7  # it has more
_LEAST_DIGITS_OF_A_CURVE = 2.0  # for each constant
_LEAST_OWN_EFFECT = 1e-6  # the share of a change in constants that others cannot make up for
_RIDGE = 1e-13
_LEAST_FREEDOM = 1e-3  # the lowest 1 - leverage
_LARGEST_EFFECT = 3.0  # in spreads of the target; the rest only cancels another constant's
# As a logarithm, by how much a formula's error must be lower to make up for a risk.
# Laws often end just beyond their data, so the second shrinks with the error.
_UNDEFINED_INSIDE, _UNDEFINED_BEYOND = math.log(2), 0.05


class Fit:
    """A formula with tuned constants.

    Attributes:
        constants: The value of each of the tape's constants.
        error: The RMSE. It is infinite if the formula has no value for some row.
    """

    def __init__(self, expression: Expr, sample: Sample, steps: int = _STEPS) -> None:
        self.sample, self._start = sample, expression
        self.tape = Tape(expression, sample.domain.places)
        self.constants = self.tape.constants
        self._values, self.residuals, self.error = self._trial(self.constants)
        damping = _LEAST_DAMPING
        for _ in range(steps if len(self.constants) and self.error < math.inf else 0):
            before = self.error
            damping = self._step(damping)
            if not self.error < before * math.exp(-_LEAST_GAIN / len(sample)):
                break

    def _trial(self, constants: Floats) -> tuple[list[Floats], Floats, float]:
        values = self.tape.run(constants, self.sample.inputs)
        residuals = (self.sample.target - values[-1]) * self.sample.scales
        error = math.sqrt(residuals @ residuals / len(residuals))
        return values, residuals, error if math.isfinite(error) else math.inf

    def _step(self, damping: float) -> float:
        """Take a Levenberg-Marquardt step if one lowers the error, and return the next damping."""
        slopes, norms = _normalised(self.tape.jacobian(self._values) * self.sample.scales)
        curvatures, axes = np.linalg.eigh(slopes @ slopes.T)
        pull = axes.T @ (slopes @ self.residuals)
        for _ in range(_TRIES_PER_STEP):
            constants = self.constants + axes @ (pull / (np.abs(curvatures) + damping)) / norms
            values, residuals, error = self._trial(constants)
            if error < self.error:
                self.constants, self._values = constants, values
                self.residuals, self.error = residuals, error
                return max(damping / 20, _LEAST_DAMPING)
            damping = max(damping * 20, _FIRST_RETRY)
        return damping

    def with_constants(self, values: list[Expr]) -> Expr:
        """Return the formula with these numbers for its constants."""
        new = {}
        for old, value in zip(self.tape.atoms, values, strict=True):
            if not isinstance(old, Measured):
                new[sympy.Float(old)], new[sympy.Float(-old)] = value, -value
            else:
                new[old] = measured(float(value), old.place, old.price) if value.is_Float else value
        return self._start.xreplace(new)

    @cached_property
    def expression(self) -> Expr:
        return self.with_constants([sympy.Float(value) for value in self.constants.tolist()])

    @cached_property
    def size(self) -> int:
        return forms.size(self._start)

    @cached_property
    def is_curve(self) -> bool:
        """It is made of known shapes, whose constants are measured and keep their meaning."""
        return bool(self._start.has(Measured))

    @property
    def is_short(self) -> bool:
        """It is too short to be an approximation of something else."""
        return len(self.constants) <= _CONSTANTS_OF_A_LAW and self.price < _PRICE_OF_A_LAW

    @property
    def is_long(self) -> bool:
        """It has the constants of a series, which can come as close as it likes to anything."""
        is_series = not (self.is_curve or prices.is_linear(self._start))
        return is_series and len(self.constants) > _CONSTANTS_OF_A_SERIES

    @property
    def is_precise(self) -> bool:
        floor = self.sample.floor - self.sample.least_error
        return self.error <= max(PRECISE * self.sample.spread, floor / 10)

    @property
    def predictions(self) -> Floats:
        return self._values[-1]

    @cached_property
    def noise(self) -> float:
        """The estimated standard deviation of a residual."""
        freedom = max(1, len(self.sample) - len(self.constants))
        return max(self.error * math.sqrt(len(self.sample) / freedom), self.sample.floor)

    @cached_property
    def _slopes(self) -> tuple[Floats, Floats]:
        return _normalised(self.tape.jacobian(self._values) * self.sample.scales)

    @cached_property
    def curvature(self) -> Floats:
        """The second derivatives of the length by the constants, with each in its own `units`."""
        slopes = self._slopes[0]
        return np.asarray(slopes @ slopes.T + _RIDGE * np.eye(len(slopes)))

    @cached_property
    def units(self) -> Floats:
        """The standard error that each constant would have if the others were known."""
        return self.noise / self._slopes[1]

    @cached_property
    def standard_errors(self) -> Floats:
        slopes, norms = self._slopes
        return standard_errors(slopes, self.residuals) / norms

    @cached_property
    def leverages(self) -> Floats:
        """For each row, the share of a change in its target that the formula would follow."""
        return self._leverages(self._slopes[0])

    @cached_property
    def digits(self) -> float:
        """The length of all the constants' digits."""
        most = _LARGEST_EFFECT * self.sample.spread * math.sqrt(len(self.sample)) / self.noise
        effects = np.abs(self.constants) / self.units
        # Of each constant's effect, only what the larger ones cannot make up for has to be told.
        order = np.argsort(-effects, kind="stable")
        unshared = np.diagonal(np.linalg.qr(np.multiply(*self._eigensystem)[:, order], "r"))
        digits = np.log1p(np.minimum(effects[order] * np.abs(unshared), most))
        return float(np.maximum(digits, _LEAST_DIGITS_OF_A_CURVE * self.is_curve).sum())

    @cached_property
    def price(self) -> float:
        return prices.of_formula(
            self._start, len(self.sample.domain.symbols), rough=self.sample.is_rough
        )

    @cached_property
    def bare_length(self) -> float:
        """The length without the risk. It is infinite for a formula that is not allowed."""
        sample, domain = self.sample, self.sample.domain
        if (
            self.error == math.inf
            or (self._start.is_number and not len(self.constants))  # 0 is no estimate of a mean
            or (len(self.constants) > max(1, len(sample) - 2))
            or forms.size_of_terms(self._start) > domain.max_size
            or not forms.is_allowed(self._start, domain.operators)
            # A shape with a constant to spare has sent it to infinity, to imitate a simpler one.
            or (self.is_curve and self._eigensystem[0].min(initial=1) < _LEAST_OWN_EFFECT)
        ):
            return math.inf
        freedoms = np.maximum(1 - self.leverages, _LEAST_FREEDOM)
        error = math.hypot(math.sqrt(np.mean((self.residuals / freedoms) ** 2)), sample.floor)
        if self.is_curve or (domain.inputs == 1 and prices.is_linear(self._start)):
            error = self.noise  # a short list of forms cannot overfit as a free search can
        # On rough data no formula is true, and the aim is to predict. Once the rows are too many to
        # interpolate, the leave-one-out error needs less help against overfitting.
        share = max(_LEAST_SHARE, min(1.0, _FEW_ROWS / len(sample))) if sample.is_rough else 1.0
        return self.price + share * self.digits + len(sample) * math.log(error)

    @cached_property
    def hazard(self) -> float:
        """The logarithm of the factor on the error that makes up for where it is undefined."""
        domain = self.sample.domain
        values = self.tape.run(self.constants, domain.points)
        known, inside = domain.known.shape[1], domain.inside.shape[1]
        if not np.isfinite(values[-1][:known]).all():
            return math.inf
        if self.tape.is_defined(values, len(values[-1])):
            return 0.0
        is_safe_inside = self.tape.is_defined(values, known + inside)
        unexplained = min(1.0, self.noise / self.sample.spread)
        return _UNDEFINED_BEYOND * unexplained if is_safe_inside else _UNDEFINED_INSIDE

    @cached_property
    def length(self) -> float:
        if self.bare_length == math.inf:
            return math.inf
        # The variance of predictions near the rows, as a share of that of the noise.
        slopes = self.tape.jacobian(self.tape.run(self.constants, self.sample.domain.probes))
        scale = float(self.sample.scales.min())
        variance = float(self._leverages(slopes * scale / self._slopes[1][:, None]).mean())
        wildness = min(_UNDEFINED_INSIDE, math.log1p(variance) / 2)
        return self.bare_length + len(self.sample) * (self.hazard + wildness)

    def _leverages(self, slopes: Floats) -> Floats:
        sizes, axes = self._eigensystem
        return np.asarray(((axes / sizes @ slopes) ** 2).sum(axis=0))

    @cached_property
    def _eigensystem(self) -> tuple[Floats, Floats]:
        curvatures, axes = np.linalg.eigh(self.curvature)
        return np.sqrt(np.maximum(curvatures, _RIDGE))[:, None], axes.T


def fitted(expression: Expr, sample: Sample) -> Fit | None:
    """Tune a formula in its normal form. Return None if it is not a formula for these rows."""
    try:
        expression = forms.linear_in_indicators(expression, sample.domain.indicators)
        fit = Fit(forms.untied(forms.normal(expression, sample.domain)), sample)
    except (UnsupportedError, OverflowError):
        return None
    return fit if fit.bare_length < math.inf else None


def _normalised(slopes: Floats) -> tuple[Floats, Floats]:
    norms = np.sqrt(np.einsum("ij,ij->i", slopes, slopes))
    usable = (norms > 0) & (norms < np.inf)
    norms = np.where(usable, norms, 1.0)
    return np.where(usable[:, None], slopes / norms[:, None], 0.0), norms
