"""What the commands `synthesize` and `regress` share."""

from collections.abc import Callable
from dataclasses import is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ratewise_gp.cli import printable
from ratewise_gp.cli.options import RunOptions
from ratewise_gp.cli.push_options import PushOptions

if TYPE_CHECKING:
    from ratewise_gp.solving import Solution


def source_argument(family: str, help: str) -> Any:
    def names() -> list[str]:
        from ratewise_gp.problems import catalog

        return list(getattr(catalog, family))

    return typer.Argument(metavar="NAME|FILE", help=help, autocompletion=names)


def column_types(pairs: list[str] | None) -> dict[str, str] | None:
    for pair in pairs or ():
        if "=" not in pair:
            raise typer.BadParameter(f"{pair!r} is not COLUMN=TYPE", param_hint="--type")
    return dict(pair.rsplit("=", 1) for pair in pairs) if pairs else None


def solve(
    solver: Callable[..., "Solution"],
    report: Callable[[str, "Solution"], str],
    source: str,
    push: PushOptions,
    run: RunOptions,
    also_save: Callable[["Solution"], None] = lambda _: None,
    is_timed: bool = False,
    /,
    **arguments: Any,
) -> None:
    """Run a solver and print its report. If it `is_timed`, it has no default for generations."""
    from ratewise_gp.cli.monitor import Monitor
    from ratewise_gp.evolution.settings import Settings

    push.check(source)
    keywords = {name: value for name, value in vars(push).items() if name != "save"}
    for name in ("generations", "population", "rates", "experiment", "seed", "threads"):
        keywords[name] = getattr(run, name)
    generations = run.generations
    if generations is None and not is_timed:
        generations = Settings.generations
    with run.client() as client, Monitor(run, Path(source).name, generations) as monitor:
        found = solver(source, **arguments, **keywords, client=client, callback=monitor.update)
    fields = _fields(found)
    try:
        if push.save is not None:
            found.model.save(push.save)
        also_save(found)
    finally:  # a full disk must not cost the result
        text = printable(report(source, found))
        monitor.finish({"problem": source, **fields}, text, found._points)


def _fields(result: Any) -> Any:
    if is_dataclass(result):
        hidden = ("model", "_points")
        return {name: _fields(value) for name, value in vars(result).items() if name not in hidden}
    return list(map(_fields, result)) if isinstance(result, tuple) else result


def headline(source: str, found: "Solution", unsolved: str) -> str:
    if found.solved:
        verdict = "solved" if found.test_cases else "right on the training cases, but not tested,"
    else:
        verdict = unsolved
    return (
        f"{source}: {verdict} after {found.generations} generations"
        f" ({found.seconds:.1f} s, rates {found.rates}, seed {found.seed})"
    )


def error_lines(found: "Solution") -> list[str]:
    sides = [
        ("training", found.train_cases, found.best_error),
        ("held-out", found.test_cases, found.test_error),
    ]
    return [f"error on {n:,} {side} cases: {error:.6g}" for side, n, error in sides if n]
