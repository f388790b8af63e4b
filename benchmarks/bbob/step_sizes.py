"""Two evolution strategies with one step size, set by their own rules or by Ratewise."""

import math

import numpy as np

from benchmarks.bbob.problem import Problem
from benchmarks.bbob.rules import Learned
from ratewise.v1 import experiment_pb2 as pb

CLIMBING_BUDGET, RECOMBINING_BUDGET = 2000, 6000
_CHILDREN, _PARENTS = 20, 10
_FIRST_STEP = 2.0
_START = 4.0
"""The first point is uniform within this of the origin."""


def climb(problem: Problem, *, ratewise: bool) -> None:
    """A (1+1) strategy. The one-fifth rule is that of Kern et al. (2004)."""
    rng = np.random.default_rng(problem.seed)
    point = rng.uniform(-_START, _START, (1, problem.dimensions))
    error, step = problem(point), np.array([_FIRST_STEP])
    rule = _learned(1, problem.budget) if ratewise else None
    while not problem.finished:
        if rule:
            (step,) = rule.sample(1, rng)
        child = point + step * rng.standard_normal(problem.dimensions)
        child_error = problem(child)
        kept = child_error[0] <= error[0]
        if rule:
            rule.learn([step], np.array([error, child_error]), None)
        else:
            step = step * math.exp(1 / 3 if kept else -1 / 12)
        if kept:
            point, error = child, child_error


def recombine(problem: Problem, *, ratewise: bool) -> None:
    """A (10/10, 20) strategy with the weights, and the cumulative step-size rule, of CMA-ES.

    Ratewise compares each child with the mean that it came from, which costs it an evaluation.
    """
    rng, n = np.random.default_rng(problem.seed), problem.dimensions
    weights = np.log((_PARENTS + 0.5) / np.arange(1, _PARENTS + 1))
    weights /= weights.sum()
    mu_eff = 1 / (weights @ weights)
    rate = (mu_eff + 2) / (n + mu_eff + 5)
    damping = 1 + rate + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
    expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
    mean, path = rng.uniform(-_START, _START, (1, n)), np.zeros(n)
    steps = np.full(_CHILDREN, _FIRST_STEP)
    rule = _learned(_CHILDREN, problem.budget * _CHILDREN // (_CHILDREN + 1)) if ratewise else None
    while not problem.finished:
        if rule:
            (steps,) = rule.sample(_CHILDREN, rng)
        noise = rng.standard_normal((_CHILDREN, n))
        children = mean + steps[:, None] * noise
        errors = problem(children)
        best = errors.argsort()[:_PARENTS]
        if rule:
            rule.learn([steps], np.array(np.broadcast_arrays(problem(mean), errors)), None)
        else:
            shift = math.sqrt(rate * (2 - rate) * mu_eff) * (weights @ noise[best])
            path = (1 - rate) * path + shift
            steps = steps * math.exp(rate / damping * (np.linalg.norm(path) / expected_length - 1))
        mean = (weights @ children[best])[None]


def _learned(round_size: int, budget: int) -> Learned:
    """Start at the same step as the rules, on the default range."""
    settings = pb.Settings(kind=pb.KIND_STEP_SIZE, round_size=round_size, budget=budget)
    settings.parameters.add(range=pb.Range(initial=_FIRST_STEP))
    return Learned(settings)
