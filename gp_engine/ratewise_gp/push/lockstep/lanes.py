"""Which cases run together.

The cases of a *group* run side by side, each in a lane. Before a step on which they may diverge,
each lane *votes*: it writes a number that tells its path from the others'. The majority goes on,
and the other lanes become inactive. Their cases *wait*, in a new group for each vote, and later run
the program again from its start. So no machine is ever copied, and lanes never rejoin.

All of this lies in one array, which routines reach through the pointer `lanes`.
"""

from ratewise_gp.compiling.intrinsics import Pointer
from ratewise_gp.compiling.jit import inline, routine

Lanes = Pointer

MOST_LANES = 256
FEWEST_LANES = 4  # fewer run faster one by one
# Inactive lanes still cost time in SIMD loops. A majority that would leave more of them than this,
# and more than its own number, waits too, and so starts again in a narrower group.
_MOST_IDLE = 24

# Where things are in `lanes`. First come single words.
WIDTH = 0  # how many lanes the group started with
LEADER = 1  # an active lane, which speaks for all where they agree
_LAST_GROUP = 2  # the highest number that a group has been given
_SINGLE_WORDS = 8
# Then a word for each lane, and one for each case.
CASE = _SINGLE_WORDS  # the lane's case
ACTIVE = CASE + MOST_LANES  # `_ALL_BITS` while the lane is in the group, and then 0: a mask
VOTE = ACTIVE + MOST_LANES
_WAITING = VOTE + MOST_LANES  # the group in which the case has yet to run, or 0
SCRATCH = _WAITING + MOST_LANES  # for the instruction in hand
_SCRATCH_WORDS = 256
LANE_WORDS = SCRATCH + _SCRATCH_WORDS

_ALL_BITS = -1


@inline
def enrol(lanes: Lanes, cases: int) -> None:
    """Put the cases from 0 up to `cases` in one waiting group."""
    lanes[_LAST_GROUP] = 1
    for case in range(cases):
        lanes[_WAITING + case] = 1


@routine
def next_group(lanes: Lanes, cases: int) -> bool:
    """Give the lanes to a waiting group, and tell whether there was one."""
    group = width = 0
    for case in range(cases):
        group = group or lanes[_WAITING + case]  # that of the first case that waits
        if group and lanes[_WAITING + case] == group:
            lanes[CASE + width], lanes[ACTIVE + width] = case, _ALL_BITS
            lanes[_WAITING + case] = 0
            width += 1
    lanes[WIDTH], lanes[LEADER] = width, width - 1
    return width > 0


@inline
def is_uniform(lanes: Lanes, words: Pointer, first: int) -> bool:
    """Tell whether all active lanes have the same value. Lane i's is `words[first + i]`."""
    leading, difference = words[first + lanes[LEADER]], 0
    for lane in range(lanes[WIDTH]):
        difference |= (words[first + lane] ^ leading) & lanes[ACTIVE + lane]
    return difference == 0


@routine
def keep_majority(lanes: Lanes) -> bool:
    """Keep the lanes with the commonest vote, and tell whether they go on. If not, all wait."""
    if is_uniform(lanes, lanes, VOTE):
        return True
    # Every lane is made to wait, which counts the votes. The majority is then called back.
    width, largest = lanes[WIDTH], 0
    for first in range(width):
        if lanes[ACTIVE + first] and not lanes[_WAITING + lanes[CASE + first]]:
            size = _make_wait(lanes, first)
            if size > largest:
                largest, lanes[LEADER] = size, first
    goes_on: bool = width - largest <= max(_MOST_IDLE, largest)
    for lane in range(width):
        if not goes_on or lanes[VOTE + lane] != lanes[VOTE + lanes[LEADER]]:
            lanes[ACTIVE + lane] = 0
        elif lanes[ACTIVE + lane]:
            lanes[_WAITING + lanes[CASE + lane]] = 0
    return goes_on


@inline
def _make_wait(lanes: Lanes, first: int) -> int:
    """Make a waiting group of the lanes that vote like `first`, and return its size."""
    lanes[_LAST_GROUP] += 1
    size = 0
    for lane in range(first, lanes[WIDTH]):
        if lanes[ACTIVE + lane] and lanes[VOTE + lane] == lanes[VOTE + first]:
            lanes[_WAITING + lanes[CASE + lane]] = lanes[_LAST_GROUP]
            size += 1
    return size
