"""`ratewise_gp.regress`."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from random import Random
from typing import Any, Unpack

import numpy as np

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.formulas import computing
from ratewise_gp.formulas.simplifying import formula
from ratewise_gp.model import Model
from ratewise_gp.problems import catalog
from ratewise_gp.push.encoding import Data
from ratewise_gp.regression.columns import Columns, read_columns
from ratewise_gp.regression.fitter import EXACT, TableFitter
from ratewise_gp.regression.scaling import Scale, box_of, root_mean_square
from ratewise_gp.regression.writing import formula_of, least_squares
from ratewise_gp.solving import Options, Run, Solution, check_count, held_out, is_built_in
from ratewise_gp.tables.reading import Source

_SETTINGS = Settings(population=300, simplification_steps=0)  # the fitter simplifies
_MAX_SIZE, _LARGEST_MAX_SIZE = 80, 300
_FEWEST_ROWS = 4
_SEARCH_ROWS = 1000
_FITTED_ROWS = 100_000


def regress(
    table: Source,
    target: str | Iterable[float] | None = None,
    *,
    ignore: Iterable[str] | None = None,
    test: Source | None = None,
    holdout: float | None = None,
    max_size: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Evolve a formula that gives one column of a table from the others.

    Args:
        table: A built-in problem's name, a CSV or JSON Lines file, columns by name (a DataFrame,
            say), or rows (an array, say).
        target: The output column's name, or its values. Default: the last column.
        ignore: Columns that are not inputs.
        test: More rows, used only to measure the result.
        holdout: The share of the rows kept for that. Default: 0.2, or 0 with `test`.
        max_size: The most operators, inputs and constants in the formula's terms. Default: 80.
        encoding: Of the files. Default: detected.
        decimal: Their decimal mark, "." or ",". Default: detected.
        options: As for `synthesize`. For a table, the default population is 300.
    """
    run = Run(options)
    shape = {"ignore": ignore, "test": test, "holdout": holdout, "max_size": max_size}
    if is_built_in(table, catalog.REGRESSION, target=target, **shape):
        problem = catalog.load(str(table))
        result = run.evolve(problem)
        solution = run.solution(problem, result, Model._of_program(result.program, ["x"], ["y"]))
        return replace(solution, formula=formula(result.program))
    max_size = _MAX_SIZE if max_size is None else max_size
    check_count("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    columns = read_columns(table, target, ignore, test, encoding, decimal)
    rng, rows = Random(run.seed), columns.values.shape[1]
    shuffled = columns.values[:, np.argsort([rng.random() for _ in range(rows)])]
    count = min(_FITTED_ROWS, rows - held_out(rows, holdout, test is not None))
    if count < _FEWEST_ROWS:
        raise InvalidArgumentError(f"a fit needs {_FEWEST_ROWS} rows to train on, not {count}")
    unseen = np.hstack([shuffled[:, count:], columns.test_values])
    known_inputs = np.hstack([columns.values, columns.test_values])[:-1]
    return _fit(run, columns, shuffled[:, :count], unseen, known_inputs, int(max_size))


def _fit(
    run: Run, columns: Columns, train: Floats, test: Floats, known_inputs: Floats, max_size: int
) -> Solution:
    scales = [Scale.of(column) for column in train[:-1]]

    def scaled(inputs: Floats) -> Floats:
        return np.array([scale(column) for scale, column in zip(scales, inputs, strict=True)])

    centred = train[-1] - train[-1].mean()
    spread = root_mean_square(centred)
    if train[-1].min() == train[-1].max():
        raise InvalidArgumentError(f"{columns.target!r} is {train[-1, 0]:g} in every training row")
    data = np.vstack([scaled(train[:-1]), centred / spread])
    fitter = TableFitter(data[:, :_SEARCH_ROWS], box_of(scaled(known_inputs)), max_size)
    problem = fitter.problem()
    result = run.evolve(problem, _SETTINGS, lambda error: spread * math.sqrt(error))
    evolved = time.perf_counter()
    code = fitter.finish(Data().genome(result.program.genome, len(scales)), data)
    text = formula_of(code, scales, train, known_inputs)
    weights, intercept = least_squares(data[:-1], train[-1])

    def errors(rows: Floats) -> tuple[Any, Any]:
        if not rows.size:
            return None, None
        predictions = computing.compute(text, rows[:-1]), weights @ scaled(rows[:-1]) + intercept
        own, linear = (root_mean_square(values - rows[-1]) for values in predictions)
        return own, linear

    (error, linear_error), (test_error, linear_test_error) = errors(train), errors(test)
    model = Model(tuple(columns.inputs), (columns.target,), text)
    return replace(
        run.solution(problem, result, model),
        program=str(replace(result.program, genome=Data().genes(code))),
        formula=str(model),
        solved=all(each <= spread * math.sqrt(EXACT) for each in (error, test_error or 0.0)),
        seconds=result.seconds + time.perf_counter() - evolved,
        best_error=error,
        test_error=test_error,
        linear_error=linear_error,
        linear_test_error=linear_test_error,
        train_cases=train.shape[1],
        test_cases=test.shape[1],
    )
