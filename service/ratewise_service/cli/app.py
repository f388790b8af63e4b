"""The commands, and the flags that come before them."""

from typing import Annotated

import typer

from ratewise_service.cli.backup import backup
from ratewise_service.cli.experiments import export, list_experiments, show
from ratewise_service.cli.removal import delete, prune
from ratewise_service.cli.serve import serve

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (serve, list_experiments, show, export, prune, delete, backup):
    app.command("list" if command is list_experiments else None)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from ratewise import __version__

        print(f"ratewise {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
def _ratewise(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Find the mutation rate, step size or learning rate while the run is going.

    \b
    Examples:
      ratewise serve
      ratewise list
      ratewise show my-run
      ratewise export my-run --output my-run.csv
    """
