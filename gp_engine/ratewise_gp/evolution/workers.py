"""Sharing work among threads. Kernels release the interpreter's lock, so they run side by side."""

import collections
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

from ratewise_gp._arrays import Words

Task = Callable[[Words], int]
"""Works on the items with these indices, and returns a count. Threads may share one task."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """The calling thread and `threads - 1` more, which take chunks of work as they come free."""

    def __init__(self, threads: int) -> None:
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(max(1, self._helpers), "ratewise-push")

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()

    def total(self, task: Task, indices: Words, chunk: int) -> int:
        """Return the sum of `task` over chunks of `indices`."""
        chunks = collections.deque(indices[i : i + chunk] for i in range(0, len(indices), chunk))

        def drain() -> int:
            total = 0
            while True:
                try:
                    taken = chunks.popleft()
                except IndexError:
                    return total
                total += task(taken)

        futures = [self._pool.submit(drain) for _ in range(min(self._helpers, len(chunks) - 1))]
        try:
            done_here = drain()
        finally:
            chunks.clear()
            wait(futures)
        return done_here + sum(future.result() for future in futures)
