"""The compiled loops of the paper's controller.

A tile's window keeps only the rewards that can still become its maximum: a queue that falls from
its oldest entry to its newest, about five entries for a history of 100. All queues are linked
lists in one pool of nodes, so memory follows what has been visited. Node 0 means "none".
"""

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._paper_layout import Integers, Records
from ratewise_service.controllers.base import Floats

Flags = NDArray[np.bool_]

# `clock` counts a tile's outcomes and `stamp` is the clock when a node came, both modulo 2**16.
# `scale` is the largest magnitude among a tile's rewards, and 0 until it has had one.
TILE = np.dtype([("scale", "f8"), ("oldest", "u4"), ("newest", "u4"), ("clock", "u2")], align=True)
NODE = np.dtype([("reward", "f8"), ("older", "u4"), ("newer", "u4"), ("stamp", "u2")])
CELL = np.dtype([("value", "f8"), ("momentum", "f8")])
# Free nodes are chained through `older`, from `free`. `scale` is over all tiles.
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
) -> int:
    """Algorithm 2, for every coding of every bandit. Return how many outcomes the pool held."""
    hit = np.empty(len(tilings), np.uint32)
    target = np.empty(len(tilings))
    pool = header[0]
    free, spare = pool["free"], pool["spare"]
    done = 0
    while done < len(bases) and spare >= len(tilings):
        failed = np.isnan(rewards[done])
        reward = 0.0 if failed else min(max(rewards[done], -LARGEST), LARGEST)
        magnitude = max(abs(reward), SMALLEST)
        pool["scale"] = max(pool["scale"], magnitude)

        for t in range(len(tilings)):
            tiling = tilings[t]
            hit[t] = np.uint32(bases[done] + tiling["shift"]) // tiling["width"]
            tile = tiles[tiling["start"] + hit[t]]
            if failed:
                reward = -(tile["scale"] if tile["scale"] else pool["scale"])
            else:
                if not tile["scale"] and tile["newest"]:
                    # So far this tile only failed, at a cost on the scale of other tiles.
                    for learner in learners:
                        if learner["tiling"] == t:
                            cell = cells[learner["start"] + hit[t]]
                            cell["value"] = cell["momentum"] = 0.0
                tile["scale"] = max(tile["scale"], magnitude)

            last = tile["newest"]
            while last and nodes[last]["reward"] <= reward:
                beaten, last = last, nodes[last]["older"]
                nodes[beaten]["older"], free = free, beaten
                spare += 1
            new, free = free, nodes[free]["older"]
            spare -= 1
            tile["clock"] += 1
            node = nodes[new]
            node["reward"], node["stamp"], node["older"] = reward, tile["clock"], last
            nodes[last]["newer"] = tile["newest"] = new
            first = tile["oldest"] if last else new
            if np.uint16(tile["clock"] - nodes[first]["stamp"]) >= history:
                expired, first = first, nodes[first]["newer"]
                nodes[first]["older"] = 0
                nodes[expired]["older"], free = free, expired
                spare += 1
            tile["oldest"] = first
            target[t] = nodes[first]["reward"]

        for k in range(len(learners)):
            learner = learners[k]
            cell = cells[learner["start"] + hit[learner["tiling"]]]
            gradient = 2.0 * (cell["value"] - target[learner["tiling"]])
            velocity = momentum * cell["momentum"] + gradient
            value = cell["value"] - learner["rate"] * (gradient + momentum * velocity)
            cell["momentum"] = velocity if abs(velocity) > _NEGLIGIBLE else 0.0
            cell["value"] = value if abs(value) > _NEGLIGIBLE else 0.0
        done += 1
    pool["free"], pool["spare"] = free, spare
    return done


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
            tile, within = divmod(start + tiling["shift"], np.int64(tiling["width"]))
            for b in range(start, stop):
                value = cells[learner["start"] + tile]["value"]
                weights[learner["bandit"], b] += learner["share"] * value
                within += 1
                if within == tiling["width"]:
                    tile, within = tile + 1, 0


@compiled
def choose(weights: Floats, guess: int, epsilon: float, uniform: Floats, noise: Floats) -> Floats:
    """The rest of algorithm 1, in units of base tiles. Each sample takes four uniform draws.

    A tie for the best tile goes to `guess` if that is among them, and otherwise to any at random.
    """
    bandits, size = weights.shape
    chosen = np.empty(len(noise))
    ties = np.empty(size, np.int64)
    for bandit in range(bandits):
        tied = 0
        for i in range(len(noise)):
            if int(uniform[i, 0] * bandits) != bandit:
                continue
            if uniform[i, 1] < epsilon:
                tile = np.floor(uniform[i, 2] * size)
            else:
                if not tied:
                    best = -np.inf
                    for b in range(size):
                        if weights[bandit, b] > best:
                            best, tied = weights[bandit, b], 0
                        if weights[bandit, b] == best:
                            ties[tied] = b
                            tied += 1
                    if guess >= 0 and weights[bandit, guess] == best:
                        ties[0], tied = guess, 1
                tile = ties[int(uniform[i, 2] * tied)] + np.rint(noise[i])
            chosen[i] = min(max(tile, 0.0), size - 1.0) + uniform[i, 3]
    return chosen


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
