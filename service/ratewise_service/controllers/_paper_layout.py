"""Draws the ensemble's tile codings, and lays their tiles out in flat arrays.

A *tiling* is a distinct (offset, width) pair. Its reward windows do not depend on the bandit, so
they are kept once. A *learner* is a tiling within one bandit: it has a value and a momentum for
each tile. Codings that a bandit drew twice would learn the same, so they share one learner.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers.base import Floats, Setup

Records = NDArray[np.void]
Integers = NDArray[np.int64]

# Base tile `b` lies in tile `(b + shift) // width`. `start` is the flat index of tile 0.
_TILING = np.dtype([("shift", "u4"), ("width", "u4"), ("start", "u4")])
# A learner's cell for tile `i` is `start + i * stride`, which puts a tile's cells side by side.
_INDICES = [("tiling", "u4"), ("bandit", "u4"), ("start", "u4"), ("stride", "u4")]
_LEARNER = np.dtype([*_INDICES, ("rate", "f8"), ("share", "f8")])


@dataclass(frozen=True)
class Layout:
    """The shape of an ensemble. A cell is one tile of one learner."""

    base_tiles: int
    tilings: Records
    learners: Records
    tiles: int
    cells: int


def draw_codings(setup: Setup) -> tuple[Floats, Integers, Integers]:
    """Draw each bandit's learning rate, and the offsets and widths of its codings."""
    paper = setup.paper
    # NumPy promises to keep a bit generator's raw stream, but not what `Generator` makes of it.
    bits = np.random.PCG64(setup.seed).random_raw((paper.bandits, 1 + 2 * paper.codings)) >> 11
    low, high = math.log(paper.learning_rate_low), math.log(paper.learning_rate_high)
    rates = np.array([math.exp(low + (high - low) * int(draw) / 2**53) for draw in bits[:, 0]])
    offsets = np.array(paper.offsets, np.int64)[bits[:, 1::2] % len(paper.offsets)]
    widths = np.array(paper.widths, np.int64)[bits[:, 2::2] % len(paper.widths)]
    return rates, offsets, widths


def lay_out(setup: Setup) -> Layout:
    """Merge the codings that are alike, and give every tile its place."""
    paper = setup.paper
    base_tiles = max(1, math.floor((setup.high - setup.low) / paper.resolution + 1e-9))
    rates, offsets, widths = draw_codings(setup)

    pairs, tiling_of = np.unique((widths << 32 | -offsets % widths).ravel(), return_inverse=True)
    width, shift = pairs >> 32, pairs & 0xFFFFFFFF
    sizes = (base_tiles - 1 + shift) // width + 1
    tilings = np.empty(len(pairs), _TILING)
    tilings["shift"], tilings["width"], tilings["start"] = shift, width, sizes.cumsum() - sizes

    bandit_of = np.repeat(np.arange(paper.bandits), paper.codings)
    keys, copies = np.unique(tiling_of * paper.bandits + bandit_of, return_counts=True)
    tiling, bandit = np.divmod(keys, paper.bandits)
    strides = np.bincount(tiling)
    cells = sizes * strides
    rank = np.arange(len(keys)) - np.searchsorted(tiling, tiling)
    learners = np.empty(len(keys), _LEARNER)
    learners["tiling"], learners["stride"] = tiling, strides[tiling]
    learners["start"] = (cells.cumsum() - cells)[tiling] + rank
    learners["bandit"], learners["rate"] = bandit, rates[bandit]
    learners["share"] = copies / paper.codings
    return Layout(base_tiles, tilings, learners, int(sizes.sum()), int(cells.sum()))
