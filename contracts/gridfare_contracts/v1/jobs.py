"""Jobs as callers see them, and the message that asks a worker for one step."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, StringConstraints

from gridfare_contracts.v1.base import Message, Reply
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_contracts.v1.errors import Problem
from gridfare_contracts.v1.plans import Step

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_Name = Annotated[str, StringConstraints(pattern=r"^\w[\w.-]*(/\w[\w.-]*)*$")]
"""A client writes a table or file under its name, so a name cannot lead out of a folder."""


class Job(Reply):
    """One request, and what has become of it."""

    id: str = Field(description="The id that the job's routes take.")
    analysis: str = Field(description="The name of the analysis.")
    status: JobStatus = Field(description="The last three are final.")
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    attempts: int = Field(description="The most times that any of its steps has been started.")
    request: dict[str, Any] = Field(description="The options that differ from their defaults.")
    created: datetime = Field(description="When it was accepted.")
    started: datetime | None = Field(default=None, description="When a worker first took it.")
    ended: datetime | None = Field(default=None, description="When its status became final.")
    summary: dict[str, Any] | None = Field(
        default=None, description="The analysis's summary, also where it found no solution."
    )
    error: Problem | None = Field(default=None, description="Why it failed.")
    tables: list[_Name] = Field(default=[], description="The names of the result's tables.")
    files: list[_Name] = Field(default=[], description="The names of the result's other files.")

    @property
    def is_final(self) -> bool:
        return self.status not in ("queued", "running")


class JobPage(Reply):
    """Jobs, the newest first."""

    jobs: list[Job]
    next: str | None = Field(description="The `cursor` of the next page, if there may be one.")


class DatasetPage(Reply):
    """Datasets, in the order of their ids."""

    datasets: list[DatasetInfo]
    next: str | None = Field(description="The `cursor` of the next page, if there is one.")


class TableInfo(Reply):
    """The shape of a result table."""

    name: str
    rows: int
    columns: list[str]


class Contents(Reply):
    """What a job's result holds."""

    tables: list[TableInfo]
    files: list[str]


class Health(Reply):
    """The answer to a probe."""

    status: Literal["ok"] = "ok"
    workers: dict[str, int] = Field(default={}, description="Live workers, by service.")


class StepMessage(Message):
    """What a queue carries, as one JSON string."""

    job: str
    step: Step
