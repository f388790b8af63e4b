"""The joint controller's recent credit per trial, by parameter and by pair, for people to read."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers.base import Floats, Interaction, Setup

_CURVE_POINTS = 51
_SMOOTHING = 0.05
"""The standard deviation of a curve's kernel, as a share of the range."""
_PRIOR_TRIALS = 10.0
"""Made-up trials without credit, so that one lucky outcome makes no peak."""
_BINS = 10
_MOST_LABELS = 10
_MOST_PAIRS = 6


class _Binned(NamedTuple):
    centres: Floats
    bins: NDArray[np.intp]
    """Each outcome's bin, which is one past the last if its label is left out."""


def score_curve(setup: Setup, positions: Floats, credits: Floats) -> tuple[Floats, Floats]:
    """Return a grid over one parameter and its scores, which are NaN far from any trial."""
    points = int(setup.high) + 1 if setup.choice else _CURVE_POINTS
    grid = np.minimum(np.linspace(setup.low, setup.high, points), setup.high)
    nearest = np.rint(_shares(setup, positions) * (points - 1)).astype(np.intp)
    trials, credit = (np.bincount(nearest, each, points) for each in (None, credits))
    if not setup.choice:
        width = _SMOOTHING * (points - 1)
        kernel = np.exp(-0.5 * (np.arange(-int(3 * width), int(3 * width) + 1) / width) ** 2)
        trials, credit = (np.convolve(each, kernel, "same") for each in (trials, credit))
    return grid, np.where(trials > 0, credit / (trials + _PRIOR_TRIALS), np.nan)


def strongest_interactions(
    setups: Sequence[Setup], positions: Floats, credits: Floats
) -> list[Interaction]:
    """Tabulate each pair or, if there are many, those that the two margins explain least."""
    if not len(credits):
        return []
    binned = [_bin(setup, row) for setup, row in zip(setups, positions, strict=True)]
    tables = [_tabulate(pair, binned, credits) for pair in combinations(range(len(setups)), 2)]
    strongest = sorted(tables, key=_dependence, reverse=True)[:_MOST_PAIRS]
    return sorted(strongest, key=lambda table: table.parameters)


def _shares(setup: Setup, positions: Floats) -> Floats:
    return (positions - setup.low) / (setup.high - setup.low)


def _bin(setup: Setup, positions: Floats) -> _Binned:
    """Cut a range into equal bins. Of a choice, keep the labels that were tried most."""
    if not setup.choice:
        centres = setup.low + (np.arange(_BINS) + 0.5) / _BINS * (setup.high - setup.low)
        bins = (_shares(setup, positions) * _BINS).astype(np.intp)
        return _Binned(centres, np.minimum(bins, _BINS - 1))
    labels = positions.astype(np.intp)
    trials = np.bincount(labels, minlength=int(setup.high) + 1)
    kept = np.sort(np.argsort(-trials, kind="stable")[:_MOST_LABELS])
    bin_of_label = np.full(len(trials), len(kept))
    bin_of_label[kept] = np.arange(len(kept))
    return _Binned(kept.astype(np.float64), bin_of_label[labels])


def _tabulate(pair: tuple[int, int], binned: Sequence[_Binned], credits: Floats) -> Interaction:
    rows, columns = (binned[index] for index in pair)
    height, width = len(rows.centres) + 1, len(columns.centres) + 1
    cells = rows.bins * width + columns.bins
    trials, credit = (
        np.bincount(cells, each, height * width).reshape(height, width)[:-1, :-1]
        for each in (None, credits)
    )
    scores = credit / (trials + _PRIOR_TRIALS)
    return Interaction(pair, rows.centres, columns.centres, scores, trials.astype(np.int64))


def _dependence(table: Interaction) -> float:
    """The share of the credit that would have to move for the two parameters to be independent."""
    credit = table.scores * (table.trials + _PRIOR_TRIALS)
    shares = credit / (credit.sum() or 1.0)
    return float(np.abs(shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))).sum() / 2)
