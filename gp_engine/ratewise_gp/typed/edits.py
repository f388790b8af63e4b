"""Mutation that keeps a program's types right.

An edit replaces one expression by new code, which may be built around *pieces* of old code:

    regrow   no piece: all is new, or now and then a copy of an expression that is at hand
    wrap     the expression itself, or a part of it, goes one to three instructions deep
    swap     its arguments go to another instruction. A constant becomes the next one
    hoist    a part of it takes its place
    graft    an expression of another program, the *mate*, takes its place
    join     it and an expression of the mate go to one instruction
    branch   it becomes a branch of an `if`, and often one of the mate's the other
    loop     it becomes a block, with a variable in place of one of its inputs
"""

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import inline, kernel, routine
from ratewise_gp.compiling.randomness import below, new_state, uniform
from ratewise_gp.evolution.genomes import Genomes
from ratewise_gp.typed.genes import (
    ARGUMENTS,
    ARITY,
    CONSTANT,
    INPUT,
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
    FIRST,
    FIRST_LEAF,
    ITEM_GENE,
    RANGE_FIELDS,
    TOTAL_GENE,
    Grammar,
)
from ratewise_gp.typed.library.registry import APPLY, MAP, MOST_ARGUMENTS, REDUCE
from ratewise_gp.typed.words import INTEGER, LIST, STRING

LARGEST = 64  # genes in one expression

REGROW, WRAP, SWAP, HOIST, GRAFT, JOIN, BRANCH, LOOP = range(8)
CHANCES = np.array([0.18, 0.32, 0.16, 0.06, 0.07, 0.06, 0.08, 0.07])

_MORE_INSTRUCTIONS = 0.6  # the chance that new code may have one more
_DEEPER = 0.35  # that a wrap goes one deeper
_REUSE = 0.2  # that an argument is an expression at hand
_VARIABLE = 0.5  # that in a block it is a variable, if one has its type
_MOST_EDITS, _ATTEMPTS, _DRAWS = 8, 20, 40

# The working space holds the program, its mate and the edited program. Then come the pieces'
# addresses, and a stack of *holes*, which are arguments that are yet to be written.
_MATE, _EDITED = LARGEST, 2 * LARGEST
_SIZE, _MATE_SIZE, _PIECE_COUNT, _NEEDED, _PIECES = range(3 * LARGEST, 3 * LARGEST + 5)
_HOLES = _PIECES + MOST_ARGUMENTS
# A hole has a type, a place, the gene of the block around it, the address of a piece to copy, and
# how many instructions are to come before the pieces. -1 stands for no block and no piece.
_TYPE, _PLACE, _BLOCK, _SOURCE, _DEPTH = range(5)
_HOLE = 5
_WORDS = _HOLES + _HOLE * MOST_ARGUMENTS * (LARGEST + 2)


def edit(
    genomes: Genomes,
    parents: Words,
    mates: Words,
    rates: Floats,
    grammar: Grammar,
    rng: np.random.Generator,
) -> Genomes:
    """Return a child of each parent, made by one edit and on average `rate` more."""
    counts = np.minimum(rng.geometric(1 / (1 + np.minimum(rates, _MOST_EDITS))), _MOST_EDITS)
    genes, offsets = (
        np.empty(len(parents) * LARGEST, np.int64),
        np.zeros(len(parents) + 1, np.int64),
    )
    given = genomes.genes, genomes.offsets, parents, mates, counts, CHANCES.cumsum()
    _edit(*given, *grammar.arrays, new_state(rng), np.empty(_WORDS, np.int64), genes, offsets)
    return Genomes(genes[: offsets[-1]].copy(), offsets)


@inline
def _is_block(table: Pointer, gene: int) -> bool:
    return APPLY < field(table, gene, ROLE) <= REDUCE


@routine
def _copy(target: Pointer, at: int, source: Pointer, begin: int, end: int) -> int:
    for i in range(end - begin):
        target[at + i] = source[begin + i]
    return at + end - begin


@routine
def _find(table: Pointer, w: Pointer, begin: int, end: int, kind: int, state: Pointer) -> int:
    """Return where a random expression of that type starts, or -1."""
    found, count = -1, 0
    for at in range(begin, end):
        if field(table, w[at], RESULT) == kind:
            count += 1
            found = at if below(state, count) == 0 else found
    return found


@routine
def _draw(weights: Pointer, begin: int, end: int, state: Pointer) -> int:
    """Draw a gene from a range. `weights` has the sum of those before each gene."""
    point = weights[begin] + uniform(state) * (weights[end] - weights[begin])
    while begin + 1 < end:
        middle = (begin + end) // 2
        begin, end = (middle, end) if weights[middle] <= point else (begin, middle)
    return begin


@routine
def _plan(table: Pointer, w: Pointer, how: int, at: int, state: Pointer) -> bool:
    """Say what the first hole is to be built around, and tell whether this edit applies."""
    kind, end, hole = field(table, w[at], RESULT), end_of(table, w, at), _HOLES
    w[hole + _TYPE], w[hole + _SOURCE], w[hole + _DEPTH] = (
        kind,
        -1,
        how in (WRAP, SWAP, JOIN, BRANCH),
    )
    w[_PIECES], w[_PIECE_COUNT], w[_NEEDED] = at, 1, 1
    if how == WRAP:
        w[_PIECES] += below(state, end - at) if uniform(state) < 0.25 else 0
        while w[hole + _DEPTH] < 3 and uniform(state) < _DEEPER:
            w[hole + _DEPTH] += 1
    elif how == SWAP:
        w[_PIECE_COUNT], argument = field(table, w[at], ARITY), at + 1
        w[_NEEDED] = max(1, w[_PIECE_COUNT] - (uniform(state) < 0.3))
        for i in range(w[_PIECE_COUNT]):
            w[_PIECES + i], argument = argument, end_of(table, w, argument)
        return bool(w[_PIECE_COUNT] > 0)
    elif how == BRANCH and uniform(state) < 0.5:
        return True
    elif how != REGROW:
        begin, end = (at + 1, end) if how == HOIST else (_MATE, _MATE + w[_MATE_SIZE])
        whole = how >= JOIN and field(table, w[begin], RESULT) == kind and uniform(state) < 0.6
        found = begin if whole else _find(table, w, begin, end, kind, state)
        w[hole + _SOURCE] = -1 if how >= JOIN else found
        w[_PIECES + 1], w[_PIECE_COUNT], w[_NEEDED] = found, 2, 2
        return found >= 0
    return True


@routine
def _locate(table: Pointer, places: Pointer, w: Pointer, target: int) -> None:
    """Give the first hole the place and the block of the expression at `target`."""
    at, w[_HOLES + _PLACE], w[_HOLES + _BLOCK] = 0, 0, -1
    while at != target:
        gene, argument, at = w[at], 0, at + 1
        while end_of(table, w, at) <= target:
            argument, at = argument + 1, end_of(table, w, at)
        w[_HOLES + _PLACE] = places[gene * MOST_ARGUMENTS + argument]
        if argument == 0 and _is_block(table, gene):
            w[_HOLES + _BLOCK] = gene


@routine
def _open_holes(
    table: Pointer,
    places: Pointer,
    w: Pointer,
    top: int,
    gene: int,
    block: int,
    depth: int,
    state: Pointer,
) -> bool:
    """Put a gene's arguments on the stack from `top`, the first last. Do enough pieces fit?"""
    arity = field(table, gene, ARITY)
    for i in range(arity):
        hole = top + _HOLE * (arity - 1 - i)
        w[hole + _TYPE] = field(table, gene, ARGUMENTS + i)
        w[hole + _PLACE] = places[gene * MOST_ARGUMENTS + i]
        w[hole + _BLOCK] = gene if i == 0 and _is_block(table, gene) else block
        w[hole + _SOURCE], w[hole + _DEPTH] = -1, 0
    if depth > 1:
        w[top + _HOLE * below(state, arity) + _DEPTH] = depth - 1
    placed, shift = 0, below(state, arity) if uniform(state) < 0.7 else 0
    for piece in range(w[_PIECE_COUNT] if depth == 1 else 0):
        source = w[_PIECES + piece]
        for i in range(arity):
            hole = top + _HOLE * (arity - 1 - (piece + shift + i) % arity)
            if w[hole + _SOURCE] < 0 and w[hole + _TYPE] == field(table, w[source], RESULT):
                w[hole + _SOURCE], placed = source, placed + 1
                break
    return (depth != 1 or placed >= w[_NEEDED]) and not (block >= 0 and _is_block(table, gene))


@inline
def _variable(table: Pointer, ranges: Pointer, block: int, kind: int, state: Pointer) -> int:
    """Return a variable of that type which the block has, or -1."""
    has_item = block >= 0 and field(table, block, ARGUMENTS + 1) == LIST + kind
    has_total = (
        block >= 0 and field(table, block, ROLE) == REDUCE and field(table, block, RESULT) == kind
    )
    which = TOTAL_GENE if has_total and (not has_item or uniform(state) < 0.5) else ITEM_GENE
    return int(ranges[kind * RANGE_FIELDS + which]) if has_item or has_total else -1


@routine
def _fill(
    table: Pointer,
    ranges: Pointer,
    places: Pointer,
    weights: Floats,
    w: Pointer,
    at: int,
    state: Pointer,
) -> int:
    """Write the first hole's code from `at` on, and return its end, or -1 if that fails."""
    hole, instructions = _HOLES, 0
    while uniform(state) < _MORE_INSTRUCTIONS:
        instructions += 1
    while hole >= _HOLES:
        kind, block, source = w[hole + _TYPE], w[hole + _BLOCK], w[hole + _SOURCE]
        depth, own = w[hole + _DEPTH], kind * RANGE_FIELDS
        first, leaves, end = ranges[own + FIRST], ranges[own + FIRST_LEAF], ranges[own + END]
        row, gene = pointer(weights, w[hole + _PLACE] * weights.shape[1]), -1
        if source < 0 and depth == 0:
            if uniform(state) < (_VARIABLE if instructions > 0 else 0.8):
                gene = _variable(table, ranges, block, kind, state)
            if gene < 0 and uniform(state) < (0.5 if leaves == end else _REUSE):
                begin = _MATE if uniform(state) < 0.25 else 0
                size = w[_MATE_SIZE if begin else _SIZE]
                source = _find(table, w, begin, begin + size, kind, state)
            first = leaves if instructions <= 0 and leaves < end else first
        if source >= 0:
            if at + end_of(table, w, source) - source > _EDITED + LARGEST:
                return -1
            at, hole = _copy(w, at, w, source, end_of(table, w, source)), hole - _HOLE
            continue
        draws, end = 0, leaves if depth else end
        while gene < 0 and first < end and draws < _DRAWS:
            gene, draws = _draw(row, first, end, state), draws + 1
            gene = gene if _open_holes(table, places, w, hole, gene, block, depth, state) else -1
        instructions -= gene >= 0 and depth == 0 and field(table, gene, ARITY) > 0
        if gene < 0 or instructions < -3 or at == _EDITED + LARGEST:
            return -1
        w[at], at, hole = gene, at + 1, hole + _HOLE * (field(table, gene, ARITY) - 1)
    return at


@routine
def _make_loop(
    table: Pointer,
    ranges: Pointer,
    places: Pointer,
    weights: Floats,
    w: Pointer,
    at: int,
    state: Pointer,
) -> bool:
    """Write a loop in the mate's place, plan the first hole around it, and tell whether it worked.

    `reduce` applies the expression to its own result, starting from the input. `map` applies it to
    the elements of a list that is made from the input.
    """
    end, kind = end_of(table, w, at), field(table, w[at], RESULT)
    given = at + below(state, end - at)
    own, role = field(table, w[given], RESULT), MAP
    if field(table, w[given], ROLE) != INPUT or max(own, kind) >= LIST or end - at > LARGEST // 2:
        return False
    if own == kind and uniform(state) < (0.2 if own == STRING else 0.8):
        role = REDUCE
    result, items = (kind, LIST + INTEGER) if role == REDUCE else (LIST + kind, LIST + own)
    loop = ranges[result * RANGE_FIELDS + FIRST]
    while field(table, loop, ROLE) != role or field(table, loop, ARGUMENTS + 1) != items:
        loop += 1
        if loop == ranges[result * RANGE_FIELDS + FIRST_LEAF]:
            return False
    w[_HOLES + _TYPE], w[_HOLES + _PLACE] = items, places[loop * MOST_ARGUMENTS + 1]
    w[_HOLES + _BLOCK], w[_HOLES + _SOURCE], w[_HOLES + _DEPTH] = -1, -1, role == MAP
    w[_PIECES], w[_PIECE_COUNT], w[_NEEDED] = given, 1, 1
    filled = _fill(table, ranges, places, weights, w, _EDITED + at, state)
    if filled < 0 or filled - _EDITED - at > LARGEST // 2 - 2:
        return False
    variable = ranges[own * RANGE_FIELDS + (TOTAL_GENE if role == REDUCE else ITEM_GENE)]
    w[_MATE] = loop
    for i in range(at, end):
        w[_MATE + 1 + i - at] = variable if w[i] == w[given] else w[i]
    end = _copy(w, _MATE + 1 + end - at, w, _EDITED + at, filled)
    w[end], w[_MATE_SIZE] = w[given], end - _MATE + (role == REDUCE)
    w[_HOLES + _TYPE], w[_HOLES + _DEPTH], w[_PIECES] = kind, role == MAP, _MATE
    w[_HOLES + _SOURCE] = _MATE if role == REDUCE else -1
    return True


@routine
def _is_sound(table: Pointer, w: Pointer, size: int) -> bool:
    """Check an edit's blocks and variables, and refuse one that is idle or combines constants."""
    block, block_end, is_used, changed = -1, 0, True, size != w[_SIZE]
    for at in range(_EDITED, _EDITED + size):
        gene, block = w[at], block if at < block_end else -1
        role, kind, constants = field(table, gene, ROLE), field(table, gene, RESULT), 0
        changed |= gene != w[at - _EDITED]
        for i in range(field(table, gene, ARITY)):
            constants += field(table, w[at + 1 + i], ROLE) == CONSTANT
        if 0 < constants == field(table, gene, ARITY) and kind < LIST:
            return False
        if _is_block(table, gene):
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
        w[_SIZE] = _copy(w, 0, old, offsets[parent], offsets[parent + 1])
        w[_MATE_SIZE] = _copy(w, _MATE, old, offsets[mate], offsets[mate + 1]) - _MATE
        for _ in range(_ATTEMPTS * left):
            at, how, point = below(state, w[_SIZE]), 0, uniform(state) * chances[len(chances) - 1]
            while chances[how] <= point:
                how += 1
            end, kind = _copy(w, _EDITED, w, 0, at), field(table, w[at], RESULT)
            if how == SWAP and field(table, w[at], ROLE) == CONSTANT:
                own, w[end] = kind * RANGE_FIELDS, w[at] + 2 * below(state, 2) - 1
                end = end + 1 if ranges[own + FIRST_LEAF] <= w[end] < ranges[own + END] else -1
            elif how == LOOP:
                made = _make_loop(table, ranges, places, weights, w, at, state)
                _locate(table, places, w, at)
                end = _fill(table, ranges, places, weights, w, end, state) if made else -1
            elif _plan(table, w, how, at, state):
                _locate(table, places, w, at)
                w[_HOLES + _PLACE] = BRANCHES if how == BRANCH else w[_HOLES + _PLACE]
                end = _fill(table, ranges, places, weights, w, end, state)
            else:
                continue
            after = end_of(table, w, at)
            if end >= 0 and end + w[_SIZE] - after <= _EDITED + LARGEST:
                end = _copy(w, end, w, after, w[_SIZE])
                if _is_sound(table, w, end - _EDITED):
                    w[_SIZE], left = _copy(w, 0, w, _EDITED, end), left - 1
                    if left == 0:
                        break
        child_offsets[child + 1] = _copy(pointer(children, 0), child_offsets[child], w, 0, w[_SIZE])
