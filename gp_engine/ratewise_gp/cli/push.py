"""`ratewise-gp synthesize` and `ratewise-gp regress`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import ratewise_gp
from ratewise_gp.cli.options import RunOptions, run_command
from ratewise_gp.cli.push_options import PushOptions

if TYPE_CHECKING:
    from ratewise_gp.solving import Solution


def _source(family: str, help: str) -> Any:
    def names() -> list[str]:
        from ratewise_gp.problems import catalog

        return list(getattr(catalog, family))

    return typer.Argument(metavar="NAME|FILE", help=help, autocompletion=names)


@run_command
def synthesize(
    source: Annotated[
        str,
        _source(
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
    _solve(
        ratewise_gp.synthesize,
        source,
        push,
        run,
        constants=[_constant(text) for text in constant] if constant else None,
        types=_types(types),
        max_cases=max_cases,
        step_limit=step_limit,
    )


@run_command
def regress(
    source: Annotated[
        str,
        _source("REGRESSION", "nguyen1 to nguyen8, or a table: CSV, JSON Lines, Excel or Parquet."),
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
    _solve(
        ratewise_gp.regress, source, push, run, **own, types=_types(types), keep_totals=keep_totals
    )


def _types(pairs: list[str] | None) -> dict[str, str] | None:
    for pair in pairs or ():
        if "=" not in pair:
            raise typer.BadParameter(f"{pair!r} is not COLUMN=TYPE", param_hint="--type")
    return dict(pair.rsplit("=", 1) for pair in pairs) if pairs else None


def _constant(text: str) -> Any:
    """Read a value as a cell of CSV. Double quotes make it a JSON string, whatever it holds."""
    from ratewise_gp.tables.values import parse_cell

    if len(text) > 1 and text[0] == text[-1] == '"':
        try:
            return json.loads(text)
        except ValueError:
            raise typer.BadParameter(f"{text} is no JSON string", param_hint="--constant") from None
    return parse_cell(text.replace("\\n", "\n"))


def _solve(
    solver: Callable[..., "Solution"], source: str, push: PushOptions, run: RunOptions, **own: Any
) -> None:
    from ratewise_gp.cli.monitor import Monitor
    from ratewise_gp.evolution.settings import Settings

    push.check(source)
    keywords = {name: value for name, value in vars(push).items() if name != "save"}
    for name in ("generations", "population", "rates", "experiment", "seed", "threads"):
        keywords[name] = getattr(run, name)
    generations = Settings.generations if run.generations is None else run.generations
    with run.client() as client, Monitor(run, Path(source).name, generations) as monitor:
        found = solver(source, **own, **keywords, client=client, callback=monitor.update)
    fields = {name: value for name, value in vars(found).items() if name != "model"}
    try:
        if push.save is not None:
            found.model.save(push.save)
    finally:  # a full disk must not cost the result
        monitor.finish({"problem": source, **fields}, _report(source, found))


def _report(source: str, found: "Solution") -> str:
    if found.solved:
        verdict = "solved" if found.test_cases else "right on the training cases, but not tested,"
    else:
        verdict = "not solved" if found.linear_error is None else "best formula"
    lines = [
        f"{source}: {verdict} after {found.generations} generations"
        f" ({found.seconds:.1f} s, rates {found.rates}, seed {found.seed})",
        "",
    ]
    if found.linear_error is None:
        lines.append(found.program)
    if found.formula is not None:
        lines.append(f"{found.model.outputs[0]} = {found.formula}")
    sides = [
        ("training", found.train_cases, found.best_error, found.linear_error),
        ("held-out", found.test_cases, found.test_error, found.linear_test_error),
    ]
    lines.append("")
    if found.linear_error is None:
        lines += [f"error on {n:,} {side} cases: {error:.6g}" for side, n, error, _ in sides if n]
    else:
        lines.append(f"{'RMSE':<10}{'rows':>9}{'formula':>12}{'linear fit':>12}")
        lines += [f"{side:<10}{n:>9,}{a:>12.4g}{b:>12.4g}" for side, n, a, b in sides if n]
    return "\n".join(lines)
