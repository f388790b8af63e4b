"""Random genes, random genomes and UMAD (uniform mutation by addition and deletion)."""

import math

import numpy as np
from numpy.typing import NDArray

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import kernel, routine
from ratewise_gp.compiling.randomness import below, new_state, uniform
from ratewise_gp.evolution.genomes import Genomes, offsets_of
from ratewise_gp.push.encoding import Data
from ratewise_gp.push.instructions import INSTRUCTIONS
from ratewise_gp.push.machine.state import MAX_GENES
from ratewise_gp.push.problem import Erc, Problem

# On average less than one new gene survives beside each old one, at any rate. The chance of more
# than this many is too small for a float to draw.
_MOST_ADDED = 20
# Above this, the old gene's chance to survive is as good as none, and nothing else changes.
_HIGHEST_RATE = 1e15


class GenePool:
    """A problem's genes. A draw picks an entry, and then one of that entry's values."""

    def __init__(self, problem: Problem) -> None:
        self.data = Data()
        inputs = len(problem.inputs)
        names = list(problem.instructions)
        if not problem.fitter:  # which brings in the inputs by itself
            names += [f"in{i + 1}" for i in range(inputs)]
        if any(name in INSTRUCTIONS and INSTRUCTIONS[name].blocks for name in names):
            names.append("close")
        entries = list(self.data.genome(names, inputs).reshape(-1, 1))
        for constant in problem.constants:
            values = constant.values if isinstance(constant, Erc) else [constant.value]
            entries.append(np.array([self.data.item(constant.type, x) for x in values], np.int64))
        if not entries:
            raise InvalidArgumentError(
                "a problem needs at least one instruction, input or constant"
            )
        self._entries = Genomes.of(entries)
        self._max_initial_size = problem.max_initial_size

    def random_genomes(self, count: int, max_genes: int, rng: np.random.Generator) -> Genomes:
        offsets = offsets_of(rng.integers(min(self._max_initial_size, max_genes + 1), size=count))
        entries = rng.integers(len(self._entries), size=offsets[-1])
        values = self._entries.offsets[entries] + rng.integers(self._entries.sizes[entries])
        return Genomes(self._entries.genes[values], offsets)

    def umad(
        self,
        genomes: Genomes,
        parents: Words,
        rates: Floats,
        rng: np.random.Generator,
        max_genes: int = MAX_GENES,
    ) -> Genomes:
        """Return a child of each parent. One that would exceed `max_genes` copies its parent."""
        rates = np.asarray(rates, dtype=np.float64)
        if rates.shape != parents.shape or not (rates >= 0).all():
            raise InvalidArgumentError(
                "UMAD needs one rate per child, and none may be negative or NaN"
            )
        rates = np.minimum(rates, _HIGHEST_RATE)
        state, offsets = new_state(rng), np.zeros(len(parents) + 1, np.int64)
        old, pool = (genomes.genes, genomes.offsets), (self._entries.genes, self._entries.offsets)
        room = int(genomes.sizes[parents].sum()) + 2 * (max_genes + _MOST_ADDED)
        while True:
            genes, odds = np.empty(room, np.int64), np.empty(_MOST_ADDED + 1)
            if _umad(*old, *pool, parents, rates, max_genes, state.copy(), odds, genes, offsets):
                return Genomes(genes[: offsets[-1]], offsets)
            room *= 2


@routine
def _fill_odds(odds: Pointer, rate: float) -> None:
    """Set `odds[k]` to the chance that at most k new genes survive beside one old gene.

    UMAD adds floor(rate) genes, or one more, and each survives with chance 1 / (1 + rate). Drawing
    the number of survivors directly makes the cost the same at every rate.
    """
    added = math.floor(rate)
    survival = 1 / (1 + rate)
    extra = (rate - added) * survival
    binomial = math.exp(added * math.log1p(-survival)) if added else 1.0
    total = 0.0
    for k in range(_MOST_ADDED):
        total += binomial
        odds[k] = total - extra * binomial
        binomial = binomial * (added - k) / ((k + 1) * rate) if k < added else 0.0
    odds[_MOST_ADDED] = 1.0


@kernel
def _umad(
    genes: Words,
    offsets: Words,
    pool: Words,
    pool_offsets: Words,
    parents: Words,
    rates: Floats,
    max_genes: int,
    random_state: NDArray[np.uint64],
    odds: Floats,
    children: Words,
    child_offsets: Words,
) -> bool:
    """Write the children, or return False if they may not fit."""
    state = pointer(random_state, 0)
    for child in range(len(parents)):
        old = pointer(genes, offsets[parents[child]])
        old_size = offsets[parents[child] + 1] - offsets[parents[child]]
        if child_offsets[child] + max(old_size, max_genes + _MOST_ADDED + 1) > len(children):
            return False
        new, size = pointer(children, child_offsets[child]), 0
        _fill_odds(pointer(odds, 0), rates[child])
        survival = 1 / (1 + rates[child])
        for i in range(old_size):
            draw, added = uniform(state), 0
            while draw >= odds[added]:
                entry = below(state, len(pool_offsets) - 1)
                values = pool_offsets[entry + 1] - pool_offsets[entry]
                new[size + added] = pool[pool_offsets[entry] + below(state, values)]
                added += 1
            if uniform(state) < survival:
                place = below(state, added + 1) if added else 0
                new[size + added] = new[size + place]
                new[size + place] = old[i]
                size += 1
            size += added
            if size > max_genes:
                size = old_size
                for j in range(size):
                    new[j] = old[j]
                break
        child_offsets[child + 1] = child_offsets[child] + size
    return True
