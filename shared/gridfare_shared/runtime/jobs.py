"""Job records, as the gateway uses them. Each caller sees only its own."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.jobs import Job, JobPage, JobStatus
from gridfare_contracts.v1.plans import Plan
from gridfare_shared.errors import GridfareError, InputError, UnreachableError
from gridfare_shared.runtime.records import Records

_MAX_SCANNED = 5000
"""Records that one page of a filtered list looks through."""


@dataclass(frozen=True)
class Record:
    job: Job
    result: str | None
    """The name of its result in the store, once it has one."""


class Jobs:
    def __init__(self, records: Records, owner: str):
        self._records = records
        self._owner = owner

    def submit(
        self, id: str, request: Request, plan: Plan, messages: Mapping[str, str], key: str | None
    ) -> Job:
        """Record the job and queue its first steps, both or neither. `messages` is by step."""
        record = {
            "version": 1,
            "owner": self._owner,
            "analysis": plan.analysis,
            "request": json.dumps(_options(request)),
            "datasets": json.dumps([d for d in request.datasets().values() if ":" not in d]),
            "tolerant": int(any(step.tolerant for step in plan.steps)),
            **({"idempotency": self._idempotency(key)} if key else {}),
        }
        steps = [
            {
                "id": step.id,
                "service": step.service,
                "message": messages[step.id],
                "waiting": len(set(step.needs.values())),
                "next": [later.id for later in plan.steps if step.id in later.needs.values()],
            }
            for step in plan.steps
        ]
        most = self._records.settings.max_open_jobs
        accepted = self._records.change("submit", job=id, record=record, steps=steps, max_open=most)
        if not accepted:
            message = f"You have {most:,} jobs that have not ended. Wait for some, or cancel them."
            raise UnreachableError(message, code="queue_full", http_status=429)
        job = self.get(accepted).job
        return job if accepted == id else _same(job, plan.analysis, request)

    def earlier(self, key: str, analysis: str, request: Request) -> Job | None:
        """The job that was accepted under this idempotency key, if there is one."""
        with self._records.connected() as redis:
            id = redis.get(self._idempotency(key))
        return _same(self.get(id).job, analysis, request) if id else None

    def get(self, id: str) -> Record:
        with self._records.connected() as redis:
            fields = redis.hgetall(f"gf:job:{id}")
        if fields.get("owner") != self._owner:
            message = f'There is no job "{id}". It may have been deleted, or have expired.'
            raise GridfareError(message, code="unknown_job", http_status=404)
        return Record(_job(id, fields), fields.get("result"))

    def page(self, limit: int, cursor: str | None, status: JobStatus | None) -> JobPage:
        """The cursor is a job's place in the order of acceptance, so new jobs shift no page."""
        with self._records.connected() as redis:
            listed = redis.zrevrangebyscore(
                f"gf:jobs:{self._owner}",
                f"({cursor}" if cursor else "+inf",
                "-inf",
                start=0,
                num=(_MAX_SCANNED if status else limit) + 1,
                withscores=True,
            )
            scanned = listed[:_MAX_SCANNED]
            chosen = scanned
            if status:
                found = _for_each(redis, "hget", scanned, "status")
                chosen = [job for job, has in zip(scanned, found, strict=True) if has == status]
            last = chosen[limit - 1] if len(chosen) > limit else None
            if last is None and len(listed) > len(scanned):
                last = scanned[-1]
            records = zip(chosen, _for_each(redis, "hgetall", chosen[:limit]), strict=False)
        jobs = [_job(id, fields) for (id, _), fields in records if fields]
        return JobPage(jobs=jobs, next=str(int(last[1])) if last else None)

    def cancel(self, id: str) -> Job:
        """A job that has ended stays as it is."""
        self.get(id)
        self._records.change("cancel", job=id)
        return self.get(id).job

    def purge(self, id: str) -> Job:
        """Cancel the job and forget it. Returns its last state."""
        job = self.cancel(id)
        self._records.change("purge", job=id)
        return job

    def keep_dataset(self, id: str) -> None:
        """Start a dataset's time of retention afresh."""
        self._records.change("keep_dataset", dataset=f"{self._owner}/{id}")

    def _idempotency(self, key: str) -> str:
        return f"gf:key:{self._owner}:{hashlib.sha256(key.encode()).hexdigest()[:32]}"


def _for_each(redis: Any, command: str, jobs: Sequence[tuple[str, float]], *more: str) -> Any:
    pipeline = redis.pipeline(transaction=False)
    for id, _ in jobs:
        getattr(pipeline, command)(f"gf:job:{id}", *more)
    return pipeline.execute()


def _options(request: Request) -> dict[str, Any]:
    return request.model_dump(mode="json", exclude_defaults=True)


def _same(job: Job, analysis: str, request: Request) -> Job:
    if (job.analysis, job.request) != (analysis, _options(request)):
        message = f"This Idempotency-Key was used for another request, job {job.id}. Use a new key."
        raise InputError(message, code="idempotency_key_reused")
    return job


def _job(id: str, fields: Mapping[str, str]) -> Job:
    documents = ("request", "summary", "error", "tables", "files")
    times = ("created", "started", "ended")
    return Job.model_validate(
        {
            "id": id,
            "version": int(fields["version"]),
            "progress": 1.0 if "result" in fields else min(float(fields["progress"]), 1.0),
            **{name: fields[name] for name in ("analysis", "status", "attempts")},
            **{name: json.loads(fields[name]) for name in documents if name in fields},
            **{n: datetime.fromtimestamp(int(fields[n]) / 1000, UTC) for n in times if n in fields},
        }
    )
