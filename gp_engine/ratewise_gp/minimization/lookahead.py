"""LAMR-100, the oracle of Kumar et al. (GECCO 2022)."""

import copy
from collections.abc import Iterator

import numpy as np

from ratewise_gp._arrays import Floats
from ratewise_gp.minimization.search import GaussianSearch
from ratewise_gp.rates.fixed import FixedRate

HORIZON = 100
CANDIDATES: list[float] = np.logspace(-3, 0, 10).tolist()


def lookahead_steps(search: GaussianSearch, generations: int) -> Iterator[Floats]:
    """Every 100 generations, try each candidate on a copy of the run and go on with the best.

    The trials take ten times the evaluations of the run itself.
    """
    for done in range(0, generations, HORIZON):
        horizon = min(HORIZON, generations - done)
        yield from search.steps(FixedRate(_best_rate(search, horizon)), horizon)


def _best_rate(search: GaussianSearch, generations: int) -> float:
    """The trials share random numbers, but not with the run, which would inherit their luck."""
    trials = {rate: copy.copy(search) for rate in CANDIDATES}
    (rng,) = search.rng.spawn(1)
    for _ in range(generations):
        ranks, noise = search.draw(rng)
        for rate, trial in trials.items():
            trial.breed(ranks, noise * rate)
    return min(trials, key=lambda rate: trials[rate].best_error)
