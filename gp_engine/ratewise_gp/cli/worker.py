"""What a bench's worker process runs. It is here because it starts an embedded service."""

import atexit
import functools
import threading
from contextlib import ExitStack

import ratewise
from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.records import Record
from ratewise_gp.bench.runs import run_job

# A Dask worker may have several threads, but CPU time and Numba's threads belong to the process.
_one_at_a_time = threading.Lock()


def work(job: Job) -> Record:
    with _one_at_a_time:
        return run_job(job, _service() if job.needs_service else None)


@functools.cache
def _service() -> ratewise.Client:
    """One service for all the jobs of this process. A run cut short starts afresh anyway."""
    import ratewise_service

    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(ratewise_service.embedded())
