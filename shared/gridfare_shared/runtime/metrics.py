"""Prometheus metrics. docs/operations.md lists them.

Processes that share `PROMETHEUS_MULTIPROC_DIR` are served together. None of them holds a gauge,
which a killed process would leave stuck: gauges and job counts are read from Redis at each scrape.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, values
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_shared.errors import UnreachableError
from gridfare_shared.runtime.leases import Reason
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.upkeep import read_state

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
STEP_OUTCOMES = ("solved", "no_solution", "invalid_input", "error")

_OWN = CollectorRegistry()
_FILE_NAMES: dict[int, str] = {}
if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
    values.ValueClass = values.MultiProcessValue(  # type: ignore[no-untyped-call]
        lambda: _FILE_NAMES.get(os.getpid(), os.getpid())
    )
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600)

SOLVER = Histogram(
    "gridfare_solver_seconds",
    "Time in the method of a step, without reading or writing.",
    ["service", "method"],
    buckets=_SECONDS,
    registry=_OWN,
)
QUEUE_WAIT = Histogram(
    "gridfare_queue_wait_seconds",
    "Time from when a step is queued until a worker takes it.",
    ["service"],
    buckets=_SECONDS,
    registry=_OWN,
)
STEPS = Counter(
    "gridfare_steps", "Steps that ran to an end.", ["service", "outcome"], registry=_OWN
)
HTTP_REQUESTS = Counter(
    "gridfare_http_requests", "Requests answered.", ["method", "route", "status"], registry=_OWN
)
HTTP_SECONDS = Histogram(
    "gridfare_http_request_seconds",
    "Time to answer a request, with any wait that it asked for.",
    ["method", "route"],
    buckets=_SECONDS,
    registry=_OWN,
)


def succeed_earlier_children() -> None:
    """Count on in the files of this worker's earlier children, so that kills leave no litter."""
    _FILE_NAMES[os.getpid()] = f"child-of-{os.getppid()}"


def exposition(*collectors: Collector) -> bytes:
    """The text of a scrape."""
    registry = CollectorRegistry()
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_OWN)
    for collector in collectors:
        registry.register(collector)
    return generate_latest(registry)


class PlatformCollector(Collector):
    """The state of the whole platform. Every gateway reports the same."""

    def __init__(self, records: Records, store: Store):
        self._records = records
        self._store = store

    def collect(self) -> Iterator[Metric]:
        up = False
        with suppress(UnreachableError):
            yield from self._from_redis()
            up = True
        yield GaugeMetricFamily("gridfare_redis_up", "Whether Redis answers.", value=up)
        with suppress(UnreachableError):
            if (free := self._store.free_bytes()) is not None:
                yield GaugeMetricFamily("gridfare_store_free_bytes", "Free disk.", value=free)

    def _from_redis(self) -> Iterator[Metric]:
        state = read_state(self._records)
        for name, text, by_service in (
            ("queue_depth", "Steps that await a worker.", state.depths),
            ("queue_age_seconds", "Age of the oldest job with a step in the queue.", state.ages_s),
            ("workers", "Workers that have been heard from within a lease.", state.workers),
        ):
            gauge = GaugeMetricFamily(f"gridfare_{name}", text, labels=["service"])
            for service, value in by_service.items():
                gauge.add_metric([service], value)
            yield gauge
        jobs = CounterMetricFamily("gridfare_jobs", "Jobs ended.", labels=["analysis", "status"])
        for labels in product(ANALYSES, ("succeeded", "failed", "cancelled")):
            jobs.add_metric(labels, state.counts.get("/".join(("jobs", *labels)), 0))
        yield jobs
        retries = CounterMetricFamily(
            "gridfare_retries", "Steps queued again.", labels=["service", "reason"]
        )
        for labels in product(state.depths, get_args(Reason)):
            retries.add_metric(labels, state.counts.get("/".join(("retries", *labels)), 0))
        yield retries
