"""The paper's kinds of figure, from records. Needs the `plot` extra."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

from ratewise_gp.bench.jobs import LANDSCAPE
from ratewise_gp.bench.plotting import COLOURS, fit_scale, tidy
from ratewise_gp.bench.records import Record, marks
from ratewise_gp.bench.statistics import bootstrap
from ratewise_gp.bench.tables import group

DPI = 110

_USUAL_ORDER = ("auto", "paper", "gesmr", "samr", "lamr", "auto-no-budget", "0.1")


def draw_figures(records: Sequence[Record], directory: Path) -> Iterator[Path]:
    """Write the figures that the records allow, and yield their paths."""
    landscapes = [each for each in records if each.job.scheme == LANDSCAPE]
    others = [each for each in records if each.job.scheme != LANDSCAPE]
    for name, draw, chosen in (
        ("progress", progress_figure, others),
        ("landscape", landscape_figure, landscapes),
    ):
        if chosen:
            file = directory / f"{name}.png"
            draw(chosen).savefig(file, dpi=DPI)
            yield file


def progress_figure(records: Sequence[Record]) -> Figure:
    """Best error and rate over generations: the median of the runs still going, with its band."""
    runs = group(records)
    colours = _colours([record.job.scheme for record in records])
    labels = ["best error", "rate"]
    if all(record.solved is not None for record in records):
        labels.append("share solved")
    figure, panels = _panels(list(runs), labels, colours)
    for schemes, (error, rate, *share) in zip(runs.values(), panels, strict=True):
        for axes, curve in ((error, "error"), (rate, "rate")):
            for scheme, chosen in schemes.items():
                _draw(axes, chosen, curve, np.median, colours[scheme], band=True)
            fit_scale(axes)
        for axes in share:
            _draw_solved(axes, schemes, colours)
    return figure


def landscape_figure(records: Sequence[Record]) -> Figure:
    """Section 4.2.1: what each fixed rate earns on average, and at best among 100 children."""
    runs = group(records)
    rates = [name[5:] for name in records[0].curves if name.startswith("mean ")]
    colours = {f"rate {rate}": colour for rate, colour in zip(rates, COLOURS, strict=False)}
    figure, panels = _panels(list(runs), ["mean reward", "maximum of 100", "best error"], colours)
    for schemes, (mean, maximum, error) in zip(runs.values(), panels, strict=True):
        for rate, colour in zip(rates, COLOURS, strict=False):
            _draw(mean, schemes[LANDSCAPE], f"mean {rate}", np.mean, colour)
            _draw(maximum, schemes[LANDSCAPE], f"maximum {rate}", np.mean, colour)
        _draw(error, schemes[LANDSCAPE], "error", np.median, "black")
        # The first generations dwarf the rest, where the order of the rates matters most.
        maximum.set_yscale("symlog", linthresh=1)
        maximum.yaxis.set_major_locator(FixedLocator([-10, -3, -1, 0, 0.5, 1, 3, 10]))
        maximum.yaxis.set_major_formatter("{x:g}")
        tidy(mean)
        tidy(maximum)
        fit_scale(error)
    return figure


def _colours(schemes: Sequence[str]) -> dict[str, str]:
    """A usual scheme has the same colour in every figure."""
    usual = zip(_USUAL_ORDER, COLOURS, strict=False)
    colours = {scheme: colour for scheme, colour in usual if scheme in schemes}
    spare = cycle(colour for colour in reversed(COLOURS) if colour not in colours.values())
    return colours | dict(zip(sorted(set(schemes) - set(colours)), spare, strict=False))


def _panels(
    problems: Sequence[str], labels: Sequence[str], legend: dict[str, str]
) -> tuple[Figure, list[list[Axes]]]:
    """Lay out a stack of panels for each problem, with up to four stacks side by side."""
    rows = math.ceil(len(problems) / 4)
    columns = math.ceil(len(problems) / rows)
    size = max(6, 3.2 * columns), (1.8 * len(labels) + 0.5) * rows + 0.5
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.add_gridspec(rows * len(labels), columns)
    panels = []
    for place, problem in enumerate(problems):
        row, column = divmod(place, columns)
        stack: list[Axes] = []
        for level, label in enumerate(labels):
            cell = grid[row * len(labels) + level, column]
            axes = figure.add_subplot(cell, sharex=stack[0] if stack else None)
            axes.tick_params(labelsize=8, labelbottom=level == len(labels) - 1)
            axes.set_ylabel("" if column else label)
            stack.append(axes)
        stack[0].set_title(problem, fontsize=11)
        stack[-1].set_xlabel("generation", fontsize=9)
        panels.append(stack)
    lines = [Line2D([], [], color=colour, linewidth=2) for colour in legend.values()]
    figure.legend(lines, legend, loc="outside upper center", ncols=2 * columns + 2, frameon=False)
    return figure, panels


def _draw_solved(axes: Axes, schemes: dict[str, list[Record]], colours: dict[str, str]) -> None:
    last = max(each.generations for records in schemes.values() for each in records)
    for scheme, records in schemes.items():
        times = sorted(each.generations for each in records if each.solved)
        shares = np.array([*range(len(times) + 1), len(times)]) / len(records)
        axes.step([0, *times, last], shares, where="post", color=colours[scheme], linewidth=1.3)
    axes.set_ylim(-0.04, 1.04)
    tidy(axes)


def _draw(
    axes: Axes,
    records: Sequence[Record],
    curve: str,
    statistic: Callable[..., Any],
    colour: str,
    band: bool = False,
) -> None:
    points = []
    for place, generation in enumerate(marks(records[0].limit)):
        going = [each for each in records if not each.train_solved or generation < each.generations]
        reached = [value for each in going for value in each.curves.get(curve, [])[place:][:1]]
        values = np.array([value for value in reached if value is not None])
        if values.size:
            points.append((generation, statistic(values), *bootstrap(values, statistic)))
    generations, centres, lows, highs = np.array(points).reshape(-1, 4).T
    axes.plot(generations, centres, color=colour, linewidth=1.3)
    if band:
        axes.fill_between(generations, lows, highs, color=colour, alpha=0.18, linewidth=0)
