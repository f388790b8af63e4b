"""What the service counts, for Prometheus."""

from collections.abc import Iterator

from grpc import StatusCode
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from ratewise_service.experiments.cache import Cache
from ratewise_service.storage.database import Database

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10)


class Metrics(Collector):
    """No label names an experiment, so the number of series stays fixed."""

    def __init__(self, database: Database, cache: Cache) -> None:
        self._database = database
        self._cache = cache
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)
        self.outcomes = Counter("ratewise_outcomes", "Outcomes recorded.", registry=registry)
        self.duplicates = Counter(
            "ratewise_duplicate_reports", "Reports that had arrived before.", registry=registry
        )
        self._calls = Counter(
            "ratewise_calls", "Calls answered.", ["method", "code"], registry=registry
        )
        self._seconds = Histogram(
            "ratewise_call_seconds",
            "Time to answer a call.",
            ["method"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self._series: dict[tuple[str, StatusCode], tuple[Counter, Histogram]] = {}

    def count_call(self, method: str, code: StatusCode, seconds: float) -> None:
        series = self._series.get((method, code))
        if series is None:
            series = self._calls.labels(method, code.name), self._seconds.labels(method)
            self._series[method, code] = series
        series[0].inc()
        series[1].observe(seconds)

    def collect(self) -> Iterator[Metric]:
        yield CounterMetricFamily("ratewise_commits", "Transactions.", self._database.commits)
        yield GaugeMetricFamily(
            "ratewise_cached_experiments", "Experiments in memory.", len(self._cache)
        )
        yield GaugeMetricFamily("ratewise_cached_bytes", "Their size.", self._cache.nbytes)

    def render(self) -> bytes:
        return generate_latest(self._registry)
