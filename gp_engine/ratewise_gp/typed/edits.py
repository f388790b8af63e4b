"""Mutation that keeps a program's types right. `plans` lists the kinds of edit."""

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import kernel, routine
from ratewise_gp.compiling.randomness import below, new_state, uniform
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.typed.genes import (
    ARGUMENTS,
    ARITY,
    CONSTANT,
    ITEM,
    RESULT,
    ROLE,
    TOTAL,
    end_of,
    field,
)
from ratewise_gp.typed.grammar import (
    BRANCHES,
    END,
    FIRST_LEAF,
    RANGE_FIELDS,
    Grammar,
)
from ratewise_gp.typed.holes import (
    EDITED,
    HOLES,
    LARGEST,
    MATE,
    MATE_SIZE,
    PLACE,
    SIZE,
    WORDS,
    copy,
    fill,
    is_block,
)
from ratewise_gp.typed.library.registry import REDUCE
from ratewise_gp.typed.plans import BRANCH, LOOP, SWAP, locate, make_loop, plan
from ratewise_gp.typed.words import LIST

CHANCES = np.array([0.18, 0.32, 0.16, 0.06, 0.07, 0.06, 0.08, 0.07])  # of each kind

_MOST_EDITS = 8
_ATTEMPTS = 20  # for each edit


def edit(
    genomes: Genomes,
    parents: Words,
    mates: Words,
    rates: Floats,
    grammar: Grammar,
    rng: np.random.Generator,
    chances: Floats = CHANCES,
) -> Genomes:
    """Return a child of each parent, made by one edit and on average `rate` more."""
    counts = np.minimum(rng.geometric(1 / (1 + np.minimum(rates, _MOST_EDITS))), _MOST_EDITS)
    genes = np.empty(len(parents) * LARGEST, np.int64)
    offsets = np.zeros(len(parents) + 1, np.int64)
    given = genomes.genes, genomes.offsets, parents, mates, counts, chances.cumsum()
    _edit(*given, *grammar.arrays, new_state(rng), np.empty(WORDS, np.int64), genes, offsets)
    return Genomes(genes[: offsets[-1]].copy(), offsets)


@routine
def _is_sound(table: Pointer, w: Pointer, size: int) -> bool:
    """Check an edit's blocks and variables, and refuse one that is idle or combines constants."""
    block, block_end, is_used, changed = -1, 0, True, size != w[SIZE]
    for at in range(EDITED, EDITED + size):
        gene, block = w[at], block if at < block_end else -1
        role, kind, constants = field(table, gene, ROLE), field(table, gene, RESULT), 0
        changed |= gene != w[at - EDITED]
        for i in range(field(table, gene, ARITY)):
            constants += field(table, w[at + 1 + i], ROLE) == CONSTANT
        if 0 < constants == field(table, gene, ARITY) and kind < LIST:
            return False
        if is_block(table, gene):
            if block >= 0 or not is_used:
                return False
            block, block_end, is_used = gene, end_of(table, w, at + 1), False
        elif role >= ITEM:
            if block < 0 or (role == TOTAL and field(table, block, ROLE) != REDUCE):
                return False
            if kind != field(table, block, RESULT if role == TOTAL else ARGUMENTS + 1) % LIST:
                return False
            is_used = True
    return is_used and changed


@kernel
def _edit(
    genes: Words,
    offsets: Words,
    parents: Words,
    mates: Words,
    counts: Words,
    chances: Floats,
    gene_table: Words,
    type_ranges: Words,
    gene_places: Words,
    weights: Floats,
    random_state: NDArray[np.uint64],
    work: Words,
    children: Words,
    child_offsets: Words,
) -> None:
    table, ranges, places = pointer(gene_table, 0), pointer(type_ranges, 0), pointer(gene_places, 0)
    w, old, state = pointer(work, 0), pointer(genes, 0), pointer(random_state, 0)
    for child in range(len(parents)):
        parent, mate, left = parents[child], mates[child], counts[child]
        w[SIZE] = copy(w, 0, old, offsets[parent], offsets[parent + 1])
        w[MATE_SIZE] = copy(w, MATE, old, offsets[mate], offsets[mate + 1]) - MATE
        for _ in range(_ATTEMPTS * left):
            at, how, point = below(state, w[SIZE]), 0, uniform(state) * chances[len(chances) - 1]
            while chances[how] <= point:
                how += 1
            end, kind = copy(w, EDITED, w, 0, at), field(table, w[at], RESULT)
            if how == SWAP and field(table, w[at], ROLE) == CONSTANT:
                span, w[end] = kind * RANGE_FIELDS, w[at] + 2 * below(state, 2) - 1
                end = end + 1 if ranges[span + FIRST_LEAF] <= w[end] < ranges[span + END] else -1
            elif how == LOOP:
                made = make_loop(table, ranges, places, weights, w, at, state)
                locate(table, places, w, at)
                end = fill(table, ranges, places, weights, w, end, state) if made else -1
            elif plan(table, w, how, at, state):
                locate(table, places, w, at)
                w[HOLES + PLACE] = BRANCHES if how == BRANCH else w[HOLES + PLACE]
                end = fill(table, ranges, places, weights, w, end, state)
            else:
                continue
            after = end_of(table, w, at)
            if end >= 0 and end + w[SIZE] - after <= EDITED + LARGEST:
                end = copy(w, end, w, after, w[SIZE])
                if _is_sound(table, w, end - EDITED):
                    w[SIZE], left = copy(w, 0, w, EDITED, end), left - 1
                    if left == 0:
                        break
        child_offsets[child + 1] = copy(pointer(children, 0), child_offsets[child], w, 0, w[SIZE])
