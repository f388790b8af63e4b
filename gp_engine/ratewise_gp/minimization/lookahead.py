"""LAMR-100, the oracle of Kumar et al. (GECCO 2022)."""

import copy
from collections.abc import Iterator

import numpy as np

from ratewise_gp.minimization.search import Floats, Search
from ratewise_gp.rates.fixed import FixedRate

HORIZON = 100
CANDIDATES = np.logspace(-3, 0, 10).tolist()


def lookahead_steps(search: Search, generations: int) -> Iterator[Floats]:
    """Every 100 generations, try each candidate on a copy of the run and go on with the best.

    The trials have random numbers of their own, so the run inherits their choice but not their
    luck. They take ten times the evaluations of the run itself.
    """
    for done in range(0, generations, HORIZON):
        horizon = min(HORIZON, generations - done)
        outlook = [_trial(search, rate, horizon) for rate in CANDIDATES]
        yield from search.steps(FixedRate(CANDIDATES[int(np.argmin(outlook))]), horizon)


def _trial(search: Search, rate: float, generations: int) -> float:
    trial = copy.copy(search)
    (trial.rng,) = search.rng.spawn(1)
    source = FixedRate(rate)
    for _ in range(generations):
        trial.step(source)
    return trial.best_error
