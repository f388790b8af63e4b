"""What every stage of a search works on: the training rows, and what a formula may be."""

import functools
from collections.abc import Sequence

import numpy as np
import sympy

from ratewise_gp._arrays import Floats
from ratewise_gp.formulas.computing import with_names
from ratewise_gp.regression.judging.sample import Domain, Sample
from ratewise_gp.regression.rows import Rows
from ratewise_gp.regression.scaling import Scale, box_of, points_in, probes_near

JUDGED_ROWS = 2000  # the most training rows that formulas are compared on
_KNOWN_ROWS = 1000  # of the table's inputs, besides the extreme ones, that a formula is tried on


class Task:
    """Training rows in the table's units, as a sample of the variables that formulas are made of.

    An input far from 0 is two variables, the second time less its origin. Multiplying out that
    difference would cancel most digits, so it is a symbol of its own.

    Attributes:
        known: The inputs of all the table's rows, at which a formula must be defined.
        scales: For each input, what brings it to a common size.
        near_zero: For each input, the place of its variable that does not lie far from 0.
    """

    def __init__(
        self,
        rows: Rows,
        known: Floats,
        *,
        is_indicator: Sequence[bool],
        operators: frozenset[str],
        max_size: int,
    ) -> None:
        self.rows, self.known = rows, known
        self.scales = [
            Scale(0.0, 1.0) if indicator else Scale.of(row)
            for row, indicator in zip(rows.inputs, is_indicator, strict=True)
        ]
        self._far = [i for i, scale in enumerate(self.scales) if scale.origin]
        self.near_zero = list(range(len(known)))
        for place, i in enumerate(self._far, len(known)):
            self.near_zero[i] = place
        domain = self._domain(list(is_indicator), operators, max_size)
        self._on = functools.partial(
            Task, known=known, is_indicator=is_indicator, operators=operators, max_size=max_size
        )
        self.sample = Sample(
            domain, self.variables(rows.inputs), rows.target, np.sqrt(rows.weights)
        )

    def on(self, rows: Rows) -> "Task":
        """Return the same task with other training rows."""
        return self._on(rows)

    def in_inputs(self, formula: str) -> str:
        """Return the text of a formula of the variables in terms of the inputs alone."""
        names = [f"x{i + 1}" for i in range(len(self.scales))]
        for i in self._far:
            origin = self.scales[i].origin
            names.append(f"({names[i]} {'-' if origin > 0 else '+'} {abs(origin):.15g})")
        return with_names(formula, names)

    def variables(self, inputs: Floats) -> Floats:
        return np.vstack([inputs, *(inputs[i] - self.scales[i].origin for i in self._far)])

    def _domain(self, flags: list[bool], operators: frozenset[str], max_size: int) -> Domain:
        extremes = np.unique([self.known.argmin(axis=1), self.known.argmax(axis=1)])
        known = np.hstack([self.known[:, :_KNOWN_ROWS], self.known[:, extremes]])
        ranges, box = np.column_stack([known.min(axis=1), known.max(axis=1)]), box_of(known)
        box[flags] = ranges[flags]
        judged = self.rows.inputs[:, :JUDGED_ROWS]
        arrays = [points_in(ranges), points_in(box), probes_near(judged, box)]
        for points in arrays:
            points[flags] = points[flags].round()
        table, known, inside, beyond, probes = map(self.variables, (self.known, known, *arrays))
        symbols = [
            sympy.Symbol(f"x{i}", real=True, positive=bool(row.min() > 0) or None)
            for i, row in enumerate(known, 1)
        ]
        indicators = frozenset(symbol for symbol, flag in zip(symbols, flags, strict=False) if flag)
        places = table, known, inside, beyond, probes
        return Domain(symbols, len(flags), indicators, *places, operators, max_size)
