"""The threads that answer gRPC's calls."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any


class CallThreads(Executor):
    """A pool that works until it is shut down.

    `ThreadPoolExecutor` refuses work as soon as the main thread ends. That kills gRPC's polling
    thread at the next call, and an embedded service that was left open could then never stop.
    """

    def __init__(self, most: int) -> None:
        self._most = most
        self._jobs: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._idle = threading.Semaphore(1)
        self._threads: list[threading.Thread] = []
        self._add_thread()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._jobs.put((future, partial(function, *args, **kwargs)))
        if not self._idle.acquire(blocking=False) and len(self._threads) < self._most:
            with suppress(RuntimeError):  # No more can be started, so the job waits its turn.
                self._add_thread()
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads if wait else ():
            thread.join()

    def _add_thread(self) -> None:
        thread = threading.Thread(target=self._work, name="ratewise-call", daemon=True)
        thread.start()
        self._threads.append(thread)

    def _work(self) -> None:
        while job := self._jobs.get():
            try:
                job[0].set_result(job[1]())
            except BaseException as error:
                job[0].set_exception(error)
            del job  # It holds the request.
            self._idle.release()
