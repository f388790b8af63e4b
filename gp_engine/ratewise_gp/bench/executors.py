"""Spreading jobs over local processes or a Dask cluster. Records come back as they finish."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from multiprocessing.connection import Connection
from uuid import uuid4

from ratewise import InvalidArgumentError, UnavailableError
from ratewise_gp.bench.jobs import Job
from ratewise_gp.bench.records import Record

Runner = Callable[[Job], Record]

_CONNECT_SECONDS = 10
_MOST_WORKERS_ON_WINDOWS = 61  # a limit of ProcessPoolExecutor's
_RESUME = "the finished runs are kept, and the same command goes on from them"


def on_cores(run: Runner, jobs: Sequence[Job], workers: int) -> Generator[Record, None, None]:
    """Run the jobs in order on `workers` processes; a single worker is this process itself."""
    workers = min(workers, len(jobs))
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    if workers <= 1:
        yield from map(run, jobs)
        return
    # Not forked, which gRPC's and Numba's threads do not survive.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    with ProcessPoolExecutor(workers, context, _start_worker, (lifeline,)) as pool:
        try:
            for future in as_completed([pool.submit(run, job) for job in jobs]):
                yield future.result()
        except BrokenProcessPool:
            raise UnavailableError(f"a worker process died; {_RESUME}") from None
        except BaseException:
            held.close()
            raise


def on_cluster(run: Runner, jobs: Sequence[Job], scheduler: str) -> Generator[Record, None, None]:
    """Run the jobs on a Dask cluster, which gives those of a lost worker to another."""
    from concurrent.futures import CancelledError

    import distributed

    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        kind = UnavailableError if isinstance(error, OSError) else InvalidArgumentError
        raise kind(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        futures = [
            client.submit(run, job, key=f"run-{uuid4().hex}", priority=-place)
            for place, job in enumerate(jobs)
        ]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
                # Or the scheduler would compute it again when the worker that holds it is lost.
                future.release()
        except (distributed.KilledWorker, CancelledError) as error:
            raise UnavailableError(f"the cluster gave up a run ({error}); {_RESUME}") from None


def _start_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and stop when it closes the lifeline or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(BrokenPipeError):  # how Windows tells of a pipe that is already closed
            lifeline.poll(None)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()
