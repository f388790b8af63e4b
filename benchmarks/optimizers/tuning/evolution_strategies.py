"""Evolution strategies with one step size, with plus and with comma selection."""

from functools import partial

import numpy as np

from benchmarks.optimizers.problems import bbob
from benchmarks.optimizers.rivals import Rival, SuccessRule
from benchmarks.optimizers.task import Columns, Control, Floats, Task
from ratewise import Range

STEP = Range(1e-9, 10.0)
FIRST_STEP = 2.0
"""Where the rules start: a fifth of the box."""


class SelfAdaptation(Rival):
    """Draws log-normal steps around the geometric mean of those that made the best children."""

    def __init__(self, parents: int, dimensions: int, rng: np.random.Generator) -> None:
        self._parents, self._spread, self._rng = parents, dimensions**-0.5, rng
        self._step = FIRST_STEP

    def sample_parameters(self, count: int = 1) -> Columns:
        return {"step": self._step * self._rng.lognormal(0, self._spread, count)}

    def learn(self, used: Columns, gains: Floats) -> None:
        self._step = np.exp(np.log(used["step"][np.argsort(-gains)[: self._parents]]).mean())


def evolve(
    function: int,
    dimensions: int,
    parents: int,
    children: int,
    generations: int,
    plus: bool,
    control: Control,
    seed: int,
) -> float:
    """The next point is the mean of the best `parents`. With `plus`, it must be no worse."""
    rng, errors_of = np.random.default_rng(seed), bbob(function, dimensions, seed)
    point = rng.uniform(-4, 4, (1, dimensions))
    best = error = errors_of(point)[0]
    for _ in range(generations):
        used = control.sample_parameters(children)
        trials = point + used["step"][:, None] * rng.normal(size=(children, dimensions))
        errors = errors_of(trials)
        control.report(used, parent_errors=error, child_errors=errors)
        if not plus or errors.min() <= error:
            point = trials[errors.argsort()[:parents]].mean(axis=0, keepdims=True)
            error = errors_of(point)[0] if parents > 1 else errors.min()
        best = min(best, error, errors.min())
    return best


def _task(
    function: int, dimensions: int, shape: tuple[int, int, int], *, plus: bool, far: float
) -> Task:
    parents, children, generations = shape
    rule = "self-adaptation", partial(SelfAdaptation, parents, dimensions)
    if children == 1:
        rule = "one-fifth rule", lambda rng: SuccessRule("step", FIRST_STEP, STEP)
    return Task(
        run=partial(evolve, function, dimensions, *shape, plus),
        parameters={"step": STEP},
        kind="step-size",
        budget=children * generations,
        floor=1e-12,
        customary={"step": 0.1},  # A hundredth of the box.
        far={"step": far},
        rule=rule,
    )


TASKS = {
    "1+1-sphere": _task(1, 8, (1, 1, 500), plus=True, far=1.0),
    "1+10-attractive-sector": _task(6, 10, (1, 10, 200), plus=True, far=0.01),
    "1,10-different-powers": _task(14, 10, (1, 10, 200), plus=False, far=1.0),
    "5,20-schaffer": _task(17, 10, (5, 20, 150), plus=False, far=0.01),
}
