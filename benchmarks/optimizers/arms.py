"""The ways to choose a task's settings that are compared."""

import functools
import itertools
from dataclasses import replace

import numpy as np

import ratewise
import ratewise_service
from benchmarks.optimizers.rivals import Fixed, Uniform, at
from benchmarks.optimizers.task import Setting, Task

RIVALS = ("uniform", "rule", "customary", "best-fixed", "far-fixed")
RATEWISE = ("ratewise", "ratewise-initial", "ratewise-far")

_GRID_SEEDS = range(1000, 1012)
_POINTS = {1: 9, 2: 4, 3: 3}
"""Of the grid along each range, by the number of parameters."""


def has_arm(task: Task, arm: str) -> bool:
    needs = {
        "rule": task.rule,
        "customary": task.customary,
        "ratewise-initial": task.customary,
        "far-fixed": task.far,
        "ratewise-far": task.far,
    }
    return bool(needs.get(arm, True))


def setting_of(task: Task, arm: str) -> Setting | None:
    """The values that an arm keeps fixed, or gives as `initial`."""
    if arm == "best-fixed":
        return _best_fixed(task)
    if arm in ("customary", "ratewise-initial"):
        return task.customary
    return task.far if arm in ("far-fixed", "ratewise-far") else None


def run(task: Task, arm: str, setting: Setting | None, seed: int) -> float:
    """Return the final error of one run."""
    if arm in task.own_arms:
        return task.own_arms[arm](seed)
    if arm in RATEWISE:
        parameters = {
            name: replace(domain, initial=setting[name]) if setting else domain
            for name, domain in task.parameters.items()
        }
        experiment = _service().experiment(
            kind=task.kind, parameters=parameters, budget=task.budget, seed=seed
        )
        error = task.run(experiment, seed)
        experiment.delete()
        return error
    if setting:
        return task.run(Fixed(setting), seed)
    rng = np.random.default_rng([seed, 1])  # Not the stream of the task itself.
    return task.run(task.rule[1](rng) if arm == "rule" else Uniform(task.parameters, rng), seed)


def _best_fixed(task: Task) -> Setting:
    """Race a grid and the customary value on seeds of their own, halving the field twice."""
    columns = []
    for domain in task.parameters.values():
        if isinstance(domain, ratewise.Choice):
            columns.append(domain.labels)
        else:
            points = _POINTS[len(task.parameters)]
            columns.append(
                [float(f"{x:.3g}") for x in at(domain, (np.arange(points) + 0.5) / points)]
            )
    grid = [dict(zip(task.parameters, row, strict=True)) for row in itertools.product(*columns)]
    if task.customary and task.customary not in grid:
        grid.append(dict(task.customary))
    field = [(setting, []) for setting in grid]
    for seeds in (_GRID_SEEDS[:2], _GRID_SEEDS[2:5], _GRID_SEEDS[5:]):
        for setting, errors in field:
            errors += [task.run(Fixed(setting), seed) for seed in seeds]
        field.sort(key=lambda entry: task.measure(entry[1]).mean())
        field = field[: max(len(field) // 2, 2)]
    return field[0][0]


@functools.cache
def _service() -> ratewise.Client:
    return ratewise_service.embedded()
