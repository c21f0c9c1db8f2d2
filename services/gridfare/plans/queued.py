"""The executor that runs a plan on Celery workers, one queue a service.

The job's record holds the graph, and queues each step when those that it needs have ended.
Redis pushes the messages itself, in the call that changes the record, so they are made here,
in version 2 of Celery's message protocol, and not by a Celery producer.
"""

import base64
import json
import uuid

from gridfare_contracts.v1.base import Request
from gridfare_contracts.v1.jobs import Job, StepMessage
from gridfare_contracts.v1.plans import Plan, Step
from gridfare_shared.runtime.jobs import Jobs

TASK = "gridfare.step"


def submit_plan(jobs: Jobs, request: Request, plan: Plan, idempotency_key: str | None) -> Job:
    id = uuid.uuid4().hex
    messages = {step.id: _envelope(id, step) for step in plan.steps}
    return jobs.submit(id, request, plan, messages, idempotency_key)


def _envelope(job: str, step: Step) -> str:
    """The task's one argument is a JSON string, so Celery interprets nothing that a user wrote."""
    text = StepMessage(job=job, step=step).model_dump_json()
    body = json.dumps([[text], {}, {}]).encode()
    id = f"{job}/{step.id}"
    return json.dumps(
        {
            "body": base64.b64encode(body).decode(),
            "content-encoding": "utf-8",
            "content-type": "application/json",
            "headers": {"lang": "py", "task": TASK, "id": id, "argsrepr": "()", "kwargsrepr": "{}"},
            "properties": {
                "body_encoding": "base64",
                "correlation_id": id,
                "delivery_info": {"exchange": "", "routing_key": step.service},
                "delivery_mode": 2,
                "delivery_tag": id,
                "priority": 0,
            },
        }
    )
