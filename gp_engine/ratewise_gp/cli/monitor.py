"""What the user sees of a run: its progress, its result and its plot."""

import json
import math
import signal
import time
from collections.abc import Mapping
from types import FrameType
from typing import Any, Self

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ratewise_gp.cli.options import RunOptions

INTERRUPTED = 130
_SECONDS_BETWEEN_LINES = 5.0


class Monitor:
    """Shows progress on stderr: a live bar on a terminal, a line now and then in a pipe.

    While it is open, the first Ctrl-C asks the run to stop after the generation under way, and a
    second one stops it at once.
    """

    def __init__(self, run: RunOptions, title: str, generations: int | None) -> None:
        self.interrupted = False
        self._run = run
        self._title = title
        self._generations = generations
        self._history: list[tuple[int, float, float]] = []
        self._console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
        self._bar = progress_bar(self._console)
        self._task = self._bar.add_task(title, total=generations, figures="")
        self._last_line = time.monotonic()

    def __enter__(self) -> Self:
        self._usual_handler = signal.signal(signal.SIGINT, self._interrupt)
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        signal.signal(signal.SIGINT, self._usual_handler)
        if not self._bar.disable:
            self._bar.stop()

    def update(self, generation: int, best_error: float, rate: float) -> bool:
        """Note a generation (its rate is NaN if it has none), and return whether to stop."""
        self._history.append((generation, best_error, rate))
        figures = f"best {best_error:.4g}" + ("" if math.isnan(rate) else f"  rate {rate:.3g}")
        self._bar.update(self._task, completed=generation, figures=figures)
        if self._bar.disable and time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            total = "?" if self._generations is None else self._generations
            self._console.print(f"{self._title}  {generation}/{total}  {figures}")
        return self.interrupted

    def finish(self, fields: Mapping[str, Any], text: str, points: Any = None) -> None:
        """Print the result as JSON or as text, and write the plot if one was asked for."""
        if self._run.json:
            print(json.dumps(_finite({**fields, "interrupted": self.interrupted}), allow_nan=False))
        else:
            print(text)
        if self._run.plot is not None:
            from ratewise_gp.cli.plot import plot_run

            title = f"{self._title}, rates {self._run.rates}"
            plot_run(self._run.plot, title, self._history, points)
        if self.interrupted:
            self._console.print("Interrupted: this is the best so far.")
            raise typer.Exit(INTERRUPTED)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True


def progress_bar(console: Console) -> Progress:
    """A bar whose tasks have a text field `figures`. It is disabled off a terminal."""
    return Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        TextColumn("{task.fields[figures]}", markup=False),
        TimeElapsedColumn(),
        console=console,
        disable=not console.is_interactive,
        redirect_stdout=False,
    )


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
