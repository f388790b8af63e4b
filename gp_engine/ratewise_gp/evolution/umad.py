"""UMAD: uniform mutation by addition and deletion."""

import math

import numpy as np
from numpy.typing import NDArray

from ratewise import InvalidArgumentError
from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import kernel, routine
from ratewise_gp.compiling.randomness import below, new_state, uniform
from ratewise_gp.evolution.gene_pool import GenePool, draw_gene
from ratewise_gp.evolution.genomes import Genomes

# On average less than one new gene survives beside each old one, at any rate. The chance of more
# than this many is too small for a float to draw.
_MOST_ADDED = 20
# Above this, the old gene's chance to survive is as good as none, and nothing else changes.
_HIGHEST_RATE = 1e15


def umad(
    genomes: Genomes,
    parents: Words,
    rates: Floats,
    pool: GenePool,
    max_genes: int,
    rng: np.random.Generator,
) -> Genomes:
    """Add `rate` genes per gene, then delete each gene with the chance rate / (1 + rate).

    A child that would exceed `max_genes` is a copy of its parent.
    """
    rates = np.asarray(rates, dtype=np.float64)
    if rates.shape != parents.shape or not (rates >= 0).all():
        raise InvalidArgumentError("UMAD needs one rate per child, and none may be negative or NaN")
    rates = np.minimum(rates, _HIGHEST_RATE)
    state, offsets = new_state(rng), np.zeros(len(parents) + 1, np.int64)
    given = genomes.genes, genomes.offsets, *pool.arrays, parents, rates, max_genes
    room = int(genomes.sizes[parents].sum()) + 2 * (max_genes + _MOST_ADDED)
    while True:
        genes, odds = np.empty(room, np.int64), np.empty(_MOST_ADDED + 1)
        if _umad(*given, state.copy(), odds, genes, offsets):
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
    pool_weights: Floats,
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
                new[size + added] = draw_gene(pool, pool_offsets, pool_weights, state)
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
