"""The figure that `--plot` draws of one run. Needs the `plot` extra."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ratewise_gp.bench.plotting import COLOURS, fit_scale


def plot_run(file: Path, title: str, history: Sequence[tuple[int, float, float]]) -> None:
    """Draw each (generation, best error, rate)."""
    generations, errors, rates = np.array(history).reshape(-1, 3).T
    figure = Figure(figsize=(7, 5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    above, below = figure.subplots(2, sharex=True)
    for axes, values, label, colour in (
        (above, errors, "best error", COLOURS[0]),
        (below, rates, "rate (geometric mean)", COLOURS[1]),
    ):
        axes.plot(generations, values, color=colour, linewidth=1.2)
        axes.set_ylabel(label)
        fit_scale(axes)
    below.set_xlabel("generation")
    below.xaxis.get_major_locator().set_params(integer=True)
    figure.savefig(file, dpi=120)
