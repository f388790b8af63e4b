"""The commands, and the flags that come before them."""

from typing import Annotated

import typer

from ratewise_gp.cli.bench import bench, report
from ratewise_gp.cli.minimize import minimize
from ratewise_gp.cli.regress import regress
from ratewise_gp.cli.run import run
from ratewise_gp.cli.synthesize import synthesize

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (synthesize, regress, run, minimize, bench, report):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from ratewise import __version__

        print(f"ratewise-gp {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
def _ratewise_gp(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Evolve vectors, formulas and programs, with mutation rates that tune themselves.

    \b
    Examples:
      ratewise-gp minimize ackley
      ratewise-gp regress houses.csv --target price --save price.json
      ratewise-gp run price.json new-houses.csv
      ratewise-gp synthesize replace-space-with-newline
      ratewise-gp bench sphere --rates auto,gesmr --seeds 10 --out runs.jsonl
    """
