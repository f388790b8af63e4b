"""The compiled loops of the paper's controller.

A tile's window keeps only the rewards that can still become its maximum: a queue that falls from
its oldest entry to its newest, about five entries for a history of 100. All queues are linked
lists in one pool of nodes, so memory follows what has been visited. Node 0 means "none".

Pushing onto such a queue is a branch that the processor cannot predict, and most rewards are beaten
soon after. So within a batch they are only chained up as *pending*. They are merged into the queue
when the window's maximum expires, and at the end of the batch.
"""

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._paper_layout import Integers, Records
from ratewise_service.controllers.base import Floats

Flags = NDArray[np.bool_]

TILE = np.dtype(
    [
        ("best", "f8"),  # The window's maximum. A failure is -inf, and so is an empty window.
        ("scale", "f8"),  # The largest magnitude of a target, and 0 before the first reward.
        ("oldest", "u4"),
        ("newest", "u4"),
        ("clock", "u2"),  # Outcomes so far, modulo 2**16.
        ("expiry", "u2"),  # The clock at which `best` leaves the window.
        ("pending", "u2"),  # The latest pending outcome of the batch, counted from 1.
    ],
    align=True,
)
NODE = np.dtype([("reward", "f8"), ("older", "u4"), ("newer", "u4"), ("expiry", "u2")])
CELL = np.dtype([("value", "f8"), ("momentum", "f8")])
# Free nodes are chained through `older`, from `free`. `scale` is over all rewards.
HEADER = np.dtype([("scale", "f8"), ("free", "u4"), ("spare", "i8")], align=True)

LARGEST = 1e250
"""Rewards are clipped to this magnitude, which leaves momentum room to overshoot."""
SMALLEST = 1e-250
"""The least that a failure costs."""
_NEGLIGIBLE = 1e-290  # Decay stops here: subnormal arithmetic is many times slower.


@compiled
def learn(
    bases: Integers,
    rewards: Floats,
    tilings: Records,
    learners: Records,
    tiles: Records,
    cells: Records,
    nodes: Records,
    header: Records,
    history: int,
    momentum: float,
) -> None:
    """Algorithm 2, for every coding of every bandit. It overwrites `rewards`.

    The batch must be shorter than 2**16, and the pool have a spare node per outcome and tiling.
    """
    hit = np.empty(len(tilings), np.uint32)
    target = np.empty(len(tilings))
    earlier = np.empty((len(tilings), len(bases)), np.uint16)
    unmerged, count = np.empty((len(tilings) * len(bases), 2), np.uint32), 0
    pool = header[0]
    for i in range(len(bases)):
        failed = np.isnan(rewards[i])
        reward = rewards[i] = -np.inf if failed else min(max(rewards[i], -LARGEST), LARGEST)
        pool["scale"] = max(pool["scale"], SMALLEST, 0.0 if failed else abs(reward))

        for t in range(len(tilings)):
            hit[t] = np.uint32(bases[i] + tilings[t]["shift"]) // tilings[t]["width"]
            index = np.uint32(tilings[t]["start"] + hit[t])
            tile = tiles[index]
            if not tile["pending"]:
                unmerged[count, 0], unmerged[count, 1] = t, index
                count += 1
            earlier[t, i], tile["pending"] = tile["pending"], i + 1
            tile["clock"] += 1
            if reward >= tile["best"]:
                earlier[t, i] = 0
                tile["best"], tile["expiry"] = reward, tile["clock"] + history
                if not failed and not tile["scale"] and (tile["newest"] or tile["clock"] != 1):
                    _forget(t, hit[t], learners, cells)
            elif tile["clock"] == tile["expiry"]:
                _merge(tile, earlier[t], rewards, nodes, pool, history)
            if tile["best"] > -np.inf:
                tile["scale"] = max(tile["scale"], abs(tile["best"]), SMALLEST)
                target[t] = tile["best"]
            else:
                target[t] = -(tile["scale"] if tile["scale"] else pool["scale"])

        for k in range(len(learners)):
            learner = learners[k]  # Iterating over the array would count references here.
            cell = cells[learner["start"] + hit[learner["tiling"]] * learner["stride"]]
            gradient = 2.0 * (cell["value"] - target[learner["tiling"]])
            velocity = momentum * cell["momentum"] + gradient
            value = cell["value"] - learner["rate"] * (gradient + momentum * velocity)
            cell["momentum"] = velocity if abs(velocity) > _NEGLIGIBLE else 0.0
            cell["value"] = value if abs(value) > _NEGLIGIBLE else 0.0

    for k in range(count):
        tile = tiles[unmerged[k, 1]]
        if tile["pending"]:
            _merge(tile, earlier[unmerged[k, 0]], rewards, nodes, pool, history)


@compiled
def _forget(tiling: int, tile: int, learners: Records, cells: Records) -> None:
    """Clear a tile at its first reward: its failures were charged on the scale of other tiles."""
    for k in range(len(learners)):
        if learners[k]["tiling"] == tiling:
            cell = cells[learners[k]["start"] + tile * learners[k]["stride"]]
            cell["value"] = cell["momentum"] = 0.0


@compiled
def _merge(
    tile: np.void,
    earlier: NDArray[np.uint16],
    rewards: Floats,
    nodes: Records,
    pool: np.void,
    history: int,
) -> None:
    """Move a tile's pending rewards into its queue, and drop what is beaten or has expired."""
    last, free, spare = tile["newest"], pool["free"], pool["spare"]
    pending, expiry = tile["pending"], tile["clock"] + history
    first, highest = np.uint32(0), -np.inf
    tile["newest"], tile["pending"] = free, 0
    while pending:
        i = np.uint16(pending - 1)
        if rewards[i] > highest or not first:
            # A node taken from the free chain already points at the next one taken.
            highest = rewards[i]
            node = nodes[free]
            node["reward"], node["expiry"], node["newer"] = highest, expiry, first
            first, free = free, node["older"]
            spare -= 1
        pending, expiry = earlier[i], expiry - 1

    while last and nodes[last]["reward"] <= highest:
        beaten, last = last, nodes[last]["older"]
        nodes[beaten]["older"], free = free, beaten
        spare += 1
    nodes[first]["older"], nodes[last]["newer"] = last, first
    first = tile["oldest"] if last else first
    if nodes[first]["expiry"] == tile["clock"]:
        expired, first = first, nodes[first]["newer"]
        nodes[first]["older"], nodes[expired]["older"], free = 0, free, expired
        spare += 1
    tile["oldest"] = first
    tile["best"], tile["expiry"] = nodes[first]["reward"], nodes[first]["expiry"]
    pool["free"], pool["spare"] = free, spare


@compiled
def locate(positions: Floats, low: float, step: float, touched: Flags) -> Integers:
    """Find the base tile of each position, and mark it as touched."""
    bases = np.zeros(len(positions), np.int64)
    for i in range(len(positions)):
        if positions[i] > low:
            bases[i] = int(min((positions[i] - low) / step, len(touched) - 1.0))
        touched[bases[i]] = True
    return bases


@compiled
def rescore(
    touched: Flags, reach: int, tilings: Records, learners: Records, cells: Records, weights: Floats
) -> None:
    """The first loop of algorithm 1, only for base tiles within `reach` of a touched one."""
    size = len(touched)
    base = 0
    while base < size:
        if not touched[base]:
            base += 1
            continue
        start, stop = max(base - reach, 0), base + 1
        while base < stop:
            if touched[base]:
                touched[base] = False
                stop = min(base + reach + 1, size)
            base += 1
        weights[:, start:stop] = 0.0
        for learner in learners:
            tiling = tilings[learner["tiling"]]
            width, bandit = np.int64(tiling["width"]), learner["bandit"]
            tile, b = (start + tiling["shift"]) // width, start
            while b < stop:
                value = cells[learner["start"] + tile * learner["stride"]]["value"]
                value *= learner["share"]
                tile += 1
                edge = min(tile * width - tiling["shift"], stop)
                while b < edge:
                    weights[bandit, np.uint32(b)] += value
                    b += 1


@compiled
def choose(weights: Floats, guess: int, epsilon: float, uniform: Floats, noise: Floats) -> Floats:
    """The rest of algorithm 1, in units of base tiles. Each sample takes four uniform draws.

    A tie for the best tile goes to `guess` if that is among them, and otherwise to any at random.
    """
    bandits, size = weights.shape
    chosen = np.empty(len(noise))
    ties = np.empty((bandits, size), np.uint32)
    tied = np.zeros(bandits, np.int64)
    for i in range(len(noise)):
        if uniform[i, 0] < epsilon:
            tile = np.floor(uniform[i, 1] * size)
        else:
            bandit = int(uniform[i, 1] * bandits)
            if not tied[bandit]:
                tied[bandit] = _find_best(weights[bandit], guess, ties[bandit])
            tile = ties[bandit, int(uniform[i, 2] * tied[bandit])] + np.rint(noise[i])
        chosen[i] = min(max(tile, 0.0), size - 1.0) + uniform[i, 3]
    return chosen


@compiled
def _find_best(weights: Floats, guess: int, ties: NDArray[np.uint32]) -> int:
    best, tied = -np.inf, 0
    for b in range(len(weights)):
        if weights[b] >= best:
            if weights[b] > best:
                best, tied = weights[b], 0
            ties[tied] = b
            tied += 1
    if guess >= 0 and weights[guess] == best:
        ties[0], tied = guess, 1
    return tied


@compiled
def list_nodes(tiles: Records, nodes: Records, lengths: Integers, order: Integers) -> None:
    """Write each tile's queue length, and the nodes of all queues from newest to oldest."""
    count = 0
    for t in range(len(tiles)):
        node = tiles[t]["newest"]
        while node:
            order[count] = node
            count += 1
            lengths[t] += 1
            node = nodes[node]["older"]
