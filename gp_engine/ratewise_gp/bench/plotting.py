"""The colours and axes that all figures share. Needs the `plot` extra."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def fit_scale(axes: Axes) -> None:
    """Use a log scale if the lines span a factor of 30, a symmetric one if they reach 0."""
    tidy(axes)
    values = np.array([y for line in axes.lines for y in np.asarray(line.get_ydata(), float)])
    values = values[np.isfinite(values)]
    sizes = np.abs(values[values != 0])
    if not sizes.size or sizes.max() < 30 * sizes.min():
        return
    if values.min() > 0:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(numticks=6))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.locator_params(axis="y", numticks=6)
        if values.max() < 0:
            axes.set_ylim(top=values.max() / 2)


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
