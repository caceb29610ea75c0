"""What /metrics shows. Requests are counted in each process; the rest is read from the database."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from app.domain.errors import UnavailableError
from app.services.context import Context
from app.store import fleet, jobs

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_AGES = {
    "telemetry": ("last_reading_end", "Time since the plant's last reading ended."),
    "weather": ("weather_issued_at", "Time since the plant's latest weather forecast was issued."),
    "model": ("model_created_at", "Time since the plant's last model was trained."),
}


class Metrics:
    def __init__(self, context: Context) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._registry.register(_StoredState(context))
        self.latency = Histogram(
            "heliodrift_request_duration_seconds",
            "Time to answer a request, by the route's template.",
            ["method", "route", "status"],
            buckets=_BUCKETS,
            registry=self._registry,
        )

    def render(self) -> bytes:
        return generate_latest(self._registry)


class _StoredState(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        try:
            with self._context.database.reading() as connection:
                plants, counts = fleet.freshness(connection), jobs.counts(connection)
        except UnavailableError:
            yield _database_up(0)
            return
        yield _database_up(1)
        yield GaugeMetricFamily("heliodrift_plants", "Plants stored.", value=len(plants))
        yield _job_counts(counts)
        now = self._context.now()
        for name, (attribute, meaning) in _AGES.items():
            ages = GaugeMetricFamily(f"heliodrift_{name}_age_seconds", meaning, labels=["plant"])
            for plant in plants:
                if (instant := getattr(plant, attribute)) is not None:
                    ages.add_metric([plant.plant_id], now - instant)
            yield ages


def _database_up(value: int) -> Metric:
    return GaugeMetricFamily("heliodrift_database_up", "Whether the database answers.", value=value)


def _job_counts(counts: dict[tuple[str, str], int]) -> Metric:
    family = GaugeMetricFamily("heliodrift_jobs", "Jobs on record.", labels=["kind", "status"])
    # A failure shows as a rise from zero only if the series was there before it.
    no_failures = {(kind, "failed"): 0 for kind, _ in counts}
    for labels, count in (no_failures | counts).items():
        family.add_metric(labels, count)
    return family
