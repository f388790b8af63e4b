"""The edit distance between sequences of words."""

from ratewise_gp.compiling.intrinsics import Pointer, count_bits
from ratewise_gp.compiling.jit import routine
from ratewise_gp.values.words import length, start

_BAND = 62  # rows in a word, leaving room for a sum to carry without reaching the sign


@routine
def _band(
    m: Pointer, matches: int, text: int, size: int, rows: int, carries: Pointer, chained: bool
) -> int:
    """Run Myers' bit-parallel algorithm over a band of rows of the edit distance table.

    Returns how much the last column grows from the band's top to its bottom. With `chained`,
    `carries` holds the horizontal differences that enter the band, and gets those that leave it.
    """
    full = -1 ^ (-1 << rows)
    up, down = full, 0
    for column in range(size):
        match = m[matches + m[text + column]]
        # The state soon settles on a long text, and then only a useful match can change it.
        if not chained and up == 0 and match & ~down == 0:
            if down == full:
                break
            continue
        carry = carries[column] if chained else 1
        vertical = match | down
        match |= carry < 0
        horizontal = (((match & up) + up) ^ up) | match
        grows, shrinks = down | ~(horizontal | up), up & horizontal
        if chained:
            carries[column] = (grows >> (rows - 1) & 1) - (shrinks >> (rows - 1) & 1)
        grows, shrinks = grows << 1 | (carry > 0), shrinks << 1 | (carry < 0)
        up, down = (shrinks | ~(vertical | grows)) & full, grows & vertical
    return count_bits(up) - count_bits(down)


@routine
def levenshtein(
    m: Pointer, matches: int, text: int, size: int, target: int, carries: Pointer
) -> int:
    """Return the edit distance from the `size` chars at `text` to the string `target`.

    `matches` is the address of a word for each char, which is 0 before and after.
    """
    if size == 0:
        return length(target)
    chained = length(target) > _BAND
    for column in range(size if chained else 0):
        carries[column] = 1
    distance = size
    end = start(target) + length(target)
    for top in range(start(target), end, _BAND):
        rows = min(_BAND, end - top)
        for row in range(rows):
            m[matches + m[top + row]] |= 1 << row
        if chained:
            distance += _band(m, matches, text, size, rows, carries, True)
        else:  # a constant lets LLVM drop the carries from the usual case
            distance += _band(m, matches, text, size, rows, carries, False)
        for row in range(rows):
            m[matches + m[top + row]] = 0
    return distance
