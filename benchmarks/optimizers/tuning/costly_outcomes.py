"""Searches of about 200 outcomes, four at a time, as when each needs a model or a simulation.

No language model is run. Edits of differing skill, price and reliability stand in for its prompts.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.optimizers.problems import bbob
from benchmarks.optimizers.rivals import SuccessRule, UpperConfidence
from benchmarks.optimizers.task import Columns, Control, Floats, Ints, Task
from ratewise import Choice, Range

BATCH, OUTCOMES, JOBS, SEEDS = 4, 200, 40, 100
PROMPTS = {"prompt": Choice(["swap", "move", "sort-a-part", "hurry-a-late-job", "rewrite"])}
MODELS = {"small": (1, 1.0, 0.3), "medium": (4, 3.0, 0.1), "large": (10, 15.0, 0.03)}
"""The edits that each weighs before it answers, its price, and its chance of an invalid answer."""
BOTH = {"model": Choice(list(MODELS)), **PROMPTS}
STEP = Range(0.01, 5.0)


class Schedule:
    """Weighted tardiness on one machine."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._times, self._weights = rng.integers(1, 101, JOBS), rng.integers(1, 11, JOBS)
        self._due = rng.uniform(0.1, 0.7, JOBS) * self._times.sum()

    def penalties(self, order: Ints) -> Floats:
        return self._weights[order] * np.maximum(self._times[order].cumsum() - self._due[order], 0)

    def error(self, order: Ints) -> float:
        return self.penalties(order).sum()

    def edit(self, order: Ints, prompt: str) -> Ints:
        jobs, (i, j) = order.tolist(), (self._rng.random(2) * JOBS).astype(int)
        if prompt == "swap":
            jobs[i], jobs[j] = jobs[j], jobs[i]
        elif prompt == "move":
            jobs.insert(j, jobs.pop(i))
        elif prompt == "sort-a-part":
            jobs[i : i + 6] = sorted(jobs[i : i + 6], key=self._due.__getitem__)
        elif prompt == "hurry-a-late-job":
            late = np.argsort(-self.penalties(order))[i % 8]
            jobs.insert(j * late // JOBS, jobs.pop(late))
        else:
            return self._rng.permutation(order)
        return np.array(jobs)


def search_archive(
    control: Control,
    rng: np.random.Generator,
    problem: Schedule,
    answer: Callable[[Ints, Columns, int], Ints | None],
    money: float | None = None,
) -> float:
    """Parents come from the three best so far. An invalid answer is a failed outcome."""
    start = rng.permutation(JOBS)
    archive, left = [(problem.error(start), start)], money or OUTCOMES
    while left > 0:
        used = control.sample_parameters(BATCH)
        parents = [archive[i] for i in rng.integers(len(archive), size=BATCH)]
        children = [answer(order, used, i) for i, (_, order) in enumerate(parents)]
        errors = [np.nan if child is None else problem.error(child) for child in children]
        costs = [MODELS[model][1] for model in used["model"]] if money else None
        before = [error for error, _ in parents]
        control.report(used, parent_errors=before, child_errors=errors, costs=costs)
        left -= sum(costs) if costs else BATCH
        found = {e: child for e, child in zip(errors, children, strict=True) if child is not None}
        archive = sorted((dict(archive) | found).items())[:3]
    return archive[0][0]


def choose_prompts(control: Control, seed: int) -> float:
    rng = np.random.default_rng(seed)
    problem = Schedule(rng)

    def answer(order: Ints, used: Columns, i: int) -> Ints | None:
        return None if rng.random() < 0.15 else problem.edit(order, used["prompt"][i])

    return search_archive(control, rng, problem, answer)


def choose_models(control: Control, seed: int) -> float:
    """The budget buys 200 answers of the medium model."""
    rng = np.random.default_rng(seed)
    problem = Schedule(rng)

    def answer(order: Ints, used: Columns, i: int) -> Ints | None:
        drafts, _, failure = MODELS[used["model"][i]]
        edits = [problem.edit(order, used["prompt"][i]) for _ in range(drafts)]
        return None if rng.random() < failure else min(edits, key=problem.error)

    return search_archive(control, rng, problem, answer, money=OUTCOMES * MODELS["medium"][1])


def tune_simulation(control: Control, seed: int) -> float:
    """Hill climbing on six inputs, each result measured with 5% noise. The true error counts."""
    rng, errors_of = np.random.default_rng(seed), bbob(14, 6, seed)
    point = rng.uniform(-4, 4, (1, 6))
    error = errors_of(point)[0]
    for _ in range(OUTCOMES // BATCH):
        used = control.sample_parameters(BATCH)
        trials = point + used["step"][:, None] * rng.normal(size=(BATCH, 6))
        errors = errors_of(trials) * rng.lognormal(0, 0.05, BATCH)
        control.report(used, parent_errors=error, child_errors=errors)
        if errors.min() < error:
            point, error = trials[[errors.argmin()]], errors.min()
    return errors_of(point)[0]


TASKS = {
    "prompts": Task(
        run=choose_prompts,
        parameters=PROMPTS,
        budget=OUTCOMES,
        floor=1.0,
        customary={"prompt": "swap"},
        rule=("UCB1", lambda rng: UpperConfidence(PROMPTS)),
        seeds=SEEDS,
    ),
    "models-and-prompts": Task(
        run=choose_models,
        parameters=BOTH,
        floor=1.0,
        customary={"model": "medium", "prompt": "swap"},
        rule=("UCB1", lambda rng: UpperConfidence(BOTH)),
        seeds=SEEDS,
    ),
    "noisy-simulation": Task(
        run=tune_simulation,
        parameters={"step": STEP},
        kind="step-size",
        budget=OUTCOMES,
        floor=1e-8,
        customary={"step": 0.5},  # A twentieth of the box.
        far={"step": 0.05},
        rule=("one-fifth rule", lambda rng: SuccessRule("step", 0.5, STEP)),
        seeds=SEEDS,
    ),
}
