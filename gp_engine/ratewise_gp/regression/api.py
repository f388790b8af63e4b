"""`ratewise_gp.regress`."""

import functools
import logging
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp._linear import linear_fit
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.formulas.computing import compute
from ratewise_gp.formulas.writing import write
from ratewise_gp.model import Model
from ratewise_gp.problems import catalog
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.program import Program
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.regression.columns import Columns, read_columns
from ratewise_gp.regression.judging.front import EXACT
from ratewise_gp.regression.operators import operators_from
from ratewise_gp.regression.push_formulas import formula
from ratewise_gp.regression.rows import Rows, split
from ratewise_gp.regression.stages import search
from ratewise_gp.regression.task import Task
from ratewise_gp.solving import Candidate, Options, Run, Solution, check_count, is_built_in
from ratewise_gp.tables.coding import Category
from ratewise_gp.tables.layout import Layout
from ratewise_gp.tables.reading import Source

_MAX_SIZE, _LARGEST_MAX_SIZE = 80, 300
_PLOTTED_ROWS = 2000
_CLEARLY_WORSE = 1.02  # times the linear fit's error

_log = logging.getLogger(__name__)


def regress(
    table: Source,
    target: str | Iterable[float] | None = None,
    *,
    ignore: Iterable[str] | None = None,
    types: Mapping[str, str] | None = None,
    keep_totals: bool = False,
    weights: str | Iterable[float] | None = None,
    test: Source | None = None,
    holdout: float | None = None,
    operators: str | Iterable[str] | None = None,
    max_size: int | None = None,
    pick: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    **options: Unpack[Options],
) -> Solution:
    """Find a formula that gives one column of a table from the others.

    Args:
        table: A built-in problem's name, a file (its path, or open), columns by name (a
            DataFrame, say), or rows (an array, say).
        target: The output column's name, or its values. Default: the last column of numbers.
        ignore: Columns that are not inputs.
        types: By column, "number", "category", "date", "date-dmy" or "date-mdy", in place of what
            is guessed. A column with a type is never left out.
        keep_totals: Fit the rows that look like totals too.
        weights: The name of a column, or its values: how much each row's squared error counts.
        test: More rows, or a tuple (X, y), used only to measure the result.
        holdout: The share of the rows kept for that. Default: 0.2, or 0 with `test`.
        operators: Those that the formula may use, of / ^ sqrt exp log sin cos tanh asin, beside
            + - *. Default: all.
        max_size: The most operators, inputs and constants in the formula's terms. Default: 80.
        pick: Return the largest formula of the front that has at most this size. Default: the one
            with the shortest description of the data.
        encoding: Of the files. Default: detected.
        decimal: Their decimal mark, "." or ",". Default: detected.
        header: Whether their first row holds names. Default: detected.
        sheet: The name of a workbook's sheet. Default: the first.
        options: As for `synthesize`. For a table, the default population is 300.
    """
    run = Run(options, table)
    shape = {"ignore": ignore, "types": types, "weights": weights, "test": test, "holdout": holdout}
    form = {"operators": operators, "max_size": max_size, "pick": pick}
    if is_built_in(table, catalog.REGRESSION, target=target, **shape, **form):
        return _solve_built_in(run, str(table))
    max_size = _MAX_SIZE if max_size is None else max_size
    check_count("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    if pick is not None:
        check_count("pick", pick, 1)
    allowed = operators_from(operators)
    layout = Layout(
        encoding=encoding, decimal=decimal, header=header, sheet=sheet, literal=run.literal
    )
    columns = read_columns(
        table,
        target,
        layout,
        ignore=ignore,
        types=types,
        keep_totals=keep_totals,
        weights=weights,
        test=test,
    )
    train, unseen = split(columns, run.seed, holdout, test is not None)
    task = Task(
        train,
        np.hstack([columns.values, columns.test_values])[:-1],
        is_indicator=[
            isinstance(how, Category) for how in columns.codings for _ in how.variables("")
        ],
        operators=allowed,
        max_size=int(max_size),
    )
    return _fit(run, task, columns, unseen, pick, options.get("max_seconds"))


def _solve_built_in(run: Run, name: str) -> Solution:
    """The paper's problems are solved as the paper solves them, by Push programs."""
    programs = PushPrograms(catalog.load(name))
    result = run.evolve(programs)
    program = programs.program(result.genome)
    model = Model._of_program(program, ["x"], ["y"])
    return replace(run.solution(programs, result, model, str(program)), formula=formula(program))


def _fit(
    run: Run, task: Task, columns: Columns, test: Rows, pick: int | None, seconds: float | None
) -> Solution:
    """Run the search, and measure the formulas of its front exactly as they are printed."""
    began, train = time.monotonic(), task.rows
    outcome = search(task, run, began + (math.inf if seconds is None else seconds))
    result, genomes = outcome.evolved, outcome.evolution.formulas

    def errors(predict: Callable[[Floats], Floats]) -> tuple[float, float | None]:
        held_out = test.error(predict(test.inputs)) if test.target.size else None
        return train.error(predict(train.inputs)), held_out

    formulas = [(size, task.in_inputs(write(form))) for size, form in outcome.front.formulas]
    best = outcome.front.best
    front = []
    for size, text in formulas:
        model = Model(tuple(columns.inputs), (columns.target,), text, tuple(columns.codings))
        error, test_error = errors(functools.partial(compute, text))
        front.append(
            Candidate(
                size=size, formula=str(model), error=error, test_error=test_error, model=model
            )
        )
    if pick is not None:
        best = max((i for i, each in enumerate(front) if each.size <= pick), default=0)
    chosen, (slopes, intercept) = front[best], linear_fit(*train)
    linear_error, linear_test_error = errors(lambda inputs: slopes @ inputs + intercept)
    exact = EXACT * train.error(np.average(train.target, weights=train.weights, keepdims=True))
    solved = all(each <= exact for each in (chosen.error, chosen.test_error or 0.0))
    if not solved and linear_test_error is not None:
        _note_if_worse(chosen.test_error or 0.0, linear_test_error, len(test.target))
    code = genomes.train.code(Genomes.of([result.genome]))[0]
    terms = Program(Data().genes(code), ("float",) * len(train.inputs), ("float",))
    shown = [
        (rows.target[:_PLOTTED_ROWS], rows.inputs[:, :_PLOTTED_ROWS]) for rows in (train, test)
    ]
    return replace(
        run.solution(genomes, result, chosen.model, str(terms)),
        formula=chosen.formula,
        solved=solved,
        seconds=time.monotonic() - began,
        best_error=chosen.error,
        test_error=chosen.test_error,
        linear_error=linear_error,
        linear_test_error=linear_test_error,
        train_cases=len(train.target),
        test_cases=len(test.target),
        front=tuple(front),
        _points=tuple(np.array([y, compute(formulas[best][1], x)]) for y, x in shown),
    )


def _note_if_worse(error: float, linear_error: float, rows: int) -> None:
    if not error <= _CLEARLY_WORSE * linear_error:
        _log.warning(
            f"On the {rows:,} held-out row{'s' * (rows > 1)} the formula is worse than a linear"
            f" fit: its RMSE is {error:.4g}, against {linear_error:.4g}."
        )
