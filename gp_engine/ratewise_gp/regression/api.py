"""`ratewise_gp.regress`."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np

from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.formulas.equation import Written
from ratewise_gp.model import Model
from ratewise_gp.problems import catalog
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.program import Program
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.regression import given
from ratewise_gp.regression.columns import read_columns
from ratewise_gp.regression.naming import bound
from ratewise_gp.regression.operators import OPERATORS, operators_from
from ratewise_gp.regression.push_formulas import formula as push_formula
from ratewise_gp.regression.results import Results
from ratewise_gp.regression.rows import split
from ratewise_gp.regression.stages import Outcome, search
from ratewise_gp.regression.task import JUDGED_ROWS, Task
from ratewise_gp.solving import (
    Candidate,
    Options,
    Run,
    Solution,
    check_count,
    held_out,
    is_built_in,
)
from ratewise_gp.tables.coding import Category
from ratewise_gp.tables.layout import RULES, Layout
from ratewise_gp.tables.reading import Source

_MAX_SIZE, _LARGEST_MAX_SIZE = 80, 300
_LEAST_SECONDS = 3.0  # that the user's own formula gets, whatever the limit


def regress(
    table: Source,
    target: str | Iterable[float] | None = None,
    *,
    formula: str | None = None,
    ignore: Iterable[str] | None = None,
    types: Mapping[str, str] | None = None,
    keep_totals: bool = False,
    keep_outliers: bool = False,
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
        formula: One of your own to fit beside the search, such as "a*(1 - exp(-b*x))". Each name
            that is no column is a constant. Its fit is the result's `given`.
        ignore: Columns that are not inputs.
        types: By column, "number", "category", "date", "date-dmy", "date-mdy" or "time", in place
            of what is guessed. A column with a type is never left out.
        keep_totals: Fit the rows that look like totals too.
        keep_outliers: Fit outliers too, and numbers such as -999 that look like codes for a gap.
        weights: The name of a column, or its values: how much each row's squared error counts.
        test: More rows, or a tuple (X, y), used only to measure the result.
        holdout: The share of the rows kept for that. Default: 0.2, or 0 with `test`. With one
            input and no `holdout`, all rows choose and tune the formula, and `test_error` is that
            of its constants as the training rows alone would have them.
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
    began, run = time.monotonic(), Run(options, table)
    seconds = options.get("max_seconds")
    deadline = began + (math.inf if seconds is None else seconds)
    shape = {"ignore": ignore, "types": types, "weights": weights, "test": test, "holdout": holdout}
    form = {"operators": operators, "max_size": max_size, "pick": pick, "formula": formula}
    if is_built_in(table, catalog.REGRESSION, target=target, **shape, **form):
        return _solve_built_in(run, str(table))
    max_size = _MAX_SIZE if max_size is None else max_size
    check_count("max_size", max_size, 1, _LARGEST_MAX_SIZE)
    if pick is not None:
        check_count("pick", pick, 1)
    allowed = operators_from(operators)
    written = None if formula is None else Written.of(formula)
    layout = Layout(encoding=encoding, decimal=decimal, header=header, sheet=sheet)
    layout = replace(layout, literal=run.literal, rules=run.reading, numeric=not run.literal)
    keep_outliers = keep_outliers or run.reading < RULES
    columns = read_columns(
        table,
        target,
        layout,
        ignore=ignore,
        types=types,
        keep_totals=keep_totals,
        keep_codes=keep_outliers,
        written=written,
        weights=weights,
        test=test,
    )
    equation = written and bound(written, columns)
    # A curve's few rows all count, unless the user has said which to hold out.
    is_curve = len(columns.values) == 2 and len(columns.weights) <= JUDGED_ROWS
    uses_all = is_curve and holdout is None and run.reading == RULES
    held = held_out(len(columns.weights), holdout, test is not None)
    rows = split(columns, run.seed, held, trains_on_ends=uses_all)
    task = Task(
        rows.train.joined(rows.held) if uses_all else rows.train,
        np.hstack([columns.values, columns.test_values])[:-1],
        is_indicator=[
            isinstance(how, Category) for how in columns.codings for _ in how.variables("")
        ],
        operators=allowed,
        max_size=int(max_size),
    )
    if equation:  # first, so that a formula with no value fails at once
        start = given.fit(equation, rows.train, max(deadline, time.monotonic() + _LEAST_SECONDS))
    outcome = search(task, rows.train, rows.held, run, deadline, keeps_outliers=keep_outliers)
    results = Results(outcome.task, columns, outcome.train, outcome.held.joined(rows.given))
    own = None
    if equation:
        every = outcome.train.joined(outcome.held) if holdout is None else outcome.train
        own = results.own(equation, every, start.values)
    found = _solution(run, outcome, results, own, pick, is_limited=allowed != set(OPERATORS))
    outliers = results.noted_outliers(rows.places[outcome.outliers])
    return replace(found, outliers=outliers, seconds=time.monotonic() - began)


def _solve_built_in(run: Run, name: str) -> Solution:
    """The paper's problems are solved as the paper solves them, by Push programs."""
    programs = PushPrograms(catalog.load(name))
    result = run.evolve(programs)
    program = programs.program(result.genome)
    model = Model._of_program(program, ["x"], ["y"])
    return replace(
        run.solution(programs, result, model, str(program)), formula=push_formula(program)
    )


def _solution(
    run: Run,
    outcome: Outcome,
    results: Results,
    own: Candidate | None,
    pick: int | None,
    *,
    is_limited: bool,
) -> Solution:
    """If the operators are limited, the user has asked for whatever they can approximate."""
    front, best = [results.found(each) for each in outcome.front.formulas], outcome.front.best
    if pick is not None:
        best = max((i for i, each in enumerate(front) if each.size <= pick), default=0)
    chosen, finalist = front[best], outcome.front.formulas[best]
    linear_error, linear_test_error = results.linear_errors()
    solved = results.is_exact(chosen)
    if not solved:
        results.note_if_worse(chosen, linear_test_error)
        results.note_pattern(finalist.fit)
    elif results.noted_approximation(finalist.fit):
        solved = is_limited
    genomes, train = outcome.evolution.formulas, outcome.train
    code = genomes.train.code(Genomes.of([outcome.evolved.genome]))[0]
    terms = Program(Data().genes(code), ("float",) * len(train.inputs), ("float",))
    return replace(
        run.solution(genomes, outcome.evolved, chosen.model, str(terms)),
        formula=chosen.formula,
        form=chosen.form,
        constants=chosen.constants,
        given=own,
        solved=solved,
        best_error=chosen.error,
        test_error=chosen.test_error,
        linear_error=linear_error,
        linear_test_error=linear_test_error,
        train_cases=len(train.target),
        fitted_cases=len(outcome.task.rows.target),
        test_cases=len(results.test.target),
        tested=len(results.test.target) > 0,
        front=tuple(front),
        _points=results.drawing(chosen, own),
    )
