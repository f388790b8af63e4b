"""`ratewise-gp synthesize`."""

import functools
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ratewise_gp
from ratewise_gp.cli.options import RunOptions, run_command
from ratewise_gp.cli.push_options import PushOptions
from ratewise_gp.cli.solving import column_types, error_lines, headline, solve, source_argument

if TYPE_CHECKING:
    from ratewise_gp.solving import Solution

_MOST_ROWS = 5  # in one list of the report
_NOT_PYTHON = (
    "Its programs are in Push, whose control flow depends on its stacks and is not Python's."
)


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
    target: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The output, if it is not the last column.")
    ] = None,
    fill: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            dir_okay=False,
            help="Write the table with its empty outputs filled in, and doubtful rows marked.",
        ),
    ] = None,
    empty: Annotated[
        str | None,
        typer.Option(
            metavar="answer|missing",
            help="What an empty text is in an output. Default: detected.",
            autocompletion=lambda: ["answer", "missing"],
        ),
    ] = None,
    constant: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUE", help="A number, text or [list] to build with. Repeatable."),
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option(
            "--type",
            metavar="COLUMN=TYPE",
            help="The type of a column, such as string. Repeatable.",
        ),
    ] = None,
    max_cases: Annotated[
        int | None, typer.Option(metavar="N", help="The most examples to train on. Default: 200.")
    ] = None,
    step_limit: Annotated[
        int | None,
        typer.Option(metavar="N", help="The longest list or loop to try. Default: 1000."),
    ] = None,
    python: Annotated[
        Path | None,
        typer.Option(metavar="FILE", dir_okay=False, help="Save the program as a Python module."),
    ] = None,
    *,
    push: PushOptions,
    run: RunOptions,
) -> None:
    """Find a program from examples of its inputs and outputs, and fill in the other rows.

    \b
    Examples:
      ratewise-gp synthesize names.csv --fill filled.csv
      ratewise-gp synthesize replace-space-with-newline --seed 1
      ratewise-gp synthesize gcd --selection downsampled-lexicase --checkpoint gcd.npz
      ratewise-gp synthesize examples.csv --python program.py
      ratewise-gp synthesize examples.csv --constant 1000 --constant large --save program.json
    """
    from ratewise_gp.problems.catalog import SYNTHESIS

    if python is not None and source in SYNTHESIS:
        raise typer.BadParameter(f"{source} is built in. {_NOT_PYTHON}", param_hint="--python")
    push.check(source, python=python, fill=fill)
    if push.save is not None and push.save.suffix == ".py":
        typer.echo(
            f"{push.save} will hold JSON, for `ratewise-gp run`; --python saves Python.", err=True
        )

    def save_python(found: "Solution") -> None:
        if python is not None and found.python is not None:
            python.write_text(found.python, "utf-8")
        elif python is not None:
            typer.echo(f"{python} is not written, as the program has no Python form.", err=True)

    solve(
        ratewise_gp.synthesize,
        functools.partial(_report, fill),
        source,
        push,
        run,
        save_python,
        source not in SYNTHESIS,
        constants=[_constant(text) for text in constant] if constant else None,
        types=column_types(types),
        target=target,
        fill=fill,
        empty=empty,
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


def _report(fill: Path | None, source: str, found: "Solution") -> str:
    from ratewise_gp.synthesis.verdicts import described

    lines = [headline(source, found, "not solved"), ""]
    if found.train_right is None:
        return "\n".join([*lines, _NOT_PYTHON, found.program, "", *error_lines(found)])
    sides = [
        ("training", found.train_right, found.train_cases),
        ("held-out", found.test_right, found.test_cases),
    ]
    lines.append(found.python or f"{found.program}\n")
    lines += [f"right on {right:,} of {n:,} {side} examples" for side, right, n in sides if n]
    slips = [(slip["inputs"], slip["outputs"]) for slip in found.slips]
    lines += described(x for x in found.mistakes if (x["inputs"], x["outputs"]) not in slips)
    return "\n".join([*lines, *_filled(found, fill), *_warnings(found)])


def _filled(found: "Solution", fill: Path | None) -> list[str]:
    from ratewise_gp.synthesis.verdicts import shown

    count = f"{len(found.filled):,} row{'s' * (len(found.filled) != 1)}"
    if fill is not None:
        return ["", f"Filled in {count} in {fill}."]
    lines = [f"  {shown(x['inputs'])} gives {shown(x['outputs'])}" for x in found.filled]
    return ["", f"--fill FILE writes the {count} without outputs:", *_first(lines)] if lines else []


def _warnings(found: "Solution") -> list[str]:
    from ratewise_gp.synthesis.verdicts import shown

    lines = []
    for slip in found.slips:
        inputs, expected, meant = (shown(slip[x]) for x in ("inputs", "expected", "outputs"))
        lines.append(
            f"Row {slip['row']} looks like a slip: {inputs} gives {expected} there, but the other"
            f" examples suggest {meant}. If it is right, add another like it."
        )
    doubts = []
    for doubt in sorted(found.doubts, key=lambda x: -len(x["answers"])):
        row = "" if doubt["row"] is None else f"row {doubt['row']}: "
        answers = " or ".join(map(shown, doubt["answers"]))
        doubts.append(f"  {row}{shown(doubt['inputs'])} gives {answers} ({doubt['reason']})")
    if doubts:
        lines += ["Unsure. Add the right output for one of these as an example:", *_first(doubts)]
    elif found.sure:
        inputs = "those rows" if found.filled else "likely inputs"
        lines.append(f"The simplest programs that fit agree on {inputs}.")
    elif found.solved and found.sure is not None and not lines:
        lines.append("Unsure: there are too few examples to tell. Add another.")
    return ["", *lines] if lines else []


def _first(lines: list[str]) -> list[str]:
    rest = len(lines) - _MOST_ROWS
    return lines if rest <= 1 else [*lines[:_MOST_ROWS], f"  and {rest:,} more"]
