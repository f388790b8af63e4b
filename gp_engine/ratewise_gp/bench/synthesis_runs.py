"""Running one job on a file of examples."""

import json
import math
import time

from ratewise import Client
from ratewise_gp.bench.example_files import tests_of
from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.records import Record, curve, rounded
from ratewise_gp.evolution.loop import Generation
from ratewise_gp.rates.schemes import typical_rate
from ratewise_gp.synthesis.api import synthesize
from ratewise_gp.synthesis.typed_runs import SECONDS

_CURVE_GENERATIONS = 10_000  # if the run has no limit of generations


class Budget:
    """Ends a search when it has used its CPU time or its executions, and notes its course.

    The clock starts with the first generation, so compiling does not count.
    """

    def __init__(self, seconds: float | None, executions: int | None = None) -> None:
        self._seconds, self._most = seconds or math.inf, executions or math.inf
        self._began, self.executions = 0.0, 0
        self.series: dict[str, list[float]] = {"error": [], "rate": []}

    @property
    def seconds(self) -> float:
        return round(time.process_time() - self._began, 2)

    def __call__(self, now: Generation) -> bool:
        self._began, self.executions = self._began or time.process_time(), now.executions
        self.series["error"].append(now.best_error)
        self.series["rate"].append(typical_rate(now.rates) if now.number else math.nan)
        return self.seconds >= self._seconds or self.executions >= self._most


def synthesize_job(job: Job, client: Client | None, experiment: str) -> Record:
    has_limit = job.generations or job.max_executions
    budget = Budget(job.max_seconds or (None if has_limit else SECONDS), job.max_executions)
    found = synthesize(
        job.problem,
        test=tests_of(job.problem),
        constants=json.loads(job.constants or "[]"),
        generations=job.generations,
        max_seconds=math.inf,
        population=job.population,
        selection=job.selection,
        rates=job.scheme,
        client=client,
        experiment=experiment,
        seed=job.seed,
        threads=1,
        _until=budget,
    )
    if found.interrupted:
        raise KeyboardInterrupt
    limit = job.generations or _CURVE_GENERATIONS
    return Record(
        job=job,
        limit=limit,
        generations=found.generations,
        seconds=budget.seconds,
        best_error=rounded(found.best_error, 6),
        train_solved=found.train_right == found.train_cases,
        solved=found.solved,
        executions=budget.executions,
        curves={name: curve(values, limit) for name, values in budget.series.items()},
    )
