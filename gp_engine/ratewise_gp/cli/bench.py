"""`ratewise-gp bench` and `ratewise-gp report`."""

import os
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ratewise_gp.cli.options import require_extra

if TYPE_CHECKING:
    from ratewise_gp.bench.records import Record

Figures = Annotated[
    Path | None, typer.Option(metavar="DIR", file_okay=False, help="Also draw figures there.")
]
Against = Annotated[
    str | None,
    typer.Option(metavar="SCHEME", help="Test the others against this one. Default: the first."),
]


def bench(
    problems: Annotated[
        list[str],
        typer.Argument(
            help="Problems of minimize (as NAME[:DIMENSIONS][:rotated]), regress or synthesize; the"
            " paper's groups: functions, nguyen, synthesis; or files of examples, where"
            " NAME-test.csv tests the programs for NAME-train.csv."
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", dir_okay=False, help="The records; runs in it are skipped."),
    ] = Path("bench.jsonl"),
    rates: Annotated[
        str,
        typer.Option(
            metavar="SCHEMES",
            help="With commas between: auto, auto-no-budget, paper, gesmr, samr, lamr, landscape"
            " and numbers.",
        ),
    ] = "auto,paper",
    seeds: Annotated[str, typer.Option(metavar="N|FIRST-LAST", help="Runs of each.")] = "10",
    generations: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Default: the paper's.")
    ] = None,
    population: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Default: the paper's.")
    ] = None,
    selection: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="For GP problems. Default: the paper's."),
    ] = None,
    max_seconds: Annotated[
        float | None,
        typer.Option(min=0.001, metavar="N", help="For files: CPU time of a search. Default: 60."),
    ] = None,
    max_executions: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="For files: runs of a program on a case, in a search."
        ),
    ] = None,
    constants: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help='For files: JSON, as {"NAME": [0, "text"], ...}.'),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Local processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    figures: Figures = None,
) -> None:
    """Run problems by schemes by seeds, resumably, and compare the schemes.

    \b
    Examples:
      ratewise-gp bench sphere ackley --rates auto,gesmr,0.1 --seeds 10
      ratewise-gp bench nguyen --rates paper,0.1 --seeds 50 --out nguyen.jsonl --figures figures
      ratewise-gp bench psb2/*-train.csv --rates auto --seeds 5 --constants constants.json
      ratewise-gp bench synthesis --scheduler tcp://127.0.0.1:8786
    """
    if scheduler is not None:
        require_extra("dask", "distributed", "--scheduler")
        if workers is not None:
            raise typer.BadParameter("a cluster has its own workers", param_hint="--workers")
    _prepare(figures)
    # The runs are the parallel part; BLAS threads would only fight them for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from rich.console import Console

    from ratewise_gp.bench.executors import on_cluster, on_cores
    from ratewise_gp.bench.jobs import parse_seeds, plan
    from ratewise_gp.bench.records import open_log
    from ratewise_gp.cli.monitor import INTERRUPTED, progress_bar
    from ratewise_gp.cli.worker import work
    from ratewise_gp.evolution.workers import available_cores

    settings = parse_seeds(seeds), generations, population, selection
    jobs = plan(
        problems,
        rates.split(","),
        *settings,
        max_seconds=max_seconds,
        max_executions=max_executions,
        constants=constants,
    )
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    with open_log(out) as log:
        left = [job for job in jobs if job not in log.records]
        console.print(f"{len(left)} of {len(jobs)} runs to do; the records are in {out}")
        if scheduler is not None and left:
            results = on_cluster(work, left, scheduler)
        else:
            results = on_cores(work, left, workers or available_cores())
        try:
            with closing(results), progress_bar(console) as bar:
                task = bar.add_task("bench", total=len(jobs), figures="")
                bar.advance(task, len(jobs) - len(left))
                for done, record in enumerate(results, len(jobs) - len(left) + 1):
                    log.append(record)
                    bar.update(task, completed=done, figures=str(record.job))
                    if bar.disable:
                        console.print(f"{done}/{len(jobs)}  {record.job}: {record.best_error}")
        except KeyboardInterrupt:
            console.print("Interrupted. The same command goes on from here.")
            raise typer.Exit(INTERRUPTED) from None
    _show([log.records[job] for job in jobs], None, figures)


def report(
    files: Annotated[list[Path], typer.Argument(help="Records that bench wrote.", dir_okay=False)],
    against: Against = None,
    figures: Figures = None,
) -> None:
    """Make tables and figures from a bench's records, finished or not.

    \b
    Examples:
      ratewise-gp report bench.jsonl
      ratewise-gp report nguyen.jsonl --against 0.1 --figures figures > nguyen.md
    """
    _prepare(figures)
    from ratewise_gp.bench.records import read_records

    records = read_records(files)
    if not records:
        raise typer.BadParameter(f"there are no records in {', '.join(map(str, files))}")
    _show(records, against, figures)


def _prepare(figures: Path | None) -> None:
    if figures is not None:
        require_extra("plot", "matplotlib", "--figures")
        figures.mkdir(parents=True, exist_ok=True)


def _show(records: list["Record"], against: str | None, figures: Path | None) -> None:
    from ratewise_gp.bench.tables import tables

    print(tables(records, against))
    if figures is not None:
        from ratewise_gp.bench.figures import draw_figures

        for file in draw_figures(records, figures):
            typer.echo(f"Wrote {file}", err=True)
