"""Lexicase selection. `errors` has a row per individual and a column per case; lower is better."""

import numpy as np
from numpy.typing import NDArray

from ratewise_gp._arrays import Floats, Words
from ratewise_gp.compiling.intrinsics import Pointer, count_bits, pointer, trailing_zeros
from ratewise_gp.compiling.jit import inline, kernel
from ratewise_gp.compiling.randomness import below, new_state
from ratewise_gp.evolution.genomes import Genomes, offsets_of

_LONGEST_LIST = 8


def lexicase(errors: Floats, count: int, rng: np.random.Generator) -> Words:
    """For each parent, shuffle the cases and keep the best individuals on each in turn."""
    return _select(errors, np.zeros(errors.shape[1]), count, rng)


def epsilon_lexicase(errors: Floats, count: int, rng: np.random.Generator) -> Words:
    """Lexicase that keeps all within a case's median absolute deviation of the best remaining."""
    deviations = errors.T.copy()
    deviations -= _sort_for_medians(deviations)[:, None]
    return _select(errors, _sort_for_medians(np.abs(deviations, out=deviations)), count, rng)


def _sort_for_medians(rows: Floats) -> Floats:
    rows.sort(axis=1)  # NumPy's SIMD sort beats its median, even with many ties
    size = rows.shape[1]
    return (rows[:, (size - 1) // 2] + rows[:, size // 2]) / 2


def _select(errors: Floats, epsilons: Floats, count: int, rng: np.random.Generator) -> Words:
    # Individuals with equal errors stand or fall together, so each group is filtered as one.
    size, cases = errors.shape
    bits = np.ascontiguousarray(errors, dtype=np.float64).view(np.int64)
    first = Genomes(bits.ravel(), np.arange(size + 1) * cases).first_equal()
    leaders = np.flatnonzero(first == np.arange(size))
    members = np.argsort(first, kind="stable")
    offsets = offsets_of(np.bincount(first)[leaders])
    by_case = bits[leaders].view(np.float64).T.copy()
    best = by_case.min(axis=1)
    elite, passing = _bitsets(by_case, best), _bitsets(by_case, best + epsilons)
    everyone = _bitsets(by_case[:1], np.array([np.inf]))[0]
    picks = np.empty(count, np.int64)
    scratch = np.arange(cases), np.empty_like(everyone), np.empty_like(leaders)
    _lexicase(by_case, epsilons, elite, passing, everyone, offsets, new_state(rng), *scratch, picks)
    return members[picks]


def _bitsets(by_case: Floats, bounds: Floats) -> Words:
    """Return, for each case, the set of groups whose error is within its bound."""
    cases, groups = by_case.shape
    within = np.zeros((cases, -(-groups // 64) * 64), np.bool_)
    np.less_equal(by_case, bounds[:, None], out=within[:, :groups])
    return np.packbits(within, axis=1, bitorder="little").view("<i8")


@inline
def _without_lowest(bits: int) -> int:
    return int(np.int64(np.uint64(bits) & (np.uint64(bits) - np.uint64(1))))


@inline
def _narrow_set(
    pool: Pointer,
    words: int,
    size: int,
    elite: Pointer,
    passing: Pointer,
    errors: Pointer,
    epsilon: float,
) -> int:
    """Filter a bitset by one case, and return its new size.

    Those within epsilon of the case's best stay whoever else is left, so errors are read only if
    the pool holds others and none of the best.
    """
    has_best = doubtful = 0
    for word in range(words):
        has_best |= pool[word] & elite[word]
        doubtful |= pool[word] & ~passing[word]
    if not doubtful:
        return size
    if has_best:
        size = 0
        for word in range(words):
            pool[word] &= passing[word]
            size += count_bits(pool[word])
        return size
    best = np.inf
    for word in range(words):
        bits = pool[word]
        while bits:
            error = errors[64 * word + trailing_zeros(bits)]
            best = error if error < best else best
            bits = _without_lowest(bits)
    for word in range(words):
        bits = pool[word] & ~passing[word]
        while bits:
            bit = trailing_zeros(bits)
            fails = int(errors[64 * word + bit] > best + epsilon)
            pool[word] ^= fails << bit
            size -= fails
            bits = _without_lowest(bits)
    return size


@inline
def _list_set(pool: Pointer, words: int, listed: Pointer) -> None:
    size = 0
    for word in range(words):
        bits = pool[word]
        while bits:
            bit = trailing_zeros(bits)
            listed[size] = 64 * word + bit
            size += 1
            bits = _without_lowest(bits)


@inline
def _narrow_list(listed: Pointer, size: int, errors: Pointer, epsilon: float) -> int:
    best = np.inf
    for i in range(size):
        best = errors[listed[i]] if errors[listed[i]] < best else best
    kept = 0
    for i in range(size):
        group = listed[i]
        listed[kept] = group
        kept += errors[group] <= best + epsilon
    return kept


@kernel
def _lexicase(
    by_case: Floats,
    epsilons: Floats,
    elite: Words,
    passing: Words,
    everyone: Words,
    offsets: Words,
    random_state: NDArray[np.uint64],
    order: Words,
    pool_set: Words,
    pool_list: Words,
    picks: Words,
) -> None:
    """Pick positions in the list of individuals by group. A small pool is kept as a list."""
    (cases, groups), words = by_case.shape, len(everyone)
    state, pool, listed = pointer(random_state, 0), pointer(pool_set, 0), pointer(pool_list, 0)
    for pick in range(len(picks)):
        for word in range(words):
            pool[word] = everyone[word]
        size, is_set = groups, True
        for turn in range(cases):
            if size == 1:
                break
            other = turn + below(state, cases - turn)
            case = order[other]
            order[other], order[turn] = order[turn], case
            errors, epsilon = pointer(by_case, case * groups), epsilons[case]
            if is_set and size <= _LONGEST_LIST:
                _list_set(pool, words, listed)
                is_set = False
            if is_set:
                best, good = pointer(elite, case * words), pointer(passing, case * words)
                size = _narrow_set(pool, words, size, best, good, errors, epsilon)
            else:
                size = _narrow_list(listed, size, errors, epsilon)
        if is_set:
            _list_set(pool, words, listed)
        survivors = 0
        for i in range(size):
            survivors += offsets[listed[i] + 1] - offsets[listed[i]]
        rank, i = below(state, survivors), 0
        while rank >= offsets[listed[i] + 1] - offsets[listed[i]]:
            rank -= offsets[listed[i] + 1] - offsets[listed[i]]
            i += 1
        picks[pick] = offsets[listed[i]] + rank
