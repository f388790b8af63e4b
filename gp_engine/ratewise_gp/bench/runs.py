"""Running one job."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

import numpy as np

from ratewise import Client, NotFoundError
from ratewise_gp._arrays import Floats
from ratewise_gp.bench.jobs import UNBUDGETED, FunctionVariant, Job, function_variant, is_file
from ratewise_gp.bench.records import Record, curve, rounded
from ratewise_gp.minimization.api import POPULATION, steps_under
from ratewise_gp.minimization.search import GaussianSearch
from ratewise_gp.rates.schemes import Scheme, parse_scheme, typical_rate


def run_job(job: Job, client: Client | None) -> Record:
    """Run a job on one thread. It gives what the same single run on the command line gives."""
    with _scratch_experiment(client) as experiment:
        if variant := function_variant(job.problem):
            return _minimize(job, variant, client, experiment)
        # Late, so that a bench of test functions does without Numba.
        from ratewise_gp.bench.push_runs import evolve_job
        from ratewise_gp.bench.synthesis_runs import synthesize_job

        return (synthesize_job if is_file(job.problem) else evolve_job)(job, client, experiment)


def minimization_record(job: Job, limit: int, history: Iterable[tuple[float, float]]) -> Record:
    """Run through the best value and the rate of each generation, from 0 to `limit`."""
    began = time.process_time()
    errors, rates = zip(*history, strict=True)
    return Record(
        job=job,
        limit=limit,
        generations=limit,
        seconds=round(time.process_time() - began, 2),
        best_error=rounded(errors[-1], 6),
        curves={"error": curve(errors, limit), "rate": curve(rates, limit)},
    )


def history_of(search: GaussianSearch, steps: Iterable[Floats]) -> Iterator[tuple[float, float]]:
    yield search.best_error, math.nan
    for rates in steps:
        yield search.best_error, typical_rate(rates)


def _minimize(job: Job, variant: FunctionVariant, client: Client | None, experiment: str) -> Record:
    function = variant.function()
    limit = function.generations if job.generations is None else job.generations
    start, children = np.zeros(variant.dimensions), job.population or POPULATION
    search = GaussianSearch.around(function.evaluate, start, function.spread, children, job.seed)
    budgeted = job.scheme != UNBUDGETED
    scheme: Scheme = parse_scheme(job.scheme) if budgeted else "auto"
    steps = steps_under(scheme, search, limit, job.seed, client, experiment, budgeted)
    return minimization_record(job, limit, history_of(search, steps))


@contextmanager
def _scratch_experiment(client: Client | None) -> Iterator[str]:
    """Name an experiment and delete it afterwards, or a long bench would fill the disk."""
    name = f"bench-{uuid4().hex}"
    yield name
    if client is not None:
        with suppress(NotFoundError):
            client.experiment(name).delete()
