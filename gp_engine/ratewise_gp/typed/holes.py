"""The working space `w` of an edit, and writing random code of the right types into it."""

from ratewise_gp._arrays import Floats
from ratewise_gp.compiling.intrinsics import Pointer, pointer
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.compiling.randomness import below, uniform
from ratewise_gp.typed.genes import (
    ARGUMENTS,
    ARITY,
    RESULT,
    ROLE,
    end_of,
    field,
)
from ratewise_gp.typed.grammar import (
    END,
    FIRST,
    FIRST_LEAF,
    ITEM_GENE,
    RANGE_FIELDS,
    TOTAL_GENE,
)
from ratewise_gp.typed.library.registry import APPLY, MOST_ARGUMENTS, REDUCE
from ratewise_gp.typed.words import LIST

LARGEST = 64  # genes in one expression

# Chances.
_MORE_INSTRUCTIONS = 0.6  # that new code may have one more. After those, leaves are preferred
_REUSE, _REUSE_FOR_NO_LEAF = 0.2, 0.5  # that an argument is a copy of an expression at hand
_FROM_MATE = 0.25  # that such a copy is of the mate's
_VARIABLE, _VARIABLE_AS_LEAF = 0.5, 0.8  # that in a block it is a variable, if one has its type
_SHIFTED = 0.7  # that pieces are placed from a random argument on, and not from the first

_MOST_EXTRA = 3  # further instructions, for types without leaves
_DRAWS = 40  # of a gene that takes the pieces

# The working space holds the program, its mate and the edited program. Then come the pieces'
# addresses, and a stack of *holes*, which are arguments that are yet to be written.
MATE, EDITED = LARGEST, 2 * LARGEST
SIZE, MATE_SIZE, PIECE_COUNT, NEEDED, PIECES = range(3 * LARGEST, 3 * LARGEST + 5)
HOLES = PIECES + MOST_ARGUMENTS
# A hole has a type, a place, the gene of the block around it, the address of a piece to copy, and
# how many instructions are to come before the pieces. -1 stands for no block and no piece.
TYPE, PLACE, BLOCK, SOURCE, DEPTH = range(5)
_HOLE = 5
WORDS = HOLES + _HOLE * MOST_ARGUMENTS * (LARGEST + 2)


@inline
def is_block(table: Pointer, gene: int) -> bool:
    return APPLY < field(table, gene, ROLE) <= REDUCE


@routine
def copy(target: Pointer, at: int, source: Pointer, begin: int, end: int) -> int:
    for i in range(end - begin):
        target[at + i] = source[begin + i]
    return at + end - begin


@routine
def find(table: Pointer, w: Pointer, begin: int, end: int, kind: int, state: Pointer) -> int:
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
        w[hole + TYPE] = field(table, gene, ARGUMENTS + i)
        w[hole + PLACE] = places[gene * MOST_ARGUMENTS + i]
        w[hole + BLOCK] = gene if i == 0 and is_block(table, gene) else block
        w[hole + SOURCE], w[hole + DEPTH] = -1, 0
    if depth > 1:
        w[top + _HOLE * below(state, arity) + DEPTH] = depth - 1
    placed, shift = 0, below(state, arity) if uniform(state) < _SHIFTED else 0
    for piece in range(w[PIECE_COUNT] if depth == 1 else 0):
        source = w[PIECES + piece]
        for i in range(arity):
            hole = top + _HOLE * (arity - 1 - (piece + shift + i) % arity)
            if w[hole + SOURCE] < 0 and w[hole + TYPE] == field(table, w[source], RESULT):
                w[hole + SOURCE], placed = source, placed + 1
                break
    return (depth != 1 or placed >= w[NEEDED]) and not (block >= 0 and is_block(table, gene))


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
def fill(
    table: Pointer,
    ranges: Pointer,
    places: Pointer,
    weights: Floats,
    w: Pointer,
    at: int,
    state: Pointer,
) -> int:
    """Write the first hole's code from `at` on, and return its end, or -1 if that fails."""
    hole, instructions = HOLES, 0
    while uniform(state) < _MORE_INSTRUCTIONS:
        instructions += 1
    while hole >= HOLES:
        kind, block, source = w[hole + TYPE], w[hole + BLOCK], w[hole + SOURCE]
        depth, span = w[hole + DEPTH], kind * RANGE_FIELDS
        first, leaves, end = ranges[span + FIRST], ranges[span + FIRST_LEAF], ranges[span + END]
        row, gene = pointer(weights, w[hole + PLACE] * weights.shape[1]), -1
        if source < 0 and depth == 0:
            if uniform(state) < (_VARIABLE if instructions > 0 else _VARIABLE_AS_LEAF):
                gene = _variable(table, ranges, block, kind, state)
            if gene < 0 and uniform(state) < (_REUSE_FOR_NO_LEAF if leaves == end else _REUSE):
                begin = MATE if uniform(state) < _FROM_MATE else 0
                size = w[MATE_SIZE if begin else SIZE]
                source = find(table, w, begin, begin + size, kind, state)
            first = leaves if instructions <= 0 and leaves < end else first
        if source >= 0:
            if at + end_of(table, w, source) - source > EDITED + LARGEST:
                return -1
            at, hole = copy(w, at, w, source, end_of(table, w, source)), hole - _HOLE
            continue
        draws, end = 0, leaves if depth else end
        while gene < 0 and first < end and draws < _DRAWS:
            gene, draws = _draw(row, first, end, state), draws + 1
            gene = gene if _open_holes(table, places, w, hole, gene, block, depth, state) else -1
        instructions -= gene >= 0 and depth == 0 and field(table, gene, ARITY) > 0
        if gene < 0 or instructions < -_MOST_EXTRA or at == EDITED + LARGEST:
            return -1
        w[at], at, hole = gene, at + 1, hole + _HOLE * (field(table, gene, ARITY) - 1)
    return at
