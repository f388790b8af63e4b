"""What the service counts, for Prometheus."""

import threading
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from grpc import StatusCode
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from ratewise_service.experiments.cache import Cache
from ratewise_service.storage.database import Database

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10.0)
_BOUNDS = (*map(str, _BUCKETS), "+Inf")


class Metrics(Collector):
    """No label names an experiment, so the number of series stays fixed."""

    def __init__(self, database: Database, cache: Cache) -> None:
        self._database = database
        self._cache = cache
        self._lock = threading.Lock()
        self._calls: dict[tuple[str, StatusCode], list[int]] = defaultdict(
            lambda: [0] * len(_BOUNDS)
        )
        self._seconds: dict[str, float] = defaultdict(float)
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        self.outcomes = Counter("ratewise_outcomes", "Outcomes recorded.", registry=registry)
        self.duplicates = Counter(
            "ratewise_duplicate_reports", "Reports that had arrived before.", registry=registry
        )

    def count_call(self, method: str, code: StatusCode, seconds: float) -> None:
        # Plain lists: the library's labelled series take several times as long.
        with self._lock:
            self._calls[method, code][bisect_left(_BUCKETS, seconds)] += 1
            self._seconds[method] += seconds

    def collect(self) -> Iterator[Metric]:
        with self._lock:
            counts = {labels: buckets.copy() for labels, buckets in self._calls.items()}
            sums = self._seconds.copy()
        calls = CounterMetricFamily("ratewise_calls", "Calls answered.", labels=["method", "code"])
        for (method, code), buckets in counts.items():
            calls.add_metric([method, code.name], sum(buckets))
        yield calls
        times = HistogramMetricFamily(
            "ratewise_call_seconds", "Time to answer a call.", labels=["method"]
        )
        for method, seconds in sums.items():
            by_code = [buckets for (each, _), buckets in counts.items() if each == method]
            totals = accumulate(map(sum, zip(*by_code, strict=True)))
            times.add_metric([method], list(zip(_BOUNDS, totals, strict=True)), seconds)
        yield times
        yield CounterMetricFamily("ratewise_commits", "Transactions.", self._database.commits)
        yield GaugeMetricFamily(
            "ratewise_cached_experiments", "Experiments in memory.", len(self._cache)
        )
        yield GaugeMetricFamily("ratewise_cached_bytes", "Their size.", self._cache.nbytes)

    def render(self) -> bytes:
        return generate_latest(self._registry)
