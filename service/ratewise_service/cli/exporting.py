"""Streaming an experiment's outcomes, or its history, to CSV or JSON Lines."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Any, BinaryIO

from rich.console import Console
from rich.progress import Progress

from ratewise.internal import Transport, build
from ratewise.v1 import experiment_pb2 as pb
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service.cli.display import timestamp
from ratewise_service.reporting.objective import Objective, known
from ratewise_service.reporting.run import Run

_Reader = Callable[[rpc.ListOutcomesResponse], Sequence[float]]

_OWN_COLUMNS = ("outcome", "report", "time", "reward")
# The last four are the full-width forms, which spreadsheets in East Asian locales also run.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def export_outcomes(transport: Transport, name: str, output: Path | None, *, jsonl: bool) -> None:
    """Write the outcomes that the experiment holds now; later reports are left out."""
    request = build(rpc.GetExperimentRequest, experiment=name)
    experiment = transport.call(request, rpc.GetExperimentResponse).experiment
    trailing = _trailing(transport, experiment)
    names = _column_names([each.name for each in experiment.settings.parameters], list(trailing))
    shown = sys.stderr.isatty() and not (output is None and sys.stdout.isatty())
    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    written = 0
    with _destination(output) as file, progress if shown else nullcontext():
        task = progress.add_task(
            "Exporting", total=experiment.outcomes - experiment.pruned_outcomes
        )
        if not jsonl:
            file.write(_csv([map(_inert, names)]))
        for page in _pages(transport, experiment):
            whole = _rows(page, trailing.values(), jsonl=jsonl)
            rows = list(islice(whole, experiment.outcomes - page.first_outcome))
            file.write(_json_lines(names, rows) if jsonl else _csv(rows))
            written += len(rows)
            progress.update(task, completed=written)
    if output is not None:
        print(f"Wrote {written:,} outcomes to {output}.", file=sys.stderr)
    if pruned := experiment.outcomes - written:
        print(f"{pruned:,} older outcomes have been pruned and are left out.", file=sys.stderr)


def export_history(transport: Transport, name: str, output: Path | None, *, jsonl: bool) -> None:
    """Write a row for each period of the history, with the figures that the dashboard draws."""
    run = Run.read(transport.call, name)
    columns = _history_columns(run)
    rows = list(zip(*columns.values(), strict=True))
    with _destination(output) as file:
        file.write(_json_lines(list(columns), rows) if jsonl else _csv([columns, *rows]))
    if output is not None:
        print(f"Wrote {len(rows):,} periods to {output}.", file=sys.stderr)


def _history_columns(run: Run) -> dict[str, Iterable[Any]]:
    """Our own words begin each name, so none is taken twice or run by a spreadsheet."""
    periods = run.periods
    columns: dict[str, Iterable[Any]] = {
        field: [getattr(period, field) for period in periods]
        for field in ("first_outcome", "outcomes", "improved_outcomes", "failed_outcomes")
    }
    columns["best_reward"] = [p.best_reward if p.HasField("best_reward") else None for p in periods]
    if objective := Objective.of(run):
        columns["best_so_far"] = known(objective.records)
        columns["best"], columns["typical"] = known(objective.bests), known(objective.typicals)
    for index, parameter in enumerate(run.settings.parameters):
        spreads = [period.spreads[index] for period in periods]
        for place, label in enumerate(parameter.choice.labels):
            columns[f"share.{parameter.name}={label}"] = [each.shares[place] for each in spreads]
        for field in () if parameter.HasField("choice") else ("low", "median", "high"):
            columns[f"{field}.{parameter.name}"] = [getattr(each, field) for each in spreads]
    return columns | {f"rate.{each.group}": _blank_nans(each.rates) for each in run.groups}


def _trailing(transport: Transport, experiment: pb.Experiment) -> dict[str, _Reader]:
    """The columns that are there only when they are needed. They come last, and move no other."""
    columns: dict[str, _Reader] = {}
    if experiment.outcomes_with_distances:
        columns["distance"] = attrgetter("distances")
    if experiment.has_costs:
        columns["cost"] = attrgetter("costs")
    if experiment.has_training:
        columns["step"] = lambda page: [
            each if math.isnan(each) else int(each) for each in page.steps
        ]
        if experiment.has_errors:
            columns["loss"] = attrgetter("child_errors")
        # A run may add a group at any step.
        for page in _pages(transport, experiment):
            for each in page.groups:
                columns[f"rate.{each.group}"] = partial(_group_rates, each.group)
    elif experiment.has_errors:
        columns["parent_error"] = attrgetter("parent_errors")
        columns["child_error"] = attrgetter("child_errors")
    return columns


def _group_rates(group: str, page: rpc.ListOutcomesResponse) -> Sequence[float]:
    return next((each.rates for each in page.groups if each.group == group), [])


def _pages(transport: Transport, experiment: pb.Experiment) -> Iterator[rpc.ListOutcomesResponse]:
    request = rpc.ListOutcomesRequest(experiment=experiment.name)
    for page in transport.pages(request, rpc.ListOutcomesResponse):
        if page.first_outcome >= experiment.outcomes:
            return
        yield page


def _column_names(parameters: Sequence[str], trailing: Sequence[str]) -> list[str]:
    """A parameter that is called like one of our own columns gets a prefix."""
    names = list(_OWN_COLUMNS)
    for parameter in parameters:
        name = parameter
        while name in (*names, *trailing) or (name != parameter and name in parameters):
            name = f"parameter.{name}"
        names.append(name)
    return [*names, *trailing]


def _rows(
    page: rpc.ListOutcomesResponse, trailing: Iterable[_Reader], *, jsonl: bool
) -> Iterator[tuple[Any, ...]]:
    times = page.times[:]
    stamps = {time: timestamp(datetime.fromtimestamp(time, UTC)) for time in set(times)}
    return zip(
        range(page.first_outcome, page.first_outcome + len(times)),
        page.reports,
        map(stamps.get, times),
        _blank_nans(page.rewards),
        *(
            column.values or (column.labels if jsonl else map(_inert, column.labels))
            for column in page.columns
        ),
        *(_blank_nans(read(page) or [math.nan] * len(times)) for read in trailing),
        strict=True,
    )


def _blank_nans(numbers: Iterable[float]) -> Iterator[float | None]:
    return (None if math.isnan(number) else number for number in numbers)


def _inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _json_lines(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return "".join(f"{json.dumps(dict(zip(names, row, strict=True)))}\n" for row in rows).encode()


@contextmanager
def _destination(output: Path | None) -> Iterator[BinaryIO]:
    """Open where the export goes. A file is replaced only by an export that is complete."""
    if output is None:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif output.exists() and not output.is_file():
        with output.open("wb") as device:
            yield device
    else:
        target = output.resolve()
        unfinished = target.with_name(f".ratewise-export-{os.getpid()}")
        try:
            with unfinished.open("wb") as file:
                if target.exists():
                    unfinished.chmod(target.stat().st_mode)
                yield file
            unfinished.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(output)) from None
        finally:
            unfinished.unlink(missing_ok=True)
