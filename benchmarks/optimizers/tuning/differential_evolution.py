"""Differential evolution with binomial crossover, on BBOB functions in 10 dimensions."""

from functools import partial

import numpy as np

from benchmarks.bbob.rules import Jade
from benchmarks.optimizers.problems import BOUND, bbob
from benchmarks.optimizers.rivals import Rival
from benchmarks.optimizers.task import Columns, Control, Floats, Task
from ratewise import Choice, Range

POPULATION, GENERATIONS, DIMENSIONS = 40, 150, 10
STRATEGIES = ["rand/1", "best/1", "current-to-pbest/1"]
UNIT = Range(0.0, 1.0, "linear")


class JadeRule(Rival):
    """JADE's F and CR, and its strategy if that is left open."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rule, self._rng = Jade(), rng

    def sample_parameters(self, count: int = 1) -> Columns:
        return dict(zip(("F", "CR"), self._rule.sample(count, self._rng), strict=True))

    def learn(self, used: Columns, gains: Floats) -> None:
        self._rule.learn([used["F"], used["CR"]], np.array([gains, 0 * gains]), None)


def evolve(function: int, strategy: str, control: Control, seed: int) -> float:
    rng, errors_of = np.random.default_rng(seed), bbob(function, DIMENSIONS, seed)
    points = rng.uniform(-BOUND, BOUND, (POPULATION, DIMENSIONS))
    errors, own = errors_of(points), np.arange(POPULATION)
    for _ in range(GENERATIONS):
        used = control.sample_parameters(POPULATION)
        f, chosen = used["F"][:, None], np.reshape(used.get("strategy", strategy), (-1, 1))
        others = rng.random((POPULATION, POPULATION)) + np.eye(POPULATION)
        a, b, c = points[others.argsort()[:, :3].T]
        ranking = errors.argsort()
        good = points[ranking[rng.integers(POPULATION // 10, size=POPULATION)]]
        bases = np.where(chosen == "best/1", points[ranking[0]], points + f * (good - points))
        mutants = np.where(chosen == "rand/1", a, bases) + f * (b - c)
        mutants = np.where(abs(mutants) > BOUND, (points + BOUND * np.sign(mutants)) / 2, mutants)
        crossed = rng.random(points.shape) < used["CR"][:, None]
        crossed[own, rng.integers(DIMENSIONS, size=POPULATION)] = True
        trials = np.where(crossed, mutants, points)
        trial_errors, moved = errors_of(trials), np.linalg.norm(trials - points, axis=1)
        control.report(used, parent_errors=errors, child_errors=trial_errors, distances=moved)
        kept = trial_errors <= errors
        points[kept], errors[kept] = trials[kept], trial_errors[kept]
    return errors.min()


def _task(function: int, strategy: str | None, *, far: bool = True) -> Task:
    """Without a strategy, that is chosen too."""
    textbook = {"F": 0.5, "CR": 0.9} | ({} if strategy else {"strategy": "rand/1"})
    return Task(
        run=partial(evolve, function, strategy or "current-to-pbest/1"),
        parameters={"F": UNIT, "CR": UNIT} | ({} if strategy else {"strategy": Choice(STRATEGIES)}),
        kind="step-size",
        budget=POPULATION * GENERATIONS,
        floor=1e-8,
        customary=textbook,
        far=textbook | {"F": 0.05} if far else None,
        rule=("JADE", JadeRule),
    )


TASKS = {
    "separable-rastrigin": _task(3, "rand/1", far=False),  # A tenth of F or CR does better here.
    "rosenbrock": _task(8, "current-to-pbest/1"),
    "rotated-ellipsoid-strategies": _task(10, None),
}
