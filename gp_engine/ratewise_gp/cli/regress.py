"""`ratewise-gp regress`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import ratewise_gp
from ratewise_gp.cli.options import RunOptions, run_command
from ratewise_gp.cli.push_options import PushOptions
from ratewise_gp.cli.solving import column_types, error_lines, headline, solve, source_argument

if TYPE_CHECKING:
    from ratewise_gp.solving import Candidate, Solution

_LONGEST_ON_FRONT = 66  # characters of a formula, so that a row of the front fits in 100


@run_command
def regress(
    source: Annotated[
        str,
        source_argument(
            "REGRESSION", "nguyen1 to nguyen8, or a table: CSV, JSON Lines, Excel or Parquet."
        ),
    ],
    target: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="What to predict. Default: the last of numbers."),
    ] = None,
    formula: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT",
            help="Your own, to fit beside the search. A name that is no column is a constant.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Not an input. Repeatable.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="COLUMN=TYPE",
            help="number, category, date, date-dmy, date-mdy or time. Else guessed. Repeatable.",
        ),
    ] = None,
    keep_totals: Annotated[
        bool, typer.Option("--keep-totals", help="Fit the rows that look like totals too.")
    ] = False,
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Fit outliers too, and codes such as -999.")
    ] = False,
    weights: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="How much each row's squared error counts."),
    ] = None,
    operators: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Those to use, of +,-,*,/,^,sqrt,exp,log,sin,cos,tanh,asin. Default: all.",
        ),
    ] = None,
    max_size: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most symbols in the formula's terms. Default: 80."),
    ] = None,
    pick: Annotated[
        int | None,
        typer.Option(
            metavar="SIZE",
            help="Take the front's formula of this size, or the next smaller. Default: the best.",
        ),
    ] = None,
    save_given: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fit of --formula, for `run`.")
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print the formula as LaTeX too.")] = False,
    *,
    push: PushOptions,
    run: RunOptions,
) -> None:
    """Find a formula for one column of a table.

    \b
    Examples:
      ratewise-gp regress nguyen4 --seed 1
      ratewise-gp regress charge.csv --formula 'a*(1 - exp(-b*x))' --plot fit.png
      ratewise-gp regress houses.csv --target price --ignore address --save price.json
      ratewise-gp regress samples.csv.gz --max-size 20 --plot run.png --json
      ratewise-gp regress orbits.csv --operators '+,-,*,/,^' --seed 1 --pick 5 --latex
    """
    if latex:
        from ratewise_gp.problems.catalog import REGRESSION

        if run.json or source in REGRESSION:
            raise typer.BadParameter("it is for a table's result as text", param_hint="--latex")
    if save_given is not None and (formula is None or not save_given.parent.is_dir()):
        raise typer.BadParameter(
            "it needs --formula, and a folder that exists", param_hint="--save-given"
        )

    def also_save(found: "Solution") -> None:
        if save_given is not None and found.given is not None:
            found.given.model.save(save_given)

    columns = {"target": target, "ignore": ignore or None, "weights": weights}
    own_form = {"operators": operators, "max_size": max_size, "pick": pick, "formula": formula}
    solve(
        ratewise_gp.regress,
        functools.partial(_report, latex=latex),
        source,
        push,
        run,
        also_save,
        **columns,
        **own_form,
        types=column_types(types),
        keep_totals=keep_totals,
        keep_outliers=keep_outliers,
    )


def _report(source: str, found: "Solution", *, latex: bool) -> str:
    equation = [] if found.formula is None else [f"{found.model.outputs[0]} = {found.formula}"]
    if found.linear_error is None:
        lines = [headline(source, found, "not solved"), "", found.program, *equation, ""]
        return "\n".join([*lines, *error_lines(found)])
    own, target = found.given, found.model.outputs[0]
    equation += [found.model.latex()] if latex else []
    lines = [headline(source, found, "best formula"), "", *equation, ""]
    if not found.solved:
        lines += _constant_lines(found)
    errors = {"formula": (found.best_error, found.test_error)}
    if own:
        lines += [
            f"Your formula: {target} = {own.formula}",
            *([own.model.latex()] if latex else []),
            "",
        ]
        lines += _constant_lines(own)
        errors["yours"] = own.error, own.test_error
    errors["linear fit"] = found.linear_error, found.linear_test_error
    lines.append(f"{'RMSE':<10}{'rows':>9}" + "".join(f"{name:>12}" for name in errors))
    for i, (side, n) in enumerate(
        [("training", found.train_cases), ("held-out", found.test_cases)]
    ):
        if n:
            lines.append(f"{side:<10}{n:>9,}" + "".join(f"{e[i]:>12.4g}" for e in errors.values()))
    if found.test_cases and found.fitted_cases > found.train_cases and not found.solved:
        lines.append(
            "All rows chose the formula. For the held-out RMSE, its constants left those out."
        )
    return "\n".join([*lines, "", *_front_lines(found)])


def _constant_lines(fit: "Solution | Candidate") -> list[str]:
    if not fit.constants:
        return []
    return [f"  {fit.form}, with standard errors:", *(f"  {each}" for each in fit.constants), ""]


def _front_lines(found: "Solution") -> list[str]:
    held_out = f"{'held-out':>12}" if found.test_cases else ""
    lines = [f"{'size':>6}{'training':>12}{held_out}  formula (--pick SIZE takes another)"]
    for candidate in found.front:
        mark, text = "*" if candidate.model == found.model else " ", candidate.formula
        errors = "".join(
            f"{e:>12.4g}" for e in (candidate.error, candidate.test_error) if e is not None
        )
        if len(text) > _LONGEST_ON_FRONT:
            text = text[: _LONGEST_ON_FRONT - 4] + " ..."
        lines.append(f"{mark}{candidate.size:>5}{errors}  {text}")
    return lines
