"""Which vectors of a block deserve to be sampled again.

Credit for gains alone prefers timid settings, under which a population collapses. So a gain earns

    credit  = rank^RANK_POWER distance^DISTANCE_POWER caution^contraction
    caution = risk^RISK_POWER / reach^REACH_POWER

rank         Its rank among the block's gains, in (0, 1].
distance     How far the child lies from its parent, as a multiple of the block's geometric mean;
             1 if that was not reported.
risk         The share of losses among its recent neighbours, within limits. A setting that seldom
             loses lives off the population's diversity, as in the one-fifth rule.
reach        The geometric mean distance of the recent outcomes with its labels. A label that moves
             children far, whatever the ranges say, does so by copying other individuals.
contraction  0 while gains and distances keep their size, and 1 once either has clearly shrunk. Only
             a search that contracts has diversity to lose. Elsewhere, winning often is simply good.

Neighbours have the same labels, and lie within a radius of each other on the ranges.

Given costs, the credit is divided by them. Given standings in a population, it is multiplied by

    exp(STANDING_WEIGHT parent's standing - leap weight (child's standing - parent's standing))

since a poor parent improves most by copying a good one. The powers then differ too: until the
search contracts, the size of a gain counts for nothing, and short moves are preferred.
"""

import math

import numpy as np

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Floats, State

_RANK_POWER, _DISTANCE_POWER, _RISK_POWER, _REACH_POWER = 3.5, 1.5, 4.5, 5.0
_POWERS_BY_STANDING = 3.9, 2.18, 6.7, 8.3
"""The same four at full contraction, if standings are known."""
_EARLY_DISTANCE_POWER = -0.89
_STANDING_WEIGHT, _EARLY_LEAP_WEIGHT, _LATE_LEAP_WEIGHT = 2.8, 7.45, 1.6
_LEAST_RISK, _ENOUGH_RISK = 0.2, 0.68
_PRIOR_TRIALS = 0.5
"""Made-up losses at the mean distance, which steady a risk or a reach that rests on few trials."""
_LARGEST_LOG_DISTANCE = 4.0
"""A distance, or a cost, counts as within this many nats of the block's geometric mean."""

_NEIGHBOUR_BLOCKS, _KEPT_BLOCKS = 5, 20
"""The recent blocks in which neighbours are sought, and those that are kept for the scores."""
_PATIENCE = 30
"""Blocks without a gain after which all outcomes are ranked, as they are before the first gain."""

_LEVEL_MEMORY = 30
"""The number of values over which the level of the gains, or of the distances, is smoothed."""
_PEAK_DECAY = 0.002
_CONTRACTION_START, _CONTRACTION_FULL = 0.6, 1.0
"""How far a level is below its peak, in nats."""

# The rows that follow the positions: in a block, and among the recent outcomes.
_REWARD, _DISTANCE = -2, -1
_LOST, _LOG_DISTANCE, _CREDIT = -3, -2, -1
_PARENT_STANDING, _CHILD_STANDING, _COST = range(3)
# The columns of the trends, whose rows are for the gains and for the distances.
_LEVEL, _PEAK = 0, 1


class JointCredit:
    """The recent outcomes and trends by which a block is judged."""

    def __init__(self, radii: Floats, block_size: int) -> None:
        """`radii` bounds a neighbourhood along each range, and is 0 for each choice."""
        self._radii, self._block_size = radii, block_size
        self._recent = np.zeros((len(radii) + 3, _KEPT_BLOCKS * block_size))
        """A ring with a column per outcome."""
        self._trends = np.full((2, 2), np.nan)
        self._blocks = 0
        self._blocks_without_gain = _PATIENCE

    def select(self, block: Floats, context: Floats, most: int, offset: float) -> Floats:
        """Take a block, and return up to `most` vectors as rows. A row of NaN asks to explore.

        `context` has no rows, or the two standings and the costs, with NaN for the unknown.
        `offset`, in [0, 1), is where the systematic resampling starts.
        """
        gained = _note_block(block, self._recent, self._blocks, self._trends)
        self._blocks += 1
        self._blocks_without_gain = 0 if gained else self._blocks_without_gain + 1
        rank_all = self._blocks_without_gain >= _PATIENCE
        credits = _assign_credit(
            block, context, self._recent, self._blocks, self._trends, self._radii, rank_all
        )
        credited = int(np.count_nonzero(credits))
        if credited:
            return _resample(block, credits, self._radii, min(most, credited), offset)
        forgotten = most if np.isnan(block[_REWARD]).all() else int(rank_all)
        return np.full((forgotten, len(self._radii)), np.nan)

    def recent(self) -> tuple[Floats, Floats]:
        """The positions and credits of the recent outcomes. A block's credits average 1, or 0."""
        held = self._recent[:, : self._blocks * self._block_size]
        return held[:_LOST], held[_CREDIT]

    def density(self, vectors: Floats) -> Floats:
        """How many neighbours each of these rows has among them, weighted by nearness."""
        return _density(np.ascontiguousarray(vectors.T), self._radii)

    def state(self) -> State:
        counts = np.array([self._blocks, self._blocks_without_gain], np.int64)
        return {"recent": self._recent, "trends": self._trends, "counts": counts}

    def restore(self, state: State) -> None:
        self._recent[:], self._trends[:] = state["recent"], state["trends"]
        self._blocks, self._blocks_without_gain = state["counts"].tolist()

    @property
    def nbytes(self) -> int:
        return self._recent.nbytes


@compiled
def _note_block(block: Floats, recent: Floats, earlier_blocks: int, trends: Floats) -> bool:
    """Add a block to the ring and to the trends, and tell whether it has a gain."""
    size = block.shape[1]
    start = earlier_blocks % _KEPT_BLOCKS * size
    log_gain, gains = _mean_log(block[_REWARD])
    log_distance, distances = _mean_log(block[_DISTANCE])
    _update_trend(trends[0], log_gain, gains)
    _update_trend(trends[1], log_distance, distances)
    for i in range(size):
        for k in range(len(block) + _REWARD):
            recent[k, start + i] = block[k, i]
        distance, relative = block[_DISTANCE, i], 0.0
        if distance > 0:
            relative = math.log(distance) - log_distance
        elif distance == 0 and distances:
            relative = -math.inf
        limit = _LARGEST_LOG_DISTANCE
        recent[_LOG_DISTANCE, start + i] = min(max(relative, -limit), limit)
        recent[_LOST, start + i] = block[_REWARD, i] < 0
    return gains > 0


@compiled
def _mean_log(values: Floats) -> tuple[float, int]:
    """Return the mean logarithm of the values above 0, and how many there are."""
    total, count = 0.0, 0
    for value in values:
        if value > 0:
            total, count = total + math.log(value), count + 1
    return total / max(count, 1), count


@compiled
def _update_trend(trend: Floats, mean: float, count: int) -> None:
    """level <- level + (mean - level) count / (count + LEVEL_MEMORY); the peak follows it up."""
    if count and math.isnan(trend[_LEVEL]):
        # A first level that rests on few values may be high by luck, so its peak starts lower.
        trend[_LEVEL] = trend[_PEAK] = mean - 1 / math.sqrt(count)
    elif count:
        trend[_LEVEL] += (mean - trend[_LEVEL]) * count / (count + _LEVEL_MEMORY)
        trend[_PEAK] = max(trend[_PEAK] - _PEAK_DECAY, trend[_LEVEL])


@compiled
def _contraction(trends: Floats) -> float:
    fall = _CONTRACTION_START
    for trend in trends:
        if trend[_PEAK] - trend[_LEVEL] > fall:
            fall = trend[_PEAK] - trend[_LEVEL]
    return min((fall - _CONTRACTION_START) / (_CONTRACTION_FULL - _CONTRACTION_START), 1.0)


@compiled
def _assign_credit(
    block: Floats,
    context: Floats,
    recent: Floats,
    blocks: int,
    trends: Floats,
    radii: Floats,
    rank_all: bool,
) -> Floats:
    """Write the credits of the newest block into the ring, and return them."""
    size = block.shape[1]
    start = (blocks - 1) % _KEPT_BLOCKS * size
    contraction = 0.0 if rank_all else _contraction(trends)
    ranks = _ranks(block[_REWARD], -math.inf if rank_all else 0.0)
    credits, total = recent[_CREDIT, start : start + size], 0.0
    log_cost, costs = _mean_log(context[_COST]) if len(context) else (0.0, 0)
    for i in range(size):
        credit = 0.0
        if ranks[i]:
            by_rank, by_distance = _RANK_POWER, _DISTANCE_POWER
            by_risk, by_reach, log_credit = _RISK_POWER, _REACH_POWER, 0.0
            if len(context) and context[_PARENT_STANDING, i] >= 0 and not rank_all:
                by_rank, by_distance, by_risk, by_reach = _POWERS_BY_STANDING
                by_rank *= contraction
                by_distance += (1 - contraction) * (_EARLY_DISTANCE_POWER - by_distance)
                by_leap = _EARLY_LEAP_WEIGHT + contraction * (
                    _LATE_LEAP_WEIGHT - _EARLY_LEAP_WEIGHT
                )
                parent, child = context[_PARENT_STANDING, i], context[_CHILD_STANDING, i]
                log_credit = _STANDING_WEIGHT * parent - by_leap * (child - parent)
            if costs and context[_COST, i] >= 0:
                relative = math.log(max(context[_COST, i], 5e-324)) - log_cost
                log_credit -= min(max(relative, -_LARGEST_LOG_DISTANCE), _LARGEST_LOG_DISTANCE)
            log_credit += by_rank * math.log(ranks[i])
            log_credit += by_distance * recent[_LOG_DISTANCE, start + i]
            if contraction:
                risk, log_reach = _risk_and_reach(recent, start + i, blocks, radii)
                caution = by_risk * math.log(risk) - by_reach * log_reach
                log_credit += contraction * caution
            credit = math.exp(log_credit)
        credits[i], total = credit, total + credit
    for i in range(size):
        credits[i] = credits[i] * size / total if total else 0.0
    return credits


@compiled
def _ranks(rewards: Floats, above: float) -> Floats:
    """Mid-ranks in (0, 1] among the rewards above a limit, and 0 for the others and for failures.

    If all rewards are the same, and no gain, none has a rank.
    """
    ranks = np.zeros(len(rewards))
    for i, reward in enumerate(rewards):
        if reward > above:
            ranked = lower = equal = 0
            for other in rewards:
                ranked += other > above
                lower += above < other < reward
                equal += other == reward
            if equal < len(rewards) or reward > 0:
                ranks[i] = (lower + (equal + 1) / 2) / ranked
    return ranks


@compiled
def _risk_and_reach(recent: Floats, own: int, blocks: int, radii: Floats) -> tuple[float, float]:
    """Return the risk, and the logarithm of the reach, of the outcome in a column of the ring."""
    size = recent.shape[1] // _KEPT_BLOCKS
    losses = neighbours = same_labels = _PRIOR_TRIALS
    log_distances = 0.0
    for block in range(max(0, blocks - _NEIGHBOUR_BLOCKS), blocks):
        start = block % _KEPT_BLOCKS * size
        for i, separation in enumerate(_separations(recent, own, start, size, radii)):
            if separation < math.inf:
                nearness = max(1 - separation, 0.0)
                neighbours += nearness
                losses += nearness * recent[_LOST, start + i]
                same_labels += 1
                log_distances += recent[_LOG_DISTANCE, start + i]
    return min(max(losses / neighbours, _LEAST_RISK), _ENOUGH_RISK), log_distances / same_labels


@compiled
def _resample(block: Floats, credits: Floats, radii: Floats, count: int, offset: float) -> Floats:
    """Draw vectors by systematic resampling, and move each to the mean of its neighbours."""
    size = len(credits)
    vectors = np.empty((count, len(radii)))
    drawn, passed = -1, 0.0
    for n in range(count):
        mark = (n + offset) / count * size
        for i in range(drawn + 1, size):
            if credits[i] and (passed <= mark or drawn < 0):
                drawn, passed = i, passed + credits[i]
        separations = _separations(block, drawn, 0, size, radii)
        for k in range(len(radii)):
            # As a mean of differences, so that a label, or a value at a bound, stays exact.
            shift = weight = 0.0
            for i in range(size):
                if separations[i] < 1:
                    shift += credits[i] * (block[k, i] - block[k, drawn])
                    weight += credits[i]
            vectors[n, k] = block[k, drawn] + shift / weight
    return vectors


@compiled
def _density(columns: Floats, radii: Floats) -> Floats:
    density = np.zeros(columns.shape[1])
    for i in range(len(density)):
        for separation in _separations(columns, i, 0, len(density), radii):
            density[i] += max(1 - separation, 0.0)
    return density


@compiled
def _separations(columns: Floats, own: int, start: int, count: int, radii: Floats) -> Floats:
    """Squared distances in radii from one column to a run of them: infinite if a label differs."""
    separations = np.zeros(count)
    for k, radius in enumerate(radii):
        row, position = columns[k, start : start + count], columns[k, own]
        if radius:
            for i in range(count):
                separations[i] += ((row[i] - position) / radius) ** 2
        else:
            for i in range(count):
                separations[i] += 0.0 if row[i] == position else math.inf
    return separations
