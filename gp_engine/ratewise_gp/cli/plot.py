"""The figure that `--plot` draws of one run. Needs the `plot` extra."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ratewise_gp.bench.plotting import COLOURS, fit_scale, tidy

if TYPE_CHECKING:
    from ratewise_gp.solving import Drawing

_WIDE_RANGE = 1000  # the ratio of highest to lowest from which the axes are logarithmic


def plot_run(
    file: Path,
    title: str,
    history: Sequence[tuple[int, float, float]],
    drawing: "Drawing | None" = None,
) -> None:
    """Draw each (generation, best error, rate), and a table's data, formulas and residuals."""
    generations, errors, rates = np.array(history).reshape(-1, 3).T
    figure = Figure(figsize=(12, 6) if drawing else (7, 5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    sides = figure.add_gridspec(1, 2, width_ratios=(2, 1)) if drawing else figure.add_gridspec()
    above, below = _stacked(figure, sides[-1], (1, 1))
    for axes, values, label, colour in (
        (above, errors, "best error", COLOURS[0]),
        (below, rates, "rate (geometric mean)", COLOURS[1]),
    ):
        marker = "o" if len(values) == 1 else ""
        axes.plot(generations, values, color=colour, linewidth=1.2, marker=marker)
        axes.set_ylabel(label)
        fit_scale(axes)
    below.set_xlabel("generation")
    below.locator_params(axis="x", integer=True, min_n_ticks=1)
    if drawing:
        _draw_fit(*_stacked(figure, sides[0], (5, 2)), drawing)
    figure.savefig(file, dpi=120)


def _stacked(figure: Figure, side: SubplotSpec, heights: tuple[int, int]) -> tuple[Axes, Axes]:
    grid = side.subgridspec(2, 1, height_ratios=heights)
    above = figure.add_subplot(grid[0])
    above.tick_params(labelbottom=False)
    return above, figure.add_subplot(grid[1], sharex=above)


def _draw_fit(above: Axes, below: Axes, drawing: "Drawing") -> None:
    """Draw against the input if there is only one, and else against the predictions."""
    y, held, colours = drawing.observed, drawing.is_held_out, (COLOURS[1], COLOURS[2])
    x = drawing.predicted["found"] if drawing.x is None else drawing.x
    for rows, label, face in ((~held, "training", COLOURS[0]), (held, "held-out", "none")):
        if rows.any():
            above.scatter(
                x[rows], y[rows], 14, facecolors=face, edgecolors=COLOURS[0], alpha=0.6, label=label
            )
    for (label, predicted), colour, style in zip(
        drawing.predicted.items(), colours, ("-", "--"), strict=False
    ):
        if drawing.grid is not None:
            above.plot(drawing.grid, drawing.curves[label], style, color=colour, label=label)
        below.scatter(x, y - predicted, 12, colour, alpha=0.6, linewidths=0, label=label)
    low, high = np.nanmin(x), np.nanmax(x)
    if drawing.x is None:
        above.plot([low, high], [low, high], color=COLOURS[-1], linewidth=0.8, zorder=0)
    below.axhline(0, color=COLOURS[-1], linewidth=0.8, zorder=0)
    if low > 0 and high > _WIDE_RANGE * low and np.nanmedian(x) < high / 10:
        above.set_xscale("log")
    if y.min() > 0 and y.max() > _WIDE_RANGE * y.min() and above.get_xscale() == "log":
        above.set_yscale("log")
    above.set_ylabel(drawing.target, parse_math=False)
    below.set_xlabel(drawing.input or "predicted", parse_math=False)
    below.set_ylabel("observed - predicted")
    above.legend(frameon=False)
    if len(drawing.predicted) > 1:
        below.legend(frameon=False)
    tidy(above)
    tidy(below)
