"""What `list` and `show` print, for people and as JSON."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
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
from ratewise_service.cli.plots import plot_choice, plot_objective, plot_range
from ratewise_service.reporting.advice import advise
from ratewise_service.reporting.combinations import best_combination
from ratewise_service.reporting.description import (
    describe_domain,
    describe_settings,
)
from ratewise_service.reporting.objective import Objective, known, why_missing
from ratewise_service.reporting.progress import Advice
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


def print_experiments(transport: Transport, names: Sequence[str], *, as_json: bool) -> None:
    """Print all about one experiment, or a table that compares several."""
    runs = [Run.read(transport.call, name) for name in names]
    judged = [(run, _warnings(transport, run)) for run in runs]
    if as_json:
        details = [_details(*each) for each in judged]
        print(json.dumps(details if len(names) > 1 else details[0], indent=2))
        return
    _tolerate_any_encoding()
    colours: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    console = Console(color_system=colours, highlight=False, markup=False, emoji=False)
    console.width = min(console.width, _WIDEST)
    parts = _comparison(judged) if len(names) > 1 else _account(*judged[0], console)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _warnings(transport: Transport, run: Run) -> list[Advice]:
    told = [
        Advice(f"From the scheduler, at step {w.step:,}", w.text) for w in run.scheduler_warnings
    ]
    return [*told, *advise(transport.call, run)]


def _details(run: Run, warnings: list[Advice]) -> dict[str, Any]:
    objective = Objective.of(run)
    return _status(run.experiment) | {
        "settings": asdict(decode_settings(run.settings), dict_factory=_without_blanks),
        "current": {curve.parameter: current_choice(curve) for curve in run.curves},
        "objective": objective and objective.figures(),
        "groups": _group_rates(run),
        "warnings": [asdict(each) for each in warnings],
    }


def _account(run: Run, warnings: list[Advice], console: Console) -> Iterator[RenderableType]:
    yield from (Text(run.experiment.name, "bold"), _facts(run))
    if objective := Objective.of(run):
        figures = objective.figures()
        now = f"  best {_number(figures['best'], 6)}, typical now {_number(figures['typical'], 6)}"
        yield from ("", Text.assemble((objective.name, "bold"), (now, "bold cyan")))
        ascii_only = console.options.ascii_only
        yield from plot_objective(run, objective, console.width, ascii_only=ascii_only)
    elif run.periods:
        yield from ("", Text(why_missing(run), "dim"))
    for index in range(len(run.curves)):
        yield ""
        yield from _parameter(run, index, console)
    if groups := _group_rates(run):
        yield from ("", Text("Each group's latest rate", "bold"))
        yield from (f"  {_number(rate):>9}  {group}" for group, rate in groups.items())
    if best := best_combination(run):
        yield from ("", Text("The combination in use", "bold"))
        yield Padding.indent(best, 2)
    yield from _notices(warnings)


def _comparison(judged: list[tuple[Run, list[Advice]]]) -> Iterator[RenderableType]:
    table = Table(box=None, pad_edge=False, header_style="none")
    for title in ("NAME", "OUTCOMES", "OBJECTIVE", "BEST", "TYPICAL", "NOW"):
        numeric = title in ("OUTCOMES", "BEST", "TYPICAL")
        table.add_column(title, justify="right" if numeric else "left", overflow="fold")
    for run, _ in judged:
        objective = Objective.of(run)
        figures = objective.figures().values() if objective else ("only rewards", None, None)
        now = "\n".join(f"{each.parameter}={_number(current_choice(each))}" for each in run.curves)
        shown = (_number(each, 6) for each in figures)
        table.add_row(run.experiment.name, str(run.experiment.outcomes), *shown, now)
    yield table
    for run, warnings in judged:
        yield from _notices(warnings, f" for {run.experiment.name}")


def _notices(warnings: Iterable[Advice], owner: str = "") -> Iterator[RenderableType]:
    for each in warnings:
        problem = Text(f"Warning{owner}: {each.problem}", "yellow")
        yield from ("", problem, Padding.indent(each.advice, 2))


def _group_rates(run: Run) -> dict[str, float | None]:
    return {each.group: known(np.array(each.rates[-1:]))[0] for each in run.groups}


def _number(value: float | str | None, digits: int = 3) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else value or "-"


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
    if run.is_training and run.periods:
        table.add_row("steps", f"{run.ends[-1]:,}")
    if run.improving is not None and not run.has_schedule:
        table.add_row(
            "improving", f"{run.improving:.1%} of the last {count_outcomes(run.recent):,}"
        )
    table.add_row("created", _local(experiment.create_time))
    table.add_row("updated", _local(experiment.update_time))
    table.add_row("settings", "  ".join(map("=".join, describe_settings(run.settings))))
    return Padding.indent(table, 2)


def _parameter(run: Run, index: int, console: Console) -> Iterator[Text]:
    parameter, current = run.settings.parameters[index], current_choice(run.curves[index])
    yield Text.assemble(
        (parameter.name, "bold"),
        ("" if current is None else f"  now {_number(current)}", "bold cyan"),
        (f"  ({describe_domain(run, parameter)})", "dim"),
    )
    if run.periods:
        plot = plot_choice if parameter.HasField("choice") else plot_range
        yield from plot(run, index, console.width, ascii_only=console.options.ascii_only)


def _tolerate_any_encoding() -> None:
    """A name that the terminal cannot spell is escaped, not fatal."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
