"""What `list` and `show` print, for people and as JSON."""

import io
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, Literal

from google.protobuf.timestamp_pb2 import Timestamp
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ratewise.internal import (
    KIND_NUMBERS,
    Transport,
    build,
    current_choice,
    decode_settings,
    to_word,
)
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.cli.plots import plot_choice, plot_range
from ratewise_service.reporting.advice import advise
from ratewise_service.reporting.description import (
    best_combination,
    describe_domain,
    describe_settings,
)
from ratewise_service.reporting.run import Run, count_outcomes

_WIDEST = 100
_WIDEST_NAME_COLUMN = 60


def timestamp(time: datetime) -> str:
    """A time in UTC as ISO 8601, to the millisecond."""
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def print_list(transport: Transport, text: str, *, as_json: bool) -> None:
    experiments = list(_experiments(transport, text))
    if as_json:
        print(json.dumps([_status(each) for each in experiments], indent=2))
    elif not experiments:
        print(f"No name contains {text!r}." if text else "No experiments yet.", file=sys.stderr)
    else:
        # Not a Rich table: that would fold or cut names, and take seconds over 10,000 rows.
        rows = [("NAME", "KIND", "OUTCOMES", "UPDATED")] + [
            (each.name, _kind(each) or "damaged", str(each.outcomes), _local(each.update_time))
            for each in experiments
        ]
        width = min(max(cell_len(row[0]) for row in rows), _WIDEST_NAME_COLUMN)
        _tolerate_any_encoding()
        for name, kind, outcomes, updated in rows:
            print(f"{name}{' ' * (width - cell_len(name))}  {kind:13}  {outcomes:>10}  {updated}")


def print_experiment(transport: Transport, name: str, *, as_json: bool) -> None:
    run = Run.read(transport.call, name)
    warnings = advise(transport.call, run)
    if as_json:
        details = {
            "settings": asdict(decode_settings(run.settings), dict_factory=_without_blanks),
            "current": {curve.parameter: current_choice(curve) for curve in run.curves},
            "warnings": [asdict(each) for each in warnings],
        }
        print(json.dumps(_status(run.experiment) | details, indent=2))
        return
    _tolerate_any_encoding()
    colours: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    console = Console(color_system=colours, highlight=False, markup=False, emoji=False)
    console.width = min(console.width, _WIDEST)
    parts: list[RenderableType] = [Text(name, "bold"), _facts(run)]
    for index in range(len(run.curves)):
        parts += ["", *_parameter(run, index, console)]
    if best := [each for each in map(best_combination, run.interactions) if each]:
        parts += ["", Text("Combinations that pay", "bold"), *(f"  {each}" for each in best)]
    for each in warnings:
        parts += ["", Text(f"Warning: {each.problem}", "yellow"), Padding.indent(each.advice, 2)]
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _without_blanks(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """A choice shows an initial label only if it has one."""
    return {name: value for name, value in fields if value != ""}


def _experiments(transport: Transport, text: str) -> Iterator[pb.Experiment]:
    request = build(rpc.ListExperimentsRequest, page_size=1000, name_contains=text)
    for page in transport.pages(request, rpc.ListExperimentsResponse):
        yield from page.experiments


def _kind(experiment: pb.Experiment) -> str | None:
    return (
        to_word(KIND_NUMBERS, experiment.settings.kind) if experiment.HasField("settings") else None
    )


def _status(experiment: pb.Experiment) -> dict[str, Any]:
    return {
        "name": experiment.name,
        "kind": _kind(experiment),
        "outcomes": experiment.outcomes,
        "reports": experiment.reports,
        "failed_outcomes": experiment.failed_outcomes,
        "pruned_outcomes": experiment.pruned_outcomes,
        "created": timestamp(experiment.create_time.ToDatetime(UTC)),
        "updated": timestamp(experiment.update_time.ToDatetime(UTC)),
    }


def _local(time: Timestamp) -> str:
    return f"{time.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M:%S}"


def _facts(run: Run) -> RenderableType:
    experiment = run.experiment
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim")
    table.add_column(overflow="fold")
    table.add_row(
        "outcomes",
        f"{experiment.outcomes:,} ({experiment.failed_outcomes:,} failed,"
        f" {experiment.pruned_outcomes:,} pruned)",
    )
    table.add_row("reports", f"{experiment.reports:,}")
    if run.improving is not None:
        table.add_row(
            "improving", f"{run.improving:.1%} of the last {count_outcomes(run.recent):,}"
        )
    table.add_row("created", _local(experiment.create_time))
    table.add_row("updated", _local(experiment.update_time))
    table.add_row("settings", "  ".join(map("=".join, describe_settings(run.settings))))
    return Padding.indent(table, 2)


def _parameter(run: Run, index: int, console: Console) -> Iterator[Text]:
    parameter, current = run.settings.parameters[index], current_choice(run.curves[index])
    now = f"{current:.3g}" if isinstance(current, float) else current
    yield Text.assemble(
        (parameter.name, "bold"),
        (f"  now {now}" if now else "", "bold cyan"),
        (f"  ({describe_domain(run, parameter)})", "dim"),
    )
    if run.periods:
        plot = plot_choice if parameter.HasField("choice") else plot_range
        yield from plot(run, index, console.width, ascii_only=console.options.ascii_only)


def _tolerate_any_encoding() -> None:
    """A name that the terminal cannot spell is escaped, not fatal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
