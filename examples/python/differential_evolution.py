"""Differential evolution, with the textbook F, CR and strategy and then with Ratewise.

Usage: python differential_evolution.py [HOST:PORT]
Without an address, the service runs inside this process.
"""

import sys

import numpy as np

import ratewise
import ratewise_service

DIMENSIONS, POPULATION, GENERATIONS = 30, 100, 500
UNIT = ratewise.Range(0.0, 1.0, scale="linear")
STRATEGIES = ["rand/1", "best/1", "current-to-best/1", "rand/2"]
TEXTBOOK = {"F": 0.5, "CR": 0.9, "strategy": "rand/1"}


def create_experiment(client, seed):
    return client.experiment(
        kind="step-size",
        parameters={"F": UNIT, "CR": UNIT, "strategy": ratewise.Choice(STRATEGIES)},
        round_size=POPULATION,
        budget=POPULATION * GENERATIONS,
        seed=seed,
    )


def make_trials(points, errors, settings, random):
    """Return a trial for each point. A setting is one value for all, or one value for each."""
    f, cr, strategy = (np.reshape(settings[name], (-1, 1)) for name in ("F", "CR", "strategy"))
    others = random.random((POPULATION, POPULATION)) + np.eye(POPULATION)
    a, b, c, d, e = points[others.argsort()[:, :5].T]
    best = points[errors.argmin()]
    bases = [a, best, points + f * (best - points), a + f * (d - e)]
    mutants = np.select([strategy == name for name in STRATEGIES], bases) + f * (b - c)
    crossed = random.random(points.shape) < cr
    crossed[np.arange(POPULATION), random.integers(DIMENSIONS, size=POPULATION)] = True
    return np.where(crossed, mutants, points)


def evolve(function, low, high, seed, settings=lambda random: TEXTBOOK, experiment=None):
    """Return the lowest error found between the bounds."""
    random = np.random.default_rng(seed)
    points = random.uniform(low, high, (POPULATION, DIMENSIONS))
    errors = function(points)
    for _ in range(GENERATIONS):
        used = experiment.sample_parameters(POPULATION) if experiment else settings(random)
        trials = make_trials(points, errors, used, random)
        trials = np.where((low <= trials) & (trials <= high), trials, points)
        trial_errors = function(trials)
        if experiment:
            moved = np.linalg.norm(trials - points, axis=1)
            experiment.report(
                used, parent_errors=errors, child_errors=trial_errors, distances=moved
            )
        kept = trial_errors <= errors
        points[kept], errors[kept] = trials[kept], trial_errors[kept]
    return errors.min()


def rastrigin(points):
    return (points**2 + 10 - 10 * np.cos(2 * np.pi * points)).sum(axis=1)


if __name__ == "__main__":
    with ratewise.connect(sys.argv[1]) if sys.argv[1:] else ratewise_service.embedded() as client:
        experiment = create_experiment(client, seed=0)
        print("error with F=0.5, CR=0.9, rand/1:", evolve(rastrigin, -5.12, 5.12, seed=0))
        print("error with Ratewise:", evolve(rastrigin, -5.12, 5.12, seed=0, experiment=experiment))
