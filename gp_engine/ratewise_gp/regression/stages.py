"""The stages of a search for formulas, in the order in which they run."""

from dataclasses import dataclass, replace

import numpy as np

from ratewise_gp.evolution.loop import Result
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.regression.direct.search import search_directly
from ratewise_gp.regression.evolving import Evolution
from ratewise_gp.regression.judging.front import Contest, Front
from ratewise_gp.regression.task import JUDGED_ROWS, Task
from ratewise_gp.solving import Run

_SETTINGS = Settings(population=300, simplification_steps=0)  # `finish` simplifies


@dataclass(frozen=True)
class Outcome:
    front: Front
    evolution: Evolution
    evolved: Result


def search(task: Task, run: Run, deadline: float) -> Outcome:
    """Let each stage enter formulas in one contest, and return its front.

    Once `time.monotonic` has passed the deadline, no stage looks further than it must.
    """
    contest, interrupted = Contest(task.sample.first(JUDGED_ROWS)), False
    try:
        with np.errstate(all="ignore"):
            search_directly(contest, deadline)
    except KeyboardInterrupt:
        interrupted = True
    evolution = Evolution(task, contest)
    evolved = run.evolve(
        evolution.formulas,
        _SETTINGS,
        evolution.shown,
        until=lambda now: evolution.watch(now) or interrupted,
    )
    with np.errstate(all="ignore"):
        evolution.enter_best(evolved.genome)
        front = contest.front(task.sample)
    evolved = replace(evolved, interrupted=evolved.interrupted or interrupted)
    return Outcome(front, evolution, evolved)
