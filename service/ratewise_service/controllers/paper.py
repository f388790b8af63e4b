"""The tile-coded bandit ensemble of Ni and Spector (GECCO 2024), section 3 and appendix D."""

import numpy as np

from ratewise_service.controllers import _paper_kernels as kernels
from ratewise_service.controllers._paper_layout import Layout, Records, lay_out
from ratewise_service.controllers.base import Curve, Floats, Setup, State

_PUSHES = 2**15  # Outcomes times tilings in one call of the kernel, which bounds the spare nodes.


def worst_case_bytes(setup: Setup) -> int:
    """The memory held if every tile is visited and no window can drop a reward.

    It takes rewards that only ever fall. In random order they need about a tenth of this.
    """
    layout = lay_out(setup)
    return _bytes(setup, layout, _most_nodes(setup, layout))


class PaperController:
    """Epsilon-greedy bandits that learn each position's expected maximum reward."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._layout = layout = lay_out(setup)
        self._step = (setup.high - setup.low) / layout.base_tiles
        self._reach = int(layout.tilings["width"].max()) - 1
        self._outcomes = 0
        self._tiles = _empty_tiles(layout)
        self._cells = np.zeros(layout.cells, kernels.CELL)
        self._nodes = np.zeros(1, kernels.NODE)
        self._header = np.zeros(1, kernels.HEADER)
        # A cache of each bandit's score for each base tile, stale around the touched ones.
        self._weights = np.zeros((setup.paper.bandits, layout.base_tiles))
        self._touched = np.zeros(layout.base_tiles, np.bool_)
        self._guess = -1
        if setup.initial is not None:
            guess = np.array([setup.initial], np.float64)
            self._guess = int(kernels.locate(guess, float(setup.low), self._step, self._touched)[0])

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Algorithm 1, from a bandit picked at random for each sample."""
        setup = self._setup
        uniform, noise = rng.random((count, 4)), rng.normal(0.0, setup.paper.noise, count)
        tiles = kernels.choose(self._scores(), self._guess, self._epsilon(), uniform, noise)
        return np.minimum(setup.low + self._step * tiles, setup.high)

    def update(self, positions: Floats, rewards: Floats) -> None:
        """Algorithm 2, for all bandits, one outcome after another."""
        layout, paper = self._layout, self._setup.paper
        # Copies, so that Numba sees one type of array and compiles once.
        positions, rewards = np.array(positions, np.float64), np.array(rewards, np.float64)
        bases = kernels.locate(positions, float(self._setup.low), self._step, self._touched)
        size = _PUSHES // len(layout.tilings)
        for start in range(0, len(bases), size):
            batch = bases[start : start + size]
            self._reserve(len(batch) * len(layout.tilings))
            kernels.learn(
                batch,
                rewards[start : start + size],
                layout.tilings,
                layout.learners,
                self._tiles,
                self._cells,
                self._nodes,
                self._header,
                paper.history,
                float(paper.momentum),
            )
        self._outcomes += len(bases)

    def curve(self) -> Curve:
        """The bandits' mean score at the middle of each base tile."""
        bases = np.arange(self._layout.base_tiles)
        positions = self._setup.low + self._step * (bases.astype(np.float64) + 0.5)
        scores = self._scores().mean(axis=0)
        visited = self._tiles["newest"] > 0
        known = np.zeros(len(bases), np.bool_)
        for shift, width, start in self._layout.tilings.tolist():
            known |= visited[start + (bases + shift) // width]

        best = np.flatnonzero(scores == scores.max())
        if self._guess in best:
            centre = self._setup.initial
        elif known[best].all() and best[-1] - best[0] <= self._reach and len(best) < len(bases):
            centre = float(positions[best[len(best) // 2]])
        else:
            centre = None
        return Curve(positions, np.where(known, scores, np.nan), centre)

    def state(self) -> State:
        """Only what has been visited, in a form that does not depend on the pool's order."""
        visited = np.flatnonzero(self._tiles["newest"])
        tiles = self._tiles[visited]
        lengths = np.zeros(len(tiles), np.int64)
        order = np.empty(len(self._nodes) - 1 - self._header[0]["spare"], np.int64)
        kernels.list_nodes(tiles, self._nodes, lengths, order)
        learned = np.flatnonzero((self._cells["value"] != 0) | (self._cells["momentum"] != 0))
        return {
            "outcomes": np.array(self._outcomes, np.int64),
            "scale": self._header["scale"].copy(),
            "tiles": visited.astype(np.uint32),
            "tile_scales": tiles["scale"].copy(),
            "window_lengths": lengths.astype(np.uint16),
            "window_rewards": self._nodes["reward"][order],
            "window_lives": self._nodes["expiry"][order] - np.repeat(tiles["clock"], lengths),
            "cells": learned.astype(np.uint32),
            "values": self._cells["value"][learned],
            "momenta": self._cells["momentum"][learned],
        }

    def restore(self, state: State) -> None:
        """Link the windows up again, in a pool with no spare nodes."""
        lengths = state["window_lengths"].astype(np.int64)
        oldest = lengths.cumsum()
        newest = oldest - lengths + 1
        nodes = np.zeros(1 + lengths.sum(), kernels.NODE)
        nodes["reward"][1:], nodes["expiry"][1:] = state["window_rewards"], state["window_lives"]
        nodes["older"][1:] = np.arange(2, len(nodes) + 1)
        nodes["newer"][1:] = np.arange(len(nodes) - 1)
        nodes["older"][oldest] = 0

        tiles, visited = _empty_tiles(self._layout), state["tiles"]
        tiles["scale"][visited] = state["tile_scales"]
        tiles["oldest"][visited], tiles["newest"][visited] = oldest, newest
        tiles["best"][visited] = nodes["reward"][oldest]
        tiles["expiry"][visited] = nodes["expiry"][oldest]
        cells, learned = np.zeros(self._layout.cells, kernels.CELL), state["cells"]
        cells["value"][learned], cells["momentum"][learned] = state["values"], state["momenta"]
        header = np.zeros(1, kernels.HEADER)
        header["scale"] = state["scale"]

        self._outcomes = int(state["outcomes"])
        self._nodes, self._tiles, self._cells, self._header = nodes, tiles, cells, header
        self._touched[:] = True

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return _bytes(self._setup, self._layout, len(self._nodes))

    def _epsilon(self) -> float:
        paper = self._setup.paper
        rounds = self._outcomes // self._setup.round_size
        if rounds >= paper.epsilon_rounds:
            return float(paper.epsilon_end)
        progress = rounds / paper.epsilon_rounds
        return paper.epsilon_start + (paper.epsilon_end - paper.epsilon_start) * progress

    def _scores(self) -> Floats:
        layout = self._layout
        kernels.rescore(
            self._touched, self._reach, layout.tilings, layout.learners, self._cells, self._weights
        )
        return self._weights

    def _reserve(self, spare: int) -> None:
        old, header = len(self._nodes), self._header[0]
        if header["spare"] >= spare:
            return
        wanted = old + old // 4 + spare - int(header["spare"])
        nodes = np.zeros(min(wanted, _most_nodes(self._setup, self._layout)), kernels.NODE)
        nodes[:old] = self._nodes
        nodes["older"][old:] = np.arange(old + 1, len(nodes) + 1)
        nodes["older"][-1] = header["free"]
        header["free"], header["spare"] = old, header["spare"] + len(nodes) - old
        self._nodes = nodes


def _empty_tiles(layout: Layout) -> Records:
    tiles = np.zeros(layout.tiles, kernels.TILE)
    tiles["best"] = -np.inf
    return tiles


def _most_nodes(setup: Setup, layout: Layout) -> int:
    return 1 + layout.tiles * setup.paper.history + _PUSHES


def _bytes(setup: Setup, layout: Layout, nodes: int) -> int:
    return (
        nodes * kernels.NODE.itemsize
        + layout.tiles * kernels.TILE.itemsize
        + layout.cells * kernels.CELL.itemsize
        + layout.base_tiles * (8 * setup.paper.bandits + 1)
        + layout.tilings.nbytes
        + layout.learners.nbytes
    )
