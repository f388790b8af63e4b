"""The stages of a search for formulas, in the order in which they run."""

import contextlib
import time
from dataclasses import dataclass, replace

import numpy as np

from ratewise_gp._arrays import Words
from ratewise_gp.evolution.loop import Result
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.regression import outliers
from ratewise_gp.regression.curves.search import enter_curves
from ratewise_gp.regression.direct.search import search_directly
from ratewise_gp.regression.evolving import Evolution
from ratewise_gp.regression.judging.fitting import Fit
from ratewise_gp.regression.judging.front import Contest, Front
from ratewise_gp.regression.rows import Rows
from ratewise_gp.regression.task import JUDGED_ROWS, Task
from ratewise_gp.solving import Run

_SETTINGS = Settings(population=300, simplification_steps=0)  # `finish` simplifies


@dataclass(frozen=True)
class Outcome:
    """`task` and `held` have the rows that are left. `outliers` are places among all there were."""

    task: Task
    train: Rows
    held: Rows
    outliers: Words
    front: Front
    evolution: Evolution
    evolved: Result


def search(
    task: Task, train: Rows, held: Rows, run: Run, deadline: float, *, keeps_outliers: bool
) -> Outcome:
    """Let each stage enter formulas in one contest, and return its front.

    The task has the training rows, and perhaps after them those held out. Once `time.monotonic`
    has passed the deadline, no stage looks further than it must.
    """
    contests: dict[bytes, Contest] = {}

    def contest_of(task: Task) -> Contest:
        sample = task.sample.first(JUDGED_ROWS)
        return contests.setdefault(sample.target.tobytes(), Contest(sample))

    def explore(task: Task) -> Fit:
        if (contest := contest_of(task)).is_empty:
            search_directly(contest, deadline)
            enter_curves(contest, task.near_zero, deadline)
        return contest.best

    wild, interrupted = np.empty(0, np.int64), True
    with contextlib.suppress(KeyboardInterrupt), np.errstate(all="ignore"):
        best, rows, count = explore(task), train.joined(held), len(train.target)
        if not keeps_outliers:
            wild = outliers.find(task, rows, best, lambda others: explore(task.on(others)))
        if len(wild):
            kept = np.delete(np.arange(len(rows.target)), wild)
            train, held = rows.taken(kept[kept < count]), rows.taken(kept[kept >= count])
            task = task.on(train if len(task.rows.target) == count else rows.taken(kept))
            explore(task)
        interrupted = False
    contest = contest_of(task)
    evolution = Evolution(task, contest)
    evolved = run.evolve(
        evolution.formulas,
        _SETTINGS,
        evolution.shown,
        until=lambda now: evolution.watch(now) or interrupted or time.monotonic() >= deadline,
        breeding=evolution.breeding(),
    )
    with np.errstate(all="ignore"):
        evolution.enter_best(evolved.genome)
        front = contest.front(task.sample, len(train.target))
    evolved = replace(evolved, interrupted=evolved.interrupted or interrupted)
    return Outcome(task, train, held, wild, front, evolution, evolved)
