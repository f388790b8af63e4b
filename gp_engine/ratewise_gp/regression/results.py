"""From fitted formulas to what the user gets: their texts, constants and errors, and notes."""

import functools
import itertools
import logging
import math
import re
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ratewise_gp._arrays import Floats, Words
from ratewise_gp._linear import linear_fit
from ratewise_gp.formulas import computing
from ratewise_gp.formulas.equation import Equation
from ratewise_gp.formulas.writing import write
from ratewise_gp.model import Model
from ratewise_gp.regression import given, residuals
from ratewise_gp.regression.columns import Columns
from ratewise_gp.regression.judging.fitting import Fit
from ratewise_gp.regression.judging.front import EXACT, Finalist
from ratewise_gp.regression.rows import Rows
from ratewise_gp.regression.scaling import root_mean_square
from ratewise_gp.regression.task import Task
from ratewise_gp.solving import Candidate, Constant, Drawing
from ratewise_gp.tables.coding import variables_of

_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?(?:e[-+]?\d+)?")
_PLOTTED_ROWS, _CURVE_POINTS = 2000, 600
_CLEARLY_WORSE = 1.02  # times the linear fit's error
_LAST_BITS = 1e-14
_WHOLE_LEVERAGE = 0.999
_ROUNDING_LOSS = 0.01  # of the noise's variance, that rounding may add to the sum of squares

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Results:
    """The task's rows are `train`, and for a curve also those of `test` that the table had."""

    task: Task
    columns: Columns
    train: Rows
    test: Rows

    @functools.cached_property
    def _names(self) -> list[str]:
        return variables_of(self.columns.inputs, self.columns.codings)

    def found(self, finalist: Finalist) -> Candidate:
        fit, in_inputs = finalist.fit, self.task.in_inputs
        taken = {*self._names, self.columns.target, *"xye"}
        letters = (f"{c}{n or ''}" for n in itertools.count() for c in string.ascii_lowercase)
        free = (name for name in letters if name not in taken and not name.startswith("x"))
        errors = dict(zip(np.abs(fit.constants).tolist(), fit.standard_errors, strict=True))
        constants: dict[float, Constant] = {}

        def named(number: re.Match[str]) -> str:
            if (value := float(number[0])) in errors and value not in constants:
                constants[value] = Constant(next(free), value, float(errors[value]))
            return constants[value].name if value in constants else number[0]

        form = in_inputs(_NUMBER.sub(named, write(fit.expression)))
        shown, tested = (in_inputs(write(each)) for each in (finalist.shown, finalist.tested))
        form = computing.with_names(form, self._names)
        return self._candidate(finalist.size, shown, tested, form, list(constants.values()))

    def own(self, equation: Equation, rows: Rows, start: Floats) -> Candidate:
        """Fit the user's formula to `rows`, and to the training rows for its test error."""
        values, errors = given.refit(equation, rows, start)
        shown = tested = _rounded(equation, rows, values, errors)
        if len(self.train.target) < len(rows.target):
            tested = _solved(equation, given.refit(equation, self.train, start).values)
        left = equation.goal(rows.target) - equation.right(rows.inputs, values[None])[0]
        if left.std() > EXACT * equation.goal(rows.target).std():
            _note_pattern(rows.inputs, left, "your formula")
        constants = list(map(Constant, equation.constants, values.tolist(), errors.tolist()))
        if loose := [each.name for each in constants if not each.error < math.inf]:
            _log.warning(
                f"The data do not settle {', '.join(loose)} in your formula: other constants can"
                " make up for any change, so there is no standard error."
            )
        form = equation.form(self._names)
        return self._candidate(computing.size(shown), shown, tested, form, constants)

    def _candidate(
        self, size: int, shown: str, tested: str, form: str, constants: Sequence[Constant]
    ) -> Candidate:
        columns, inputs = self.columns, self.task.rows.inputs
        ranges = tuple(zip(inputs.min(axis=1).tolist(), inputs.max(axis=1).tolist(), strict=True))
        model = Model(
            tuple(columns.inputs), (columns.target,), shown, tuple(columns.codings), _ranges=ranges
        )
        return Candidate(
            size=size,
            formula=str(model),
            error=self.train.error(computing.compute(shown, self.train.inputs)),
            test_error=self._test_error(functools.partial(computing.compute, tested)),
            model=model,
            form=form,
            constants=tuple(constants),
        )

    def _test_error(self, predict: Callable[[Floats], Floats]) -> float | None:
        return self.test.error(predict(self.test.inputs)) if self.test.target.size else None

    def linear_errors(self) -> tuple[float, float | None]:
        train = self.train
        slopes, intercept = linear_fit(*train)
        error = train.error(slopes @ train.inputs + intercept)
        return error, self._test_error(lambda inputs: slopes @ inputs + intercept)

    def is_exact(self, candidate: Candidate) -> bool:
        train = self.train
        exact = EXACT * train.error(np.average(train.target, weights=train.weights, keepdims=True))
        return all(each <= exact for each in (candidate.error, candidate.test_error or 0.0))

    def note_pattern(self, fit: Fit) -> None:
        _note_pattern(fit.sample.inputs[: len(self._names)], fit.residuals, "the formula found")

    def noted_approximation(self, fit: Fit) -> bool:
        """What a law leaves unexplained is rounding, which has no pattern and leans on no row."""
        inputs = fit.sample.inputs[: len(self._names)]
        if fit.is_long:  # its constants are those of a law only if nothing but the last bit is left
            is_rounding = fit.error <= _LAST_BITS * root_mean_square(fit.sample.target)
        else:
            is_rounding = fit.is_precise or not residuals.has_pattern(inputs, fit.residuals)
        # A term with a pole among the rows can reach any single one of them.
        has_crutch = fit.hazard > 0.1 and fit.leverages.max(initial=0) > _WHOLE_LEVERAGE
        if (fit.is_short or is_rounding) and not has_crutch:
            return False
        _log.warning(
            "The formula is very close, but seems to be an approximation and not the law: "
            + ("it has a pole just for one row." if has_crutch else "it is long, and not exact.")
        )
        return True

    def noted_outliers(self, places: Words) -> tuple[int, ...]:
        """Return the numbers of the rows, given their places in the columns."""
        table, indices = self.columns.table, np.sort(self.columns.indices[places]).tolist()
        if indices:
            _log.warning(
                f"{table.source}: left out as outliers, far from the formula of the other rows:"
                f" {table.row_list(indices)}; --keep-outliers keeps such rows."
            )
        return tuple(table.rows[i] for i in indices)

    def note_if_worse(self, candidate: Candidate, linear_error: float | None) -> None:
        error, rows = candidate.test_error or 0.0, len(self.test.target)
        if linear_error is not None and not error <= _CLEARLY_WORSE * linear_error:
            _log.warning(
                f"On the {rows:,} held-out row{'s' * (rows > 1)} the formula is worse than a linear"
                f" fit: its RMSE is {error:.4g}, against {linear_error:.4g}."
            )

    def drawing(self, found: Candidate, own: Candidate | None) -> Drawing:
        sides = [rows.taken(slice(_PLOTTED_ROWS)) for rows in (self.train, self.test)]
        inputs, target = (np.hstack([rows[i] for rows in sides]) for i in (0, 1))
        texts = {"found": found.model._formula} | ({"yours": own.model._formula} if own else {})
        drawing = Drawing(
            self.columns.target,
            target,
            np.arange(len(target)) >= len(sides[0].target),
            {label: computing.compute(text, inputs) for label, text in texts.items()},
        )
        used = set().union(*map(computing.inputs_used, texts.values()))
        if len(used) > 1 or (not used and len(inputs) > 1):
            return drawing
        x = inputs[place := min(used, default=0)]
        grid = np.linspace(x.min(), x.max(), _CURVE_POINTS)
        if x.min() > 0:
            grid = np.union1d(grid, np.geomspace(x.min(), x.max(), _CURVE_POINTS))
        points = np.tile(grid, (len(inputs), 1))
        curves = {label: computing.compute(text, points) for label, text in texts.items()}
        return replace(drawing, input=self._names[place].strip("`"), x=x, grid=grid, curves=curves)


def _note_pattern(inputs: Floats, left: Floats, whose: str) -> None:
    if residuals.has_pattern(inputs, left):
        _log.warning(
            f"The residuals of {whose} show a pattern: neighbouring rows miss it alike. It lacks"
            " something or the noise is correlated, so do not trust its standard errors."
            " --plot draws the residuals."
        )


def _solved(equation: Equation, values: Floats) -> str:
    return equation.solved(list(map(repr, values.tolist())))


def _rounded(equation: Equation, rows: Rows, values: Floats, errors: Floats) -> str:
    """Round each constant at its error's second digit, or later if the fit would suffer."""
    best = rows.error(computing.compute(_solved(equation, values), rows.inputs))
    allowed = best * (1 + _ROUNDING_LOSS * len(values) / len(rows.target))
    allowed += 1e-12 * float(rows.target.std())
    for more in range(17):
        digits = (Constant("", *pair).digits + more for pair in zip(values, errors, strict=True))
        words = [f"{float(f'{value:.{n}g}'):.15g}" for value, n in zip(values, digits, strict=True)]
        text = equation.solved(words)
        if rows.error(computing.compute(text, rows.inputs)) <= allowed:
            break
    return text
