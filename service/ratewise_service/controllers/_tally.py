"""The generalist: sums of merit for each label, or each bin of a range, that assume no model.

With the sums of `_merit`, smoothed along a range, and lift(x, by) = ln((x + prior) / (what a bin's
share of `by` would have earned of all x + prior)):

    score = CREDIT_WEIGHT lift(credit - debit, cost) + RISK_WEIGHT lift(losses, trials)
            + rank weight lift(rank, trials)

Losses count in favour, since timid settings gain most often and get nowhere. Samples follow
exp(score), but only up to a cap and above a floor: a mixture of the good settings beats the one
that looks best. Given an initial value, they stay exactly there, as far as nothing outscores it.
"""

import math

import numpy as np

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers._merit import COST, CREDIT, DEBIT, GAIN, LOSS, RANK, ROWS, TRIAL
from ratewise_service.controllers._selection import Regime
from ratewise_service.controllers.base import Curve, Floats, Setup, State

_BIN_WIDTH, _FEWEST_BINS, _MOST_BINS = 0.6, 20, 400
_SMOOTHING = 1.8
"""The standard deviation of the kernel, in bins."""
_GAINS_REMEMBERED, _GAINS_PER_LABEL, _GAINS_PER_ROUND = 41, 8, 0.3
"""The memory is the longest of these. The last is a share of the round's size."""
_AGEING, _AGEING_DELAY = 0.32, 50
"""Without any gain, an outcome's weight falls as (time + delay)^-ageing."""

_CREDIT_WEIGHT, _CREDIT_PRIOR = 4.05, 0.47
_RISK_WEIGHT, _RISK_WEIGHT_OF_SWARMS, _RISK_PRIOR = 2.67, 3.0, 1.28
_DEBIT_WEIGHT, _DEBIT_NOISE = 0.9, 0.5
_CAP, _CAP_OF_POPULATIONS, _CAP_OF_SWARMS = 2.3, 1.17, 0.49
_FLOOR = 0.35

_HOLD_LOG_ODDS, _HOLD_LOG_ODDS_OF_CHAINS, _HOLD_RESPONSE = 2.0, 0.8, 0.64
_CHALLENGE_POWER, _CHALLENGE_FLOOR = 1.27, 0.05
_NEAR, _FAR_WEIGHT = 0.23, 0.15
"""Challengers come from within this share of the range, and with this weight from anywhere."""

_TIME, _WEIGHT, _LAST_BIN = range(3)


class Tally:
    """One parameter's sums, and the distribution that follows from them."""

    def __init__(self, setup: Setup) -> None:
        self._setup, span = setup, setup.high - setup.low
        if setup.choice:
            bins, self._start, self._width = int(setup.high) + 1, -0.5, 1.0
        else:
            bins = min(max(math.ceil(span / _BIN_WIDTH), _FEWEST_BINS), _MOST_BINS)
            self._start, self._width = setup.low, span / bins
        self._positions = np.minimum(
            self._start + self._width * (np.arange(bins) + 0.5), setup.high
        )
        self._memory = float(max(_GAINS_REMEMBERED, _GAINS_PER_LABEL * bins * setup.choice))
        reach = 0 if setup.choice else int(3 * _SMOOTHING)
        self._kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / _SMOOTHING) ** 2)
        self._kernel /= self._kernel.sum()
        self._initial_bin, self._near = -1, np.ones(bins)
        if setup.initial is not None:
            self._initial_bin = min(int((setup.initial - self._start) / self._width), bins - 1)
            if setup.choice:
                self._near[self._initial_bin] = 0.0
            else:
                offsets = (self._positions - setup.initial) / (_NEAR * min(span, 12.0))
                self._near = np.exp(-0.5 * offsets**2) + _FAR_WEIGHT * _FEWEST_BINS / bins
        self._near /= self._near.sum()
        self._sums = np.zeros((ROWS, bins))
        self._fields = np.array([0.0, 1.0, 0.0])

    def update(self, positions: Floats, merits: Floats, round_size: int) -> None:
        memory = max(self._memory, _GAINS_PER_ROUND * round_size)
        _add(positions, merits, self._start, self._width, memory, self._sums, self._fields)

    def sample(self, count: int, rng: np.random.Generator, regime: Regime) -> Floats:
        _, chances, hold = self._weigh(regime)
        setup = self._setup
        initial = math.nan if setup.initial is None else setup.initial
        width = 0.0 if setup.choice else self._width
        return _draw(rng.random(count), chances, hold, initial, setup.low, setup.high, width)

    def hold(self, regime: Regime) -> float:
        """The share of samples that are exactly the initial value."""
        return self._weigh(regime)[2]

    def curve(self, regime: Regime) -> Curve:
        """The scores as multiples of the average credit per cost."""
        scores, _, hold = self._weigh(regime)
        tried = np.convolve(self._sums[TRIAL], self._kernel, "same") > 0
        best = np.flatnonzero(scores == scores.max())
        centre = float(self._positions[best[0]]) if len(best) == 1 and tried[best[0]] else None
        shown = np.where(tried, np.exp(scores / _CREDIT_WEIGHT), np.nan)
        return Curve(self._positions.copy(), shown, self._setup.initial if hold > 0.5 else centre)

    def state(self) -> State:
        return {"sums": self._sums, "fields": self._fields}

    def restore(self, state: State) -> None:
        self._sums[:], self._fields[:] = state["sums"], state["fields"]

    def _weigh(self, regime: Regime) -> tuple[Floats, Floats, float]:
        cap = _CAP + _CAP_OF_POPULATIONS * regime.population + _CAP_OF_SWARMS * regime.unselected
        return _weigh(
            self._sums,
            self._fields[_WEIGHT],
            self._kernel,
            regime.walking,
            regime.unselected,
            cap,
            self._initial_bin,
            self._near,
        )


@compiled
def _add(
    positions: Floats,
    merits: Floats,
    start: float,
    width: float,
    memory: float,
    sums: Floats,
    fields: Floats,
) -> None:
    """Each outcome weighs more than the one before, which spares decaying every bin."""
    for i in range(len(positions)):
        fields[_TIME] += 1
        ageing = merits[GAIN, i] / memory + _AGEING / (fields[_TIME] + _AGEING_DELAY)
        weight = fields[_WEIGHT] * (1 + ageing)
        if weight > 1e30:
            for row in range(ROWS):
                for k in range(sums.shape[1]):
                    sums[row, k] = sums[row, k] / weight if sums[row, k] > 1e-30 else 0.0
            weight = 1.0
        own = min(max(int((positions[i] - start) / width), 0), sums.shape[1] - 1)
        for row in range(ROWS):
            sums[row, int(fields[_LAST_BIN]) if row == DEBIT else own] += weight * merits[row, i]
        fields[_WEIGHT], fields[_LAST_BIN] = weight, own


@compiled
def _weigh(
    weighted: Floats,
    weight: float,
    kernel: Floats,
    walking: float,
    unselected: float,
    cap: float,
    initial: int,
    near: Floats,
) -> tuple[Floats, Floats, float]:
    """Return the scores, each bin's chance, and the chance of holding to the initial value."""
    bins, reach = weighted.shape[1], len(kernel) // 2
    sums, totals = np.zeros((ROWS, bins)), np.zeros(ROWS)
    for k in range(bins):
        for j in range(max(k - reach, 0), min(k + reach + 1, bins)):
            for row in range(ROWS):
                sums[row, k] += kernel[j - k + reach] * weighted[row, j] / weight
        sums[CREDIT, k] = max(sums[CREDIT, k] - _DEBIT_WEIGHT * walking * sums[DEBIT, k], 0.0)
        # Where losses are dropped, a setting that gains more often than it loses is not timid.
        sums[LOSS, k] = max(sums[LOSS, k], (1 - unselected) * sums[GAIN, k])
        for row in range(ROWS):
            totals[row] += sums[row, k]
    rank_weight = 0.15 + 4 / (1 + max(min(totals[GAIN], totals[TRIAL] - totals[GAIN]), 0.0))
    risk_weight = _RISK_WEIGHT + _RISK_WEIGHT_OF_SWARMS * unselected
    prior = _CREDIT_PRIOR + _DEBIT_NOISE * math.sqrt(walking * totals[DEBIT])

    scores, floors, chances = np.empty(bins), np.empty(bins), np.empty(bins)
    for k in range(bins):
        lift = _lift(sums, totals, k, CREDIT, COST, prior)
        scores[k] = (
            _CREDIT_WEIGHT * lift
            + risk_weight * _lift(sums, totals, k, LOSS, TRIAL, _RISK_PRIOR)
            + rank_weight * _lift(sums, totals, k, RANK, COST, 1.0)
        )
        floors[k] = math.exp(0.5 * min(lift, 0.0))
    total = floor_total = 0.0
    for k in range(bins):
        if initial < 0:
            chances[k] = math.exp(min(scores[k], cap))
        else:
            chances[k] = near[k] * math.exp(_CHALLENGE_POWER * (scores[k] - scores[initial]))
        total, floor_total = total + chances[k], floor_total + floors[k]
    hold, floor = 0.0, _FLOOR
    if initial >= 0:
        log_odds = _HOLD_LOG_ODDS + _HOLD_LOG_ODDS_OF_CHAINS * walking
        hold = (1 - _CHALLENGE_FLOOR) / (1 + math.exp(-log_odds) * total**_HOLD_RESPONSE)
        floor = _CHALLENGE_FLOOR / (1 - hold)
    for k in range(bins):
        chances[k] = (1 - floor) * chances[k] / total + floor * floors[k] / floor_total
    return scores, chances, hold


@compiled
def _lift(sums: Floats, totals: Floats, k: int, row: int, by: int, prior: float) -> float:
    expected = totals[row] * sums[by, k] / totals[by] if totals[by] else 0.0
    return math.log((sums[row, k] + prior) / (expected + prior))


@compiled
def _draw(
    uniform: Floats,
    chances: Floats,
    hold: float,
    initial: float,
    low: float,
    high: float,
    width: float,
) -> Floats:
    """Invert the distribution function. A width of 0 marks a choice."""
    positions = np.empty(len(uniform))
    for i in range(len(uniform)):
        if uniform[i] < hold:
            positions[i] = initial
            continue
        rest, k = (uniform[i] - hold) / (1 - hold), 0
        while k < len(chances) - 1 and rest >= chances[k]:
            rest, k = rest - chances[k], k + 1
        positions[i] = min(low + width * (k + rest / chances[k]), high) if width else k
    return positions
