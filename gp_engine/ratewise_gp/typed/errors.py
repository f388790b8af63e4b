"""How far a program's outputs are from those that are wanted.

Each case has an error, which is 0 if the output is right. The search also gets as many *guides*:
other measures, by which a wrong program may be the best. They keep alive a program that has the
right elements in the wrong order, or the right numbers but for a factor.
"""

import math

import numpy as np

from ratewise_gp.compiling.intrinsics import Pointer, as_bits, as_float
from ratewise_gp.compiling.jit import inline, routine
from ratewise_gp.compiling.randomness import mix
from ratewise_gp.typed.words import (
    FAILED,
    FLOAT,
    FREE,
    LIST,
    MATCHES,
    MAX_LENGTH,
    STRING,
    Machine,
    element,
    number,
    sequence,
)
from ratewise_gp.values.distance import levenshtein
from ratewise_gp.values.words import length, start

# An output's type, its place in a case's row, and the bits of the difference that counts as none.
TYPE, PLACE, TOLERANCE = range(3)
OUTPUT_FIELDS = 3

NO_OUTPUT = 1e6
RELATIVE_TOLERANCE = 1e-9
_MISSING_ELEMENT = 1000.0
_WORST = 1e30
_MULTIPLIER = np.uint64(1_000_003)
_NOISE = 1 << 12  # floats whose bits differ by less are mostly the same but for rounding
_KEYS = 4093  # guides know the elements of lists by their remainders by this prime


@inline
def _gap(kind: int, word: int, wanted: int, tolerance: float) -> float:
    gap = abs(number(kind, word) - number(kind, wanted))
    is_close = kind == FLOAT and gap < tolerance + RELATIVE_TOLERANCE * abs(as_float(wanted))
    return 0.0 if is_close else min(gap, _WORST)


@routine
def _error(m: Machine, scratch: Pointer, kind: int, tolerance: float, a: int, b: int) -> float:
    """Return the distance between numbers or strings, or its sum over the elements of lists."""
    is_list, total = kind >= LIST, 0.0
    for i in range(min(length(a), length(b)) if is_list else 1):
        word, wanted = (element(m, a, i), element(m, b, i)) if is_list else (a, b)
        if kind % LIST == STRING:
            total += levenshtein(m, MATCHES, start(word), length(word), wanted, scratch)
        else:
            total += _gap(kind % LIST, word, wanted, tolerance)
    return total + _MISSING_ELEMENT * abs(length(a) - length(b)) if is_list else total


@routine
def _keys(m: Machine, kind: int, items: int, at: int) -> int:
    """Return a list as a string at `at`, in which equal elements are equal characters."""
    for i in range(length(items)):
        key = word = element(m, items, i)
        if kind == STRING:
            key = 0
            for j in range(length(word)):
                key = 31 * key + element(m, word, j)
        elif kind == FLOAT:
            key = int(min(abs(as_float(word)), 1e15) * 1000 + 0.37) * (1 if word >= 0 else -1)
        m[at + i] = key % _KEYS
    return sequence(at, length(items))


@routine
def _sequence_guide(m: Machine, scratch: Pointer, kind: int, a: int, b: int, case: int) -> int:
    """Every other case ignores the order. The rest align lists, and strings by position."""
    if kind >= LIST:
        a = _keys(m, kind - LIST, a, m[FREE] + MAX_LENGTH)
        b = _keys(m, kind - LIST, b, m[FREE] + 2 * MAX_LENGTH)
    shared = 0
    if case % 2:
        for i in range(length(b)):
            m[MATCHES + element(m, b, i)] += 1
        for i in range(length(a)):
            found = m[MATCHES + element(m, a, i)] > 0
            m[MATCHES + element(m, a, i)] -= found
            shared += found
        for i in range(length(b)):
            m[MATCHES + element(m, b, i)] = 0
    elif kind >= LIST:
        return levenshtein(m, MATCHES, start(a), length(a), b, scratch)
    else:
        for i in range(min(length(a), length(b))):
            shared += element(m, a, i) == element(m, b, i)
    return length(a) + length(b) - 2 * shared


@routine
def _number_guide(pairs: Pointer, errors: Pointer, width: int, case: int) -> float:
    """Judge half of the cases together, from `case` on: by their errors, or their correlation."""
    size, count, product = (width + 1) // 2, 0, 1.0
    x = y = xx = xy = yy = first_x = first_y = 0.0
    for i in range(case, case + size):
        at = i - width if i >= width else i
        product *= 1 + min(errors[at], NO_OUTPUT)
        if not math.isnan(as_float(pairs[2 * at])):
            dx, dy = as_float(pairs[2 * at]), as_float(pairs[2 * at + 1])
            first_x, first_y = (first_x, first_y) if count else (dx, dy)
            dx, dy, count = dx - first_x, dy - first_y, count + 1
            x, y, xx, xy, yy = x + dx, y + dy, xx + dx * dx, xy + dx * dy, yy + dy * dy
    if case % 2:
        return math.log(product) / size
    fit = (count * xy - x * y) ** 2 / ((count * xx - x * x) * (count * yy - y * y))
    return round(1e6 * (1 - fit * count / size)) / 1e6 if 0 < fit < 2 else 1.0


@routine
def hash_column(m: Machine, kind: int, column: int, width: int) -> int:
    """Return a hash of the values, or 0 if a lane has none or all have the same."""
    total = first = varies = np.uint64(0)
    for lane in range(width):
        word, digest = m[(column >> 1) + (column & 1) * lane], np.uint64(kind)
        if word >= FAILED:
            return 0
        for i in range(length(word) if kind >= STRING else 1):
            item = element(m, word, i) if kind >= STRING else word
            for j in range(length(item) if kind == LIST + STRING else 0):
                digest = digest * _MULTIPLIER + np.uint64(element(m, item, j))
            item = length(item) if kind == LIST + STRING else item
            item = (item + _NOISE // 2) // _NOISE if kind % LIST == FLOAT else item
            digest = mix(digest + np.uint64(item)) + _MULTIPLIER
        first = first if lane else digest
        total, varies = mix(total + digest), varies | (digest ^ first)
    return int(np.int64(total)) if varies else 0


@routine
def score_column(
    m: Machine,
    scratch: Pointer,
    output: Pointer,
    column: int,
    rows: Pointer,
    width: int,
    errors: Pointer,
    guides: int,
) -> None:
    """Write the error of each lane, and if `guides` is not 0, its guide that many places on."""
    kind, tolerance = output[TYPE], as_float(output[TOLERANCE])
    for lane in range(width):
        word, wanted = m[(column >> 1) + (column & 1) * lane], m[rows[lane] + output[PLACE]]
        error = _error(m, scratch, kind, tolerance, word, wanted) if word < FAILED else NO_OUTPUT
        # Programs that differ only in rounding get the same errors.
        errors[lane] = np.float32(error) if guides else error
        if guides and kind >= STRING:
            is_wrong = word < FAILED and error > 0
            guide = _sequence_guide(m, scratch, kind, word, wanted, lane) if is_wrong else error
            errors[guides + lane] = guide
        elif guides:
            scratch[2 * lane] = as_bits(number(kind, word)) if word < FAILED else FAILED
            scratch[2 * lane + 1] = as_bits(number(kind, wanted))
    for lane in range(width if guides and kind < STRING else 0):
        errors[guides + lane] = _number_guide(scratch, errors, width, lane)
