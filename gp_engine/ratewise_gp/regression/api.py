"""`ratewise_gp.regress`."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from random import Random
from typing import Unpack

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.formulas.computing import compute
from ratewise_gp.formulas.simplifying import formula
from ratewise_gp.model import Model
from ratewise_gp.problems import catalog
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.program import Program
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.regression.columns import Columns, read_columns
from ratewise_gp.regression.representation import EXACT, TableFormulas
from ratewise_gp.regression.scaling import Scale, box_of, root_mean_square, scaled
from ratewise_gp.regression.writing import formula_of, least_squares
from ratewise_gp.solving import Options, Run, Solution, check_count, held_out, is_built_in
from ratewise_gp.tables.coding import Category
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source

_SETTINGS = Settings(population=300, simplification_steps=0)  # `finish` simplifies
_MAX_SIZE, _LARGEST_MAX_SIZE = 80, 300
_FEWEST_ROWS = 4
_SEARCH_ROWS = 1000  # the most training rows that evolution sees
_FITTED_ROWS = 100_000  # and that the final constants are tuned on


def regress(
    table: Source,
    target: str | Iterable[float] | None = None,
    *,
    ignore: Iterable[str] | None = None,
    types: Mapping[str, str] | None = None,
    keep_totals: bool = False,
    test: Source | None = None,
    holdout: float | None = None,
    max_size: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Evolve a formula that gives one column of a table from the others.

    Args:
        table: A built-in problem's name, a file (its path, or open), columns by name (a
            DataFrame, say), or rows (an array, say).
        target: The output column's name, or its values. Default: the last column of numbers.
        ignore: Columns that are not inputs.
        types: By column, "number", "category", "date", "date-dmy" or "date-mdy", in place of what
            is guessed. A column with a type is never left out.
        keep_totals: Fit the rows that look like totals too.
        test: More rows, or a tuple (X, y), used only to measure the result.
        holdout: The share of the rows kept for that. Default: 0.2, or 0 with `test`.
        max_size: The most operators, inputs and constants in the formula's terms. Default: 80.
        encoding: Of the files. Default: detected.
        decimal: Their decimal mark, "." or ",". Default: detected.
        header: Whether their first row holds names. Default: detected.
        sheet: The name of a workbook's sheet. Default: the first.
        options: As for `synthesize`. For a table, the default population is 300.
    """
    run = Run(options, table)
    shape = {"ignore": ignore, "test": test, "holdout": holdout, "max_size": max_size}
    if is_built_in(table, catalog.REGRESSION, target=target, types=types, **shape):
        return _solve_built_in(run, str(table))
    max_size = _MAX_SIZE if max_size is None else max_size
    check_count("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    layout = Layout(
        encoding=encoding, decimal=decimal, header=header, sheet=sheet, literal=run.literal
    )
    columns = read_columns(
        table, target, layout, ignore=ignore, types=types, keep_totals=keep_totals, test=test
    )
    rng, rows = Random(run.seed), columns.values.shape[1]
    # Unlike a shuffle, sorting by random keys gives the same order in every Python and NumPy.
    shuffled = columns.values[:, np.argsort([rng.random() for _ in range(rows)])]
    count = min(_FITTED_ROWS, rows - held_out(rows, holdout, test is not None))
    if count < _FEWEST_ROWS:
        raise InvalidArgumentError(f"a fit needs {_FEWEST_ROWS} rows to train on, not {count}")
    unseen = np.hstack([shuffled[:, count:], columns.test_values])
    known_inputs = np.hstack([columns.values, columns.test_values])[:-1]
    return _fit(run, columns, shuffled[:, :count], unseen, known_inputs, int(max_size))


def _solve_built_in(run: Run, name: str) -> Solution:
    """The paper's problems are solved as the paper solves them, by Push programs."""
    programs = PushPrograms(catalog.load(name))
    result = run.evolve(programs)
    program = programs.program(result.genome)
    model = Model._of_program(program, ["x"], ["y"])
    return replace(run.solution(programs, result, model, str(program)), formula=formula(program))


def _fit(
    run: Run, columns: Columns, train: Floats, test: Floats, known_inputs: Floats, max_size: int
) -> Solution:
    """Evolve, finish and measure a formula.

    `train` and `test` have a row for each input and then the target, in the table's own units.
    The formula must be defined at all the `known_inputs`.
    """
    inputs, target = train[:-1], train[-1]
    if target.min() == target.max():
        raise InvalidArgumentError(f"{columns.target!r} is {target[0]:g} in every training row")
    is_indicator = [isinstance(how, Category) for how in columns.codings for _ in how.variables("")]
    scales = [
        Scale(0.0, 1.0) if indicator else Scale.of(column)
        for column, indicator in zip(inputs, is_indicator, strict=True)
    ]
    centred = target - target.mean()
    spread = root_mean_square(centred)
    data = np.vstack([scaled(inputs, scales), centred / spread])
    box = box_of(scaled(known_inputs, scales))

    formulas = TableFormulas(data[:, :_SEARCH_ROWS], box, max_size)
    result = run.evolve(formulas, _SETTINGS, shown=lambda error: spread * math.sqrt(error))
    evolved_at = time.perf_counter()
    code = formulas.finish(result.genome, data)
    text = formula_of(code, scales, train, known_inputs, is_indicator)
    weights, intercept = least_squares(data[:-1], target)

    def errors(rows: Floats) -> tuple[float, float]:
        """Return the RMSE of the formula, and that of the linear fit."""
        by_formula = compute(text, rows[:-1])
        by_line = weights @ scaled(rows[:-1], scales) + intercept
        return root_mean_square(by_formula - rows[-1]), root_mean_square(by_line - rows[-1])

    error, linear_error = errors(train)
    test_error, linear_test_error = errors(test) if test.size else (None, None)
    model = Model(tuple(columns.inputs), (columns.target,), text, tuple(columns.codings))
    terms = Program(Data().genes(code), ("float",) * len(inputs), ("float",))
    return replace(
        run.solution(formulas, result, model, str(terms)),
        formula=str(model),
        solved=all(each <= spread * math.sqrt(EXACT) for each in (error, test_error or 0.0)),
        seconds=result.seconds + time.perf_counter() - evolved_at,
        best_error=error,
        test_error=test_error,
        linear_error=linear_error,
        linear_test_error=linear_test_error,
        train_cases=train.shape[1],
        test_cases=test.shape[1],
    )
