"""Running one job on the Push engine."""

import math
import time
from collections import defaultdict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ratewise import Client
from ratewise_gp.bench.jobs import LANDSCAPE, UNBUDGETED, Job
from ratewise_gp.bench.records import Record, curve, marks, rounded
from ratewise_gp.evolution.loop import Generation, evolve
from ratewise_gp.evolution.settings import Settings
from ratewise_gp.problems.catalog import load
from ratewise_gp.push.representation import PushPrograms
from ratewise_gp.rates.schemes import rate_source, typical_rate

PROBED_RATES = (0.01, 0.03, 0.1, 0.3, 1.0)
PROBE_CHILDREN = 1000
PROBE_WINDOW = 100


def evolve_job(job: Job, client: Client | None, experiment: str) -> Record:
    began = time.process_time()
    defaults = Settings()
    limit = defaults.generations if job.generations is None else job.generations
    population = job.population or defaults.population
    source = rate_source(
        {LANDSCAPE: "0.1", UNBUDGETED: "auto"}.get(job.scheme, job.scheme),
        kind="mutation-rate",
        population=population,
        children=population,
        generations=None if job.scheme == UNBUDGETED else limit,
        seed=job.seed,
        client=client,
        experiment=experiment,
    )
    series: dict[str, list[float]] = defaultdict(list)
    # Only the marks are kept, so only they are worth 5,000 extra children.
    probed = set(marks(limit).tolist())

    def note(generation: Generation) -> None:
        series["error"].append(generation.best_error)
        series["rate"].append(typical_rate(generation.rates) if generation.number else math.nan)
        if job.scheme == LANDSCAPE:
            for rate in PROBED_RATES:
                wanted = generation.number in probed
                mean, maximum = _probe(generation, rate) if wanted else (math.nan, math.nan)
                series[f"mean {rate}"].append(mean)
                series[f"maximum {rate}"].append(maximum)

    settings = Settings(
        population=population, generations=limit, selection=job.selection, threads=1
    )
    programs = PushPrograms(load(job.problem, job.seed))
    result = evolve(programs, source, settings, seed=job.seed, on_generation=note)
    if result.interrupted:
        raise KeyboardInterrupt
    return Record(
        job=job,
        limit=limit,
        generations=result.generations,
        seconds=round(time.process_time() - began, 2),
        best_error=rounded(result.best_error, 6),
        train_solved=bool(result.train_solved),
        solved=bool(result.solved),
        curves={name: curve(values, limit) for name, values in series.items()},
    )


def _probe(generation: Generation, rate: float) -> tuple[float, float]:
    """The mean reward of a rate, and the mean of its maximum over a sliding window."""
    rewards = generation.probe(rate, PROBE_CHILDREN)
    maxima = np.nanmax(sliding_window_view(rewards, PROBE_WINDOW), axis=1)
    return float(np.nanmean(rewards)), float(maxima.mean())
