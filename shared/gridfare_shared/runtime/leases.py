"""A worker's hold on one step. Only the holder's outcome counts, so a job ends exactly once."""

import json
from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

from gridfare_contracts.v1.errors import Problem
from gridfare_contracts.v1.store import ResultManifest
from gridfare_shared.errors import GridfareError, NoSolutionError
from gridfare_shared.runtime.records import Records

Reason: TypeAlias = Literal["worker_lost", "lease_expired", "message_lost", "stopped", "time_limit"]
"""Why a step is queued again. The first two count towards its bounded tries."""


@dataclass(frozen=True)
class Claim:
    """What a worker learns when it wins a step."""

    owner: str
    attempt: int
    waited_s: float
    spent_s: float
    """Time that the job's ended steps took."""
    overdue: bool
    """Whether an earlier attempt was killed at the hard time limit."""
    outcomes: dict[str, str | Problem]


@dataclass(frozen=True)
class Lease:
    job: str
    step: str
    token: str
    """Unique to this attempt."""

    @property
    def result(self) -> str:
        """The name of this attempt's result in the store."""
        return f"{self.step}-{self.token}"

    def claim(self, records: Records) -> Claim | None:
        """None where the step is not waiting: it was cancelled, or another worker has it."""
        if not (reply := records.change("claim", **asdict(self))):
            return None
        owner, attempt, waited, spent, overdue, pairs = reply
        outcomes = {
            step: Problem.model_validate_json(text) if text.startswith("{") else text
            for step, text in zip(pairs[::2], pairs[1::2], strict=True)
        }
        return Claim(owner, attempt, waited / 1000, int(spent) / 1000, bool(overdue), outcomes)

    def renew(self, records: Records, progress: float) -> bool:
        """Whether the step is still this attempt's to finish."""
        return bool(records.change("renew", progress=progress, **asdict(self)))

    def succeed(self, records: Records, manifest: ResultManifest) -> None:
        """The step has a result. Should it be the job's answer, no solution fails the job."""
        summary = manifest.summary
        fields = {
            "status": "succeeded",
            "result": self.result,
            "summary": json.dumps(summary),
            "tables": json.dumps(list(manifest.tables)),
            "files": json.dumps(list(manifest.files)),
        }
        if summary["status"] != "solved":
            fields |= _failure(NoSolutionError(summary["status"], "\n".join(summary["headline"])))
        records.change("finish", fields=fields, **asdict(self))

    def fail(self, records: Records, error: GridfareError) -> None:
        records.change("finish", fields=_failure(error), **asdict(self))

    def release(self, records: Records, reason: Reason) -> None:
        """Put the step at the front of its queue, or fail it if its tries are used up."""
        records.change("release", reason=reason, **asdict(self))


def _failure(error: GridfareError) -> dict[str, str]:
    return {"status": "failed", "error": json.dumps(error.problem().model_dump(mode="json"))}


def out_of_memory() -> GridfareError:
    message = (
        "The job ran out of memory. Ask for fewer periods or a shorter horizon, "
        "or give the workers more memory."
    )
    return GridfareError(message, code="out_of_memory")
