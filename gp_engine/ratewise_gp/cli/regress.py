"""`ratewise-gp regress`."""

from typing import TYPE_CHECKING, Annotated

import typer

import ratewise_gp
from ratewise_gp.cli.options import RunOptions, run_command
from ratewise_gp.cli.push_options import PushOptions
from ratewise_gp.cli.solving import column_types, error_lines, headline, solve, source_argument

if TYPE_CHECKING:
    from ratewise_gp.solving import Solution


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
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Not an input. Repeatable.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="COLUMN=TYPE",
            help="number, category, date, date-dmy or date-mdy. Default: guessed. Repeatable.",
        ),
    ] = None,
    keep_totals: Annotated[
        bool, typer.Option("--keep-totals", help="Fit the rows that look like totals too.")
    ] = False,
    max_size: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most symbols in the formula's terms. Default: 80."),
    ] = None,
    *,
    push: PushOptions,
    run: RunOptions,
) -> None:
    """Evolve a formula for one column of a table.

    \b
    Examples:
      ratewise-gp regress nguyen4 --seed 1
      ratewise-gp regress houses.csv --target price --ignore address --save price.json
      ratewise-gp regress samples.csv.gz --max-size 20 --plot run.png --json
    """
    own = {"target": target, "ignore": ignore or None, "max_size": max_size}
    solve(
        ratewise_gp.regress,
        _report,
        source,
        push,
        run,
        **own,
        types=column_types(types),
        keep_totals=keep_totals,
    )


def _report(source: str, found: "Solution") -> str:
    equation = [] if found.formula is None else [f"{found.model.outputs[0]} = {found.formula}"]
    if found.linear_error is None:
        lines = [headline(source, found, "not solved"), "", found.program, *equation, ""]
        return "\n".join([*lines, *error_lines(found)])
    sides = [
        ("training", found.train_cases, found.best_error, found.linear_error),
        ("held-out", found.test_cases, found.test_error, found.linear_test_error),
    ]
    lines = [headline(source, found, "best formula"), "", *equation, ""]
    lines.append(f"{'RMSE':<10}{'rows':>9}{'formula':>12}{'linear fit':>12}")
    lines += [f"{side:<10}{n:>9,}{a:>12.4g}{b:>12.4g}" for side, n, a, b in sides if n]
    return "\n".join(lines)
