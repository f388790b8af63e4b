"""The kinds of edit.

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

from ratewise_gp._arrays import Floats
from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import routine
from ratewise_gp.compiling.randomness import below, uniform
from ratewise_gp.typed.genes import (
    ARGUMENTS,
    ARITY,
    INPUT,
    RESULT,
    ROLE,
    end_of,
    field,
)
from ratewise_gp.typed.grammar import (
    FIRST,
    FIRST_LEAF,
    ITEM_GENE,
    RANGE_FIELDS,
    TOTAL_GENE,
)
from ratewise_gp.typed.holes import (
    BLOCK,
    DEPTH,
    EDITED,
    HOLES,
    LARGEST,
    MATE,
    MATE_SIZE,
    NEEDED,
    PIECE_COUNT,
    PIECES,
    PLACE,
    SOURCE,
    TYPE,
    copy,
    fill,
    find,
    is_block,
)
from ratewise_gp.typed.library.registry import MAP, MOST_ARGUMENTS, REDUCE
from ratewise_gp.typed.words import INTEGER, LIST, STRING

REGROW, WRAP, SWAP, HOIST, GRAFT, JOIN, BRANCH, LOOP = range(8)

# Chances.
_WRAPS_A_PART, _DEEPER = 0.25, 0.35
_MAY_DROP = 0.3  # that a swap may lose an argument
_NEW_BRANCH = 0.5  # that the other branch is not the mate's
_WHOLE_MATE = 0.6  # that a join or a branch takes all of the mate, if it has the type
_REDUCES_NUMBERS, _REDUCES_TEXT = 0.8, 0.2  # that a loop is no `map`, where it can be either

_DEEPEST = 3


@routine
def plan(table: Pointer, w: Pointer, how: int, at: int, state: Pointer) -> bool:
    """Say what the first hole is to be built around, and tell whether this edit applies."""
    kind, end, hole = field(table, w[at], RESULT), end_of(table, w, at), HOLES
    w[hole + TYPE], w[hole + SOURCE] = kind, -1
    w[hole + DEPTH] = how in (WRAP, SWAP, JOIN, BRANCH)
    w[PIECES], w[PIECE_COUNT], w[NEEDED] = at, 1, 1
    if how == WRAP:
        w[PIECES] += below(state, end - at) if uniform(state) < _WRAPS_A_PART else 0
        while w[hole + DEPTH] < _DEEPEST and uniform(state) < _DEEPER:
            w[hole + DEPTH] += 1
    elif how == SWAP:
        w[PIECE_COUNT], argument = field(table, w[at], ARITY), at + 1
        w[NEEDED] = max(1, w[PIECE_COUNT] - (uniform(state) < _MAY_DROP))
        for i in range(w[PIECE_COUNT]):
            w[PIECES + i], argument = argument, end_of(table, w, argument)
        return bool(w[PIECE_COUNT] > 0)
    elif how == BRANCH and uniform(state) < _NEW_BRANCH:
        return True
    elif how != REGROW:
        begin, end = (at + 1, end) if how == HOIST else (MATE, MATE + w[MATE_SIZE])
        whole = (
            how >= JOIN and field(table, w[begin], RESULT) == kind and uniform(state) < _WHOLE_MATE
        )
        found = begin if whole else find(table, w, begin, end, kind, state)
        w[hole + SOURCE] = -1 if how >= JOIN else found
        w[PIECES + 1], w[PIECE_COUNT], w[NEEDED] = found, 2, 2
        return found >= 0
    return True


@routine
def locate(table: Pointer, places: Pointer, w: Pointer, target: int) -> None:
    """Give the first hole the place and the block of the expression at `target`."""
    at, w[HOLES + PLACE], w[HOLES + BLOCK] = 0, 0, -1
    while at != target:
        gene, argument, at = w[at], 0, at + 1
        while end_of(table, w, at) <= target:
            argument, at = argument + 1, end_of(table, w, at)
        w[HOLES + PLACE] = places[gene * MOST_ARGUMENTS + argument]
        if argument == 0 and is_block(table, gene):
            w[HOLES + BLOCK] = gene


@routine
def make_loop(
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
    given_kind, role = field(table, w[given], RESULT), MAP
    if (
        field(table, w[given], ROLE) != INPUT
        or max(given_kind, kind) >= LIST
        or end - at > LARGEST // 2
    ):
        return False
    if given_kind == kind and uniform(state) < (
        _REDUCES_TEXT if given_kind == STRING else _REDUCES_NUMBERS
    ):
        role = REDUCE
    result, items = (kind, LIST + INTEGER) if role == REDUCE else (LIST + kind, LIST + given_kind)
    loop = ranges[result * RANGE_FIELDS + FIRST]
    while field(table, loop, ROLE) != role or field(table, loop, ARGUMENTS + 1) != items:
        loop += 1
        if loop == ranges[result * RANGE_FIELDS + FIRST_LEAF]:
            return False
    w[HOLES + TYPE], w[HOLES + PLACE] = items, places[loop * MOST_ARGUMENTS + 1]
    w[HOLES + BLOCK], w[HOLES + SOURCE], w[HOLES + DEPTH] = -1, -1, role == MAP
    w[PIECES], w[PIECE_COUNT], w[NEEDED] = given, 1, 1
    filled = fill(table, ranges, places, weights, w, EDITED + at, state)
    if filled < 0 or filled - EDITED - at > LARGEST // 2 - 2:
        return False
    variable = ranges[given_kind * RANGE_FIELDS + (TOTAL_GENE if role == REDUCE else ITEM_GENE)]
    w[MATE] = loop
    for i in range(at, end):
        w[MATE + 1 + i - at] = variable if w[i] == w[given] else w[i]
    end = copy(w, MATE + 1 + end - at, w, EDITED + at, filled)
    w[end], w[MATE_SIZE] = w[given], end - MATE + (role == REDUCE)
    w[HOLES + TYPE], w[HOLES + DEPTH], w[PIECES] = kind, role == MAP, MATE
    w[HOLES + SOURCE] = MATE if role == REDUCE else -1
    return True
