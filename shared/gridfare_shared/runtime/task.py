"""The one task wrapper: claims a step, runs it, stores the result, and records the outcome."""

import json
import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

from pydantic import ValidationError

from gridfare_contracts.v1.jobs import StepMessage
from gridfare_contracts.v1.plans import Step
from gridfare_contracts.v1.store import ResultManifest
from gridfare_shared.errors import GridfareError, NoSolutionError
from gridfare_shared.formats.datasets import Dataset
from gridfare_shared.runtime import metrics
from gridfare_shared.runtime.beacon import Beacon
from gridfare_shared.runtime.leases import Claim, Lease, out_of_memory
from gridfare_shared.runtime.logs import log, log_context
from gridfare_shared.runtime.outages import patiently
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Operation, run_step
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.stored_datasets import StoredDatasets
from gridfare_shared.runtime.stored_results import StoredResults, StoreWorkspace


@dataclass(frozen=True)
class TaskRunner:
    service: str
    records: Records
    store: Store
    beacon: Beacon
    operation_of: Callable[[Step], Operation]
    example: Callable[[str], Dataset]

    def run(self, text: str) -> None:
        """Handle one message. Whatever goes wrong in the step becomes its recorded outcome."""
        if unfinished := self.beacon.work():  # The process before this one died at it.
            patiently(lambda: unfinished.lease.release(self.records, "worker_lost"))
            self.beacon.end()
        named = json.loads(text)  # Every version names these two, so any can be refused clearly.
        lease = Lease(named["job"], named["step"]["id"], secrets.token_hex(6))
        with log_context(job=lease.job, step=lease.step):
            if claim := patiently(lambda: lease.claim(self.records)):
                self._attempt(text, lease, claim)
                self.beacon.end()

    def _attempt(self, text: str, lease: Lease, claim: Claim) -> None:
        start = time.monotonic()
        metrics.QUEUE_WAIT.labels(self.service).observe(claim.waited_s)
        outcome: ResultManifest | GridfareError
        try:
            outcome = self._solve(_step(text), lease, claim)
        except GridfareError as error:
            outcome = error
        except MemoryError:
            outcome = out_of_memory()
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in a Rust library is not an `Exception`.
            log("step raised", logging.ERROR, trace=True)
            outcome = GridfareError(f"Gridfare failed: {type(error).__name__}: {error}")

        if isinstance(outcome, GridfareError):
            code, kind = outcome.code, "invalid_input" if outcome.http_status < 500 else "error"
        else:
            code = outcome.summary["status"]
            kind = "solved" if code == "solved" else "no_solution"
        metrics.STEPS.labels(self.service, kind).inc()
        patiently(lambda: self._record(lease, outcome))
        seconds = round(time.monotonic() - start, 4)
        level = logging.ERROR if kind == "error" else logging.INFO
        log("step ended", level, outcome=code, attempt=claim.attempt, seconds=seconds)

    def _record(self, lease: Lease, outcome: ResultManifest | GridfareError) -> None:
        if isinstance(outcome, GridfareError):
            lease.fail(self.records, outcome)
        else:
            lease.succeed(self.records, outcome)

    def _solve(self, step: Step, lease: Lease, claim: Claim) -> ResultManifest:
        settings = self.records.settings
        left_s = settings.max_job_s - claim.spent_s
        limit_s = max(min(left_s, step.request.get("time_limit") or left_s), 1e-3)
        self.beacon.begin(lease, time.monotonic() + limit_s + settings.kill_grace_s)
        # A tolerant step still runs when the job's time is up, to report what was done.
        out_of_time = claim.overdue or (left_s <= 0 and not step.tolerant)
        operation = _give_up if out_of_time else self.operation_of(step)
        workspace = StoreWorkspace(
            StoredDatasets(self.store, claim.owner, self.example),
            StoredResults(self.store, lease.job),
            claim.outcomes,
        )
        result = run_step(step, operation, workspace, self.beacon.report, limit_s)
        if step.id in result.timings and not out_of_time:
            metrics.SOLVER.labels(self.service, step.operation).observe(result.timings[step.id])
        self.beacon.begin(lease, float("inf"))  # Waiting for the store is not the job's fault.
        return workspace.save(lease.result, result)


def _step(text: str) -> Step:
    try:
        return StepMessage.model_validate_json(text).step
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        message = f"A worker cannot read its message: {reason}. Upgrade the workers."
        raise GridfareError(message, code="unknown_version") from None


def _give_up(*_: object) -> StepResult:
    raise NoSolutionError("time_limit", "The time limit passed before the work was done.")
