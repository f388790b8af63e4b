"""The figure that `--plot` draws of one run. Needs the `plot` extra."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ratewise_gp._arrays import Floats
from ratewise_gp.bench.plotting import COLOURS, fit_scale, tidy

_WIDE_RANGE = 1000  # the ratio of highest to lowest from which the axes are logarithmic


def plot_run(
    file: Path,
    title: str,
    history: Sequence[tuple[int, float, float]],
    points: Sequence[Floats] = (),
) -> None:
    """Draw each (generation, best error, rate), and a table's predictions if there are any.

    `points` has the targets and the predictions of the training rows, and then of the test rows.
    """
    generations, errors, rates = np.array(history).reshape(-1, 3).T
    figure = Figure(figsize=(11 if points else 7, 5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.add_gridspec(2, 2 if points else 1)
    above = figure.add_subplot(grid[0, 0])
    below = figure.add_subplot(grid[1, 0], sharex=above)
    for axes, values, label, colour in (
        (above, errors, "best error", COLOURS[0]),
        (below, rates, "rate (geometric mean)", COLOURS[1]),
    ):
        marker = "o" if len(values) == 1 else ""
        axes.plot(generations, values, color=colour, linewidth=1.2, marker=marker)
        axes.set_ylabel(label)
        fit_scale(axes)
    above.tick_params(labelbottom=False)
    below.set_xlabel("generation")
    below.locator_params(axis="x", integer=True, min_n_ticks=1)
    if points:
        _draw_predictions(figure.add_subplot(grid[:, 1]), points)
    figure.savefig(file, dpi=120)


def _draw_predictions(axes: Axes, points: Sequence[Floats]) -> None:
    for (observed, predicted), label, colour in zip(
        points, ("training", "held-out"), COLOURS, strict=False
    ):
        if len(observed):
            axes.scatter(observed, predicted, 14, colour, alpha=0.6, linewidths=0, label=label)
    values = np.hstack(list(points))
    low, high = np.nanmin(values), np.nanmax(values)
    axes.plot([low, high], [low, high], color=COLOURS[-1], linewidth=0.8, zorder=0)
    if low > 0 and high > _WIDE_RANGE * low:
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="observed", ylabel="predicted")
    axes.legend(frameon=False)
    tidy(axes)
