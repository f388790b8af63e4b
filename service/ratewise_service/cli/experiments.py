"""The commands that list, show and export experiments."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ratewise_service.cli.connection import Name, connected

if TYPE_CHECKING:
    from ratewise.internal import Transport


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


@connected
def list_experiments(
    transport: "Transport",
    text: Annotated[str, typer.Argument(help="Only names that contain this.")] = "",
    json: Annotated[bool, typer.Option("--json", help="Print one JSON array.")] = False,
) -> None:
    """List the experiments, newest first.

    \b
    Examples:
      ratewise list
      ratewise list ackley --server gpu-box:50051 --tls
      ratewise list --json | jq -r '.[] | select(.outcomes == 0) | .name'
    """
    from ratewise_service.cli.display import print_list

    print_list(transport, text, as_json=json)


@connected
def show(
    transport: "Transport",
    name: Name,
    others: Annotated[
        list[str] | None, typer.Argument(metavar="[OTHER]...", help="Experiments to compare with.")
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object, or for several an array.")
    ] = False,
) -> None:
    """Show an experiment's objective, rates and warnings, or compare several.

    \b
    Examples:
      ratewise show my-run
      ratewise show my-run other-run
      ratewise show my-run --json | jq .current.rate
    """
    from ratewise_service.cli.display import print_experiments

    print_experiments(transport, [name, *(others or [])], as_json=json)


@connected
def export(
    transport: "Transport",
    name: Name,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", dir_okay=False, help="Default: - (stdout)."),
    ] = None,
    format: Annotated[
        Format | None,
        typer.Option(help="Default: jsonl if FILE ends in .jsonl or .ndjson, otherwise csv."),
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Write the points of the dashboard's charts instead.")
    ] = False,
) -> None:
    """Write out an experiment's outcomes as CSV or JSON Lines.

    \b
    Examples:
      ratewise export my-run --output my-run.csv
      ratewise export my-run --history --output curves.csv
      ratewise export my-run --format jsonl | gzip > my-run.jsonl.gz
    """
    from ratewise_service.cli.exporting import export_history, export_outcomes

    output = None if output == Path("-") else output
    named_jsonl = output is not None and output.suffix.lower() in (".jsonl", ".ndjson")
    jsonl = named_jsonl if format is None else format is Format.JSONL
    (export_history if history else export_outcomes)(transport, name, output, jsonl=jsonl)
