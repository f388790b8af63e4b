"""A choice among labels: Thompson sampling on rank credit, with forgetting.

An improving outcome earns credit by its rank among recent improvements, so the scale of the rewards
drops out, and a label that changes nothing earns nothing. A second tally ranks every outcome. It
is used only while there are no improvements to go by. In either tally, an outcome does this:

    credits <- kept credits,  trials <- kept trials      for all labels, with kept = 1 - 1 / memory
    credits[label] += 3 rank²,  trials[label] += 1       with its rank in (0, 1); 3 rank² averages 1

A sample takes the label with the highest draw from Gamma(credits + 1) / (trials + prior trials).
"""

import numpy as np
from numpy.typing import NDArray

from ratewise_service.controllers._jit import compiled
from ratewise_service.controllers.base import Curve, Floats, Setup, State

_UNIFORM_SHARE = 0.15
"""Of the samples. What pays now can lead to a dead end, as greedy operators do."""
_RANK_WINDOW = 64
"""A reward is ranked among this many earlier ones."""
_MEMORY_PER_LABEL = 30
"""In outcomes with credit, so that the memory is longer when those are rare."""
_UNCREDITED_MEMORY_FACTOR = 50
"""An outcome without credit ages the past this many times more slowly."""
_FAILURE_TRIALS = 2.0
"""A failure weighs as much as this many outcomes without credit."""
_LEAST_CREDIT = 0.01
"""With less in all, the improvements are too long ago to go by."""
_NEGLIGIBLE = 1e-100
"""Decay stops here: subnormal arithmetic is many times slower."""
_MOST_DRAWS = 2**15
"""Larger samples reuse their draws."""
_IMPROVEMENTS, _ALL_OUTCOMES = 0, 1
"""The two tallies, which are the rows of each array of the state."""


class ChoiceController:
    """Samples each label about as often as it is likely to be the best."""

    def __init__(self, setup: Setup) -> None:
        self._labels = int(setup.high) + 1
        self._memory = float(max(_MEMORY_PER_LABEL * self._labels, setup.round_size))
        self._credits = np.zeros((2, self._labels))
        self._trials = np.zeros((2, self._labels))
        self._recent = np.zeros((2, _RANK_WINDOW))
        self._ranked = np.zeros(2, np.int64)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw every label's credit per trial from its gamma posterior, and take the highest."""
        credits, trials = self._posterior()
        draws = rng.standard_gamma(credits, (min(count, _MOST_DRAWS // self._labels), self._labels))
        winners = np.resize((draws / trials).argmax(axis=1), count)
        uniform = rng.random(count) / _UNIFORM_SHARE
        return np.where(uniform < 1.0, np.floor(uniform * self._labels), winners)

    def update(self, positions: Floats, rewards: Floats) -> None:
        """Credit the labels, one outcome after another."""
        _learn(
            positions.astype(np.int64).clip(0, self._labels - 1),
            np.array(rewards, np.float64),
            self._credits,
            self._trials,
            self._recent,
            self._ranked,
            self._memory,
        )

    def curve(self) -> Curve:
        """Each label's expected credit per trial."""
        credits, trials = self._posterior()
        scores = credits / trials
        known = self._trials[_IMPROVEMENTS] > 0
        best = np.flatnonzero(scores == scores.max())
        centre = float(best[0]) if len(best) == 1 and known[best[0]] else None
        positions = np.arange(self._labels, dtype=np.float64)
        return Curve(positions, np.where(known, scores, np.nan), centre)

    def state(self) -> State:
        """The tallies and the recent rewards."""
        return {
            "credits": self._credits,
            "trials": self._trials,
            "recent": self._recent,
            "ranked": self._ranked,
        }

    def restore(self, state: State) -> None:
        """Copy the arrays into ours, which checks their shapes."""
        for name, array in self.state().items():
            array[:] = state[name]

    @property
    def nbytes(self) -> int:
        """The size of the arrays."""
        return sum(array.nbytes for array in self.state().values())

    def _posterior(self) -> tuple[Floats, Floats]:
        """Credits and trials, each with a prior: one credit, earned at the average pace."""
        improving = self._credits[_IMPROVEMENTS].sum() > _LEAST_CREDIT
        row = _IMPROVEMENTS if improving else _ALL_OUTCOMES
        credits, trials = self._credits[row], self._trials[row]
        return credits + 1.0, trials + (trials.sum() + 1.0) / (credits.sum() + 1.0)


@compiled
def _learn(
    labels: NDArray[np.int64],
    rewards: Floats,
    credits: Floats,
    trials: Floats,
    recent: Floats,
    ranked: NDArray[np.int64],
    memory: float,
) -> None:
    for i in range(len(labels)):
        reward, failed = rewards[i], np.isnan(rewards[i])
        for row in (_IMPROVEMENTS, _ALL_OUTCOMES):
            credited = not failed and (row == _ALL_OUTCOMES or reward > 0.0)
            kept = 1.0 - 1.0 / (memory if credited else memory * _UNCREDITED_MEMORY_FACTOR)
            for label in range(credits.shape[1]):
                credit, trial = credits[row, label] * kept, trials[row, label] * kept
                credits[row, label] = credit if credit > _NEGLIGIBLE else 0.0
                trials[row, label] = trial if trial > _NEGLIGIBLE else 0.0
            trials[row, labels[i]] += _FAILURE_TRIALS if failed else 1.0
            if credited:
                rank = _rank(reward, recent[row, : min(ranked[row], _RANK_WINDOW)])
                credits[row, labels[i]] += 3.0 * rank * rank
                recent[row, ranked[row] % _RANK_WINDOW] = reward
                ranked[row] += 1


@compiled
def _rank(reward: float, others: Floats) -> float:
    """The mid-rank of a reward among itself and the others, as a share in (0, 1)."""
    halves = 1
    for other in others:
        halves += int(other < reward) + int(other <= reward)
    return halves / (2.0 * (len(others) + 1))
