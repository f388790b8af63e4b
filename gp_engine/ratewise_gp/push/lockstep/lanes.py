"""Which cases run together.

The cases of a *group* run side by side, each in a *lane*. Where they disagree on what happens
next, the largest party goes on. Each other party becomes a new group, which starts afresh later.
All of this lies in one array, which routines reach through the pointer `lanes`.
"""

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline, routine

Lanes = Pointer

MOST_LANES = 256
FEWEST_LANES = 4  # fewer run faster one by one
# A party that would leave more lanes idle than this, and than its own, starts afresh.
_MOST_IDLE = 24

WIDTH = 0  # the lanes that the group started with
LEADER = 1  # one that is still in it
_GROUPS = 2  # how many have been named
# By lane: its case, whether it is still in the group (all bits, or none), and what it votes for.
CASE, PRESENT, VOTE = (8 + MOST_LANES * i for i in range(3))
_WAITING = VOTE + MOST_LANES  # by case: the group in which it has yet to run, or 0
NOTES = _WAITING + MOST_LANES  # working space
LANE_WORDS = NOTES + 256


@inline
def enrol(lanes: Lanes, cases: int) -> None:
    """Put the cases from 0 up to `cases` in one waiting group."""
    lanes[_GROUPS] = 1
    for case in range(cases):
        lanes[_WAITING + case] = 1


@routine
def next_group(lanes: Lanes, cases: int) -> bool:
    """Give the lanes to a waiting group, and tell whether there was one."""
    group = width = 0
    for case in range(cases):
        group = group or lanes[_WAITING + case]
        if group and lanes[_WAITING + case] == group:
            lanes[CASE + width], lanes[PRESENT + width] = case, -1
            lanes[_WAITING + case] = 0
            width += 1
    lanes[WIDTH], lanes[LEADER] = width, width - 1
    return width > 0


@inline
def alike(lanes: Lanes, words: Pointer, first: int) -> bool:
    """Tell whether the lanes that are present have one value, of those from `words[first]` on."""
    leading, difference = words[first + lanes[LEADER]], 0
    for lane in range(lanes[WIDTH]):
        difference |= (words[first + lane] ^ leading) & lanes[PRESENT + lane]
    return difference == 0


@routine
def keep_majority(lanes: Lanes) -> bool:
    """Keep the lanes with the commonest vote, and tell whether they go on. If not, all wait."""
    if alike(lanes, lanes, VOTE):
        return True
    width, largest = lanes[WIDTH], 0
    for first in range(width):
        if lanes[PRESENT + first] and not lanes[_WAITING + lanes[CASE + first]]:
            size = _send_back(lanes, first)
            if size > largest:
                largest, lanes[LEADER] = size, first
    goes_on: bool = width - largest <= max(_MOST_IDLE, largest)
    for lane in range(width):
        if not goes_on or lanes[VOTE + lane] != lanes[VOTE + lanes[LEADER]]:
            lanes[PRESENT + lane] = 0
        elif lanes[PRESENT + lane]:
            lanes[_WAITING + lanes[CASE + lane]] = 0
    return goes_on


@inline
def _send_back(lanes: Lanes, first: int) -> int:
    """Make a waiting group of the lanes that vote like `first`, and return its size."""
    lanes[_GROUPS] += 1
    size = 0
    for lane in range(first, lanes[WIDTH]):
        if lanes[PRESENT + lane] and lanes[VOTE + lane] == lanes[VOTE + first]:
            lanes[_WAITING + lanes[CASE + lane]] = lanes[_GROUPS]
            size += 1
    return size
