"""A database, a cache and the handlers, put together."""

import os
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from ratewise_service.errors import ServiceError
from ratewise_service.experiments.cache import Cache
from ratewise_service.experiments.experiment import Experiment
from ratewise_service.rpc.handlers import Handlers
from ratewise_service.rpc.metrics import Metrics
from ratewise_service.storage.opening import open_database
from ratewise_service.storage.store import Store
from ratewise_service.storage.temporary import TemporaryStore


@contextmanager
def open_service(
    location: str | os.PathLike[str],
    *,
    cache_bytes: int = 128 * 10**6,
    idle_seconds: float = 600,
    durable: bool = True,
) -> Iterator[Handlers]:
    """Yield handlers that no port leads to yet.

    A database that is not `durable` is an SQLite file that no other process uses, and that need
    not outlast this one.
    """
    with (
        closing(open_database(location, durable=durable)) as database,
        closing(Store(database) if durable else TemporaryStore(database)) as store,
    ):
        store.sweeper.start()  # The last daemon may have stopped in mid-sweep.
        cache = Cache(store, cache_bytes)
        closed = threading.Event()

        def tend_cache() -> None:
            # Loading the newest experiment now spares the first caller the wait for compiled code.
            with suppress(ServiceError):
                for newest in store.page(None, "", 1):
                    cache.use(newest.name, Experiment.load)
            while not closed.wait(idle_seconds / 4):
                cache.forget_idle(idle_seconds)

        tending = threading.Thread(target=tend_cache, name="ratewise-cache", daemon=True)
        tending.start()
        try:
            yield Handlers(store, cache, Metrics(database, cache))
        finally:
            closed.set()
            tending.join()
