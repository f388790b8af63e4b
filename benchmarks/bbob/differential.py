"""The one loop of differential evolution in which all rules for F and CR are compared."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from benchmarks.bbob.problem import HIGH, LOW, Problem
from benchmarks.bbob.rules import Learned, Rule
from ratewise.v1 import experiment_pb2 as pb
from ratewise_service.controllers.base import Floats

POPULATION, GENERATIONS = 60, 300
BUDGET = POPULATION * (GENERATIONS + 1)
STRATEGIES = ("current-to-pbest/1", "rand/1", "best/1", "current-to-rand/1")
_ELITE = POPULATION // 10
_OWN = np.arange(POPULATION)


def learned(*, lowest_f: float = 0.0, log_f: bool = False, strategies: int = 1) -> Learned:
    """Tune F and CR up to 1, and choose among that many of the strategies."""
    settings = pb.Settings(kind=pb.KIND_STEP_SIZE, round_size=POPULATION, budget=BUDGET)
    scale = pb.SCALE_LOG if log_f else pb.SCALE_LINEAR
    settings.parameters.add(name="F", range=pb.Range(low=lowest_f, high=1, scale=scale))
    settings.parameters.add(name="CR", range=pb.Range(low=0, high=1, scale=pb.SCALE_LINEAR))
    if strategies > 1:
        settings.parameters.add(name="strategy", choice=pb.Choice(labels=STRATEGIES[:strategies]))
    return Learned(settings)


def evolve(
    problem: Problem, rule: Rule, *, strategy: int = 0, distances: bool = True, delay: int = 0
) -> None:
    """Run to the end of the problem. A third column from the rule overrides `strategy`.

    The rule hears of each generation `delay` generations late.
    """
    rng = np.random.default_rng(problem.seed)
    points = rng.uniform(LOW, HIGH, (POPULATION, problem.dimensions))
    errors = problem(points)
    reports: deque[tuple[Sequence[Floats], Floats, Floats | None]] = deque()
    while not problem.finished:
        columns = rule.sample(POPULATION, rng)
        f, cr, *chosen = columns
        trials = _trials(points, errors, f, cr, chosen[0].astype(int) if chosen else strategy, rng)
        trial_errors = problem(trials)
        moved = np.linalg.norm(trials - points, axis=1) if distances else None
        reports.append((columns, np.array([errors, trial_errors]), moved))
        if len(reports) > delay:
            rule.learn(*reports.popleft())
        kept = trial_errors <= errors
        points[kept], errors[kept] = trials[kept], trial_errors[kept]


def _trials(
    points: Floats,
    errors: Floats,
    f: Floats,
    cr: Floats,
    strategy: np.ndarray | int,
    rng: np.random.Generator,
) -> Floats:
    """Cross points with base + F (guide - base + a - b), whose base and guide the strategy picks.

    A coordinate beyond a bound goes half way from the parent to that bound.
    """
    sizes = [[POPULATION - 1], [POPULATION - 2], [POPULATION - 3], [_ELITE], [points.shape[1]]]
    a, b, c, rank, always_crossed = (rng.random((5, POPULATION)) * sizes).astype(int)
    # Three different offsets from each point's own place.
    b += b >= a
    c += c >= np.minimum(a, b)
    c += c >= np.maximum(a, b)
    a, b, c = (_OWN + 1 + np.array([a, b, c])) % POPULATION
    ranking = errors.argsort()
    best = np.full(POPULATION, ranking[0])
    choices = np.array([[_OWN, c, best, _OWN], [ranking[rank], c, best, c]])
    base, guide = points[choices[:, strategy, _OWN]]
    mutants = base + f[:, None] * (guide - base + points[a] - points[b])
    inside = np.minimum(np.maximum(mutants, LOW), HIGH)
    mutants = np.where(inside == mutants, mutants, (points + inside) / 2)
    crossed = rng.random(points.shape) < cr[:, None]
    crossed[_OWN, always_crossed] = True
    return np.where(crossed, mutants, points)
