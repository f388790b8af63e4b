"""`ratewise-gp synthesize`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ratewise_gp
from ratewise_gp.cli.options import RunOptions, run_command
from ratewise_gp.cli.push_options import PushOptions
from ratewise_gp.cli.solving import column_types, error_lines, headline, solve, source_argument

if TYPE_CHECKING:
    from ratewise_gp.solving import Solution


@run_command
def synthesize(
    source: Annotated[
        str,
        source_argument(
            "SYNTHESIS",
            "vector-average, syllables, replace-space-with-newline, gcd, fuel-cost or fizz-buzz;"
            " or examples in CSV or JSON Lines, whose outputs are the columns output1, output2,"
            " ... or else the last one.",
        ),
    ],
    constant: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A number, text or [list] to build with. Repeatable."),
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type", metavar="COLUMN=TYPE", help="A Push type to use for a column. Repeatable."
        ),
    ] = None,
    max_cases: Annotated[
        int | None, typer.Option(metavar="N", help="The most examples to train on. Default: 200.")
    ] = None,
    step_limit: Annotated[
        int | None, typer.Option(metavar="N", help="Steps per run of a program. Default: 1000.")
    ] = None,
    *,
    push: PushOptions,
    run: RunOptions,
) -> None:
    """Evolve a program from examples of its inputs and outputs.

    \b
    Examples:
      ratewise-gp synthesize replace-space-with-newline --seed 1
      ratewise-gp synthesize gcd --selection downsampled-lexicase --checkpoint gcd.npz
      ratewise-gp synthesize examples.csv --constant 1000 --constant large --save program.json
    """
    solve(
        ratewise_gp.synthesize,
        _report,
        source,
        push,
        run,
        constants=[_constant(text) for text in constant] if constant else None,
        types=column_types(types),
        max_cases=max_cases,
        step_limit=step_limit,
    )


def _constant(text: str) -> Any:
    """Read a value as a cell of CSV. Double quotes make it a JSON string, whatever it holds."""
    from ratewise_gp.tables.values import parse_cell

    if len(text) > 1 and text[0] == text[-1] == '"':
        try:
            return json.loads(text)
        except ValueError:
            raise typer.BadParameter(f"{text} is no JSON string", param_hint="--constant") from None
    return parse_cell(text.replace("\\n", "\n"))


def _report(source: str, found: "Solution") -> str:
    lines = [headline(source, found, "not solved"), "", found.program, "", *error_lines(found)]
    return "\n".join(lines)
