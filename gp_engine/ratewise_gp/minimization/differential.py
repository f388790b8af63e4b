"""Differential evolution in a box: current-to-pbest/1/bin with an archive, as in JADE."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ratewise import Client, Range, rewards_from_errors
from ratewise_gp._arrays import Floats
from ratewise_gp.minimization.search import errors_of
from ratewise_gp.rates import RateSource
from ratewise_gp.rates.schemes import typical_rate
from ratewise_gp.rates.service import ServiceRates

SMALLEST_POPULATION = 4
_ELITE_SHARE = 10
"""A trial moves towards one of the best tenth."""
_PARAMETERS = dict.fromkeys(("F", "CR"), Range(0, 1, scale="linear"))


class BoxSearch:
    """A population within bounds. A point whose value is not finite has failed, and ranks last."""

    def __init__(
        self,
        evaluate: Callable[[Floats], Floats],
        bounds: Floats,
        start: Floats | None,
        size: int,
        seed: int | None,
    ) -> None:
        """`bounds` has a row of low and high for each dimension. `start` joins the population."""
        self._evaluate, self._rng = evaluate, np.random.default_rng(seed)
        self._low, self._high = bounds.T
        self.points = self._clip(self._rng.uniform(self._low, self._high, (size, len(bounds))))
        if start is not None:
            self.points[0] = start
        self.errors = errors_of(evaluate, self.points)
        self._archive = np.empty((0, len(bounds)))
        """Parents that were replaced. They keep differences wide as the population contracts."""
        self._widths = np.where(self._high > self._low, self._high - self._low, 1.0)

    def steps(self, source: RateSource, generations: int) -> Iterator[float]:
        """Advance a generation at a time, and yield the typical largest change in a trial."""
        size = len(self.points)
        members = np.arange(size)
        for _ in range(generations):
            columns = source.sample(members)
            trials = self._trials(columns["F"], columns["CR"])
            errors = errors_of(self._evaluate, trials)
            steps = trials - self.points
            source.report(
                rewards_from_errors(self.errors, errors, error_scale=0),
                np.linalg.norm(steps / self._widths, axis=1),
                np.array([self.errors, errors]),
            )
            archive = np.concatenate([self._archive, self.points[errors < self.errors]])
            self._archive = archive[self._rng.permutation(len(archive))[:size]]
            kept = errors <= self.errors
            self.points[kept], self.errors[kept] = trials[kept], errors[kept]
            source.advance(members + size * kept)
            lengths = np.abs(steps).max(axis=1)
            yield typical_rate(lengths[lengths > 0]) if lengths.any() else np.nan

    def _trials(self, f: Floats, cr: Floats) -> Floats:
        """Cross each point x with the mutant x + F (pbest - x) + F (a - b)."""
        points, rng, (size, dimensions) = self.points, self._rng, self.points.shape
        members = np.arange(size)
        sound = int(np.isfinite(self.errors).sum()) or size
        elite = self.errors.argsort(kind="stable")[: min(max(2, size // _ELITE_SHARE), sound)]
        pool = np.concatenate([points, self._archive])
        # Three different points: x, a from the population, and b from it or the archive.
        a, b = rng.integers(size - 1, size=size), rng.integers(len(pool) - 2, size=size)
        a += a >= members
        b += b >= np.minimum(a, members)
        b += b >= np.maximum(a, members)
        pbest, scale = points[rng.choice(elite, size)], f[:, None]
        with np.errstate(over="ignore"):
            mutants = points + scale * (pbest - points) + scale * (points[a] - pool[b])
        # A coordinate that would leave the box goes half way to its bound.
        inside = self._clip(mutants)
        mutants = np.where(inside == mutants, mutants, points + (inside - points) / 2)
        crossed = rng.random(points.shape) < cr[:, None]
        crossed[members, rng.integers(dimensions, size=size)] = True
        return np.where(crossed, mutants, points)

    def _clip(self, points: Floats) -> Floats:
        clipped: Floats = np.clip(points, self._low, self._high)
        return clipped


def f_and_cr(
    client: Client,
    controller: str,
    size: int,
    generations: int,
    seed: int | None,
    experiment: str | None,
) -> RateSource:
    """Make the source of a run's F and CR, which are both free from 0 to 1."""
    join = partial(
        client.experiment,
        kind="step-size",
        parameters=_PARAMETERS,
        controller="paper" if controller == "paper" else "auto",
        round_size=size,
        budget=size * generations or None,
        seed=seed,
    )
    return ServiceRates(join, experiment, list(_PARAMETERS))
