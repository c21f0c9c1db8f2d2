"""The platform's housekeeping: restarting lost steps, removing old data, and reading its state."""

import logging
from dataclasses import dataclass
from typing import get_args

from gridfare_contracts.v1.base import Service
from gridfare_shared.runtime.logs import log
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.stored_datasets import remove_dataset
from gridfare_shared.runtime.stored_results import StoredResults

SERVICES: tuple[str, ...] = get_args(Service)


@dataclass(frozen=True)
class State:
    """The first three are by service."""

    depths: dict[str, int]
    ages_s: dict[str, float]
    workers: dict[str, int]
    counts: dict[str, int]


def sweep(records: Records) -> None:
    """Queue again each step whose lease has run out. Any number of gateways may do this."""
    for member in records.change("sweep", services=SERVICES):
        job, _, step = member.partition("/")
        log("lease ran out", logging.WARNING, job=job, step=step)


def expire(records: Records, store: Store) -> None:
    """Remove what is past its retention. Redis forgets a folder only once it is gone."""
    retention = round(records.settings.retention_days * 86_400_000)
    jobs, datasets = records.change("expire", retention=retention)
    for job in jobs:
        StoredResults(store, job).remove()
        with records.connected() as redis:
            redis.zrem("gf:trash", job)
    for member in datasets:
        owner, _, id = member.partition("/")
        remove_dataset(store, owner, id)
        with records.connected() as redis:
            redis.zrem("gf:datasets", member)
        log("dataset expired", caller=owner, dataset=id)


def announce(records: Records, service: str, worker: str) -> None:
    """Count a worker as alive for the length of a lease."""
    records.change("announce", service=service, worker=worker)


def withdraw(records: Records, service: str, worker: str) -> None:
    with records.connected() as redis:
        redis.zrem(f"gf:workers:{service}", worker)


def forget_workers(records: Records) -> None:
    """For when every worker is known to be gone: their steps need not wait for a lease."""
    records.change("forget_workers", services=SERVICES)


def read_state(records: Records) -> State:
    with records.connected() as redis:
        seconds, microseconds = redis.time()
        now = seconds * 1000 + microseconds // 1000
        pipeline = redis.pipeline(transaction=False)
        for service in SERVICES:
            pipeline.zcard(f"gf:queued:{service}")
            pipeline.zrange(f"gf:queued:{service}", 0, 0, withscores=True)
            pipeline.zcount(f"gf:workers:{service}", now, "+inf")
        *replies, counts = pipeline.hgetall("gf:counts").execute()
    ages_s = [max(now - oldest[0][1], 0) / 1000 if oldest else 0.0 for oldest in replies[1::3]]
    return State(
        depths=dict(zip(SERVICES, replies[0::3], strict=True)),
        ages_s=dict(zip(SERVICES, ages_s, strict=True)),
        workers=dict(zip(SERVICES, replies[2::3], strict=True)),
        counts={name: int(value) for name, value in counts.items()},
    )
