"""The routes that list, watch and cancel jobs."""

import asyncio
import time
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from gridfare.gateway.callers import Caller, CurrentCaller
from gridfare.gateway.problems import Parameters, problems, reply
from gridfare_contracts.v1.jobs import Job, JobPage, JobStatus
from gridfare_shared.errors import UnreachableError
from gridfare_shared.runtime.stored_results import StoredResults

router = APIRouter(tags=["Jobs"])


class Wait(Parameters):
    wait: float = Field(
        default=0, ge=0, le=3600, description="Answer when the job ends, or after these seconds."
    )


class _Page(Parameters):
    limit: int = Field(default=50, ge=1, le=500, description="The most jobs in a page.")
    cursor: str | None = Field(
        default=None, pattern=r"^[0-9]{1,15}$", description="The `next` of the page before."
    )
    status: JobStatus | None = Field(default=None, description="Only jobs with this status.")


class _Deletion(Parameters):
    purge: bool = Field(default=False, description="Also delete the job's record and results.")


async def _job_id(request: Request, id: Annotated[str, Path(max_length=64)]) -> str:
    request.state.job = id
    return id


JobId = Annotated[str, Depends(_job_id)]


@router.get("/v1/jobs", responses=problems())
def list_jobs(caller: CurrentCaller, page: Annotated[_Page, Query()]) -> JobPage:
    """List your jobs, the newest first."""
    return caller.jobs.page(page.limit, page.cursor, page.status)


@router.get("/v1/jobs/{id}", response_model=Job, responses=problems(404))
async def get_job(caller: CurrentCaller, id: JobId, query: Annotated[Wait, Query()]) -> Response:
    """Get a job's status and progress, and its summary or error once it has ended."""
    return reply(await wait_for(caller, id, query.wait))


@router.delete("/v1/jobs/{id}", responses=problems(404))
def cancel_job(caller: CurrentCaller, id: JobId, query: Annotated[_Deletion, Query()]) -> Job:
    """Cancel a job, and stop its running solve. One that has ended stays as it is."""
    if not query.purge:
        return caller.jobs.cancel(id)
    job = caller.jobs.purge(id)
    with suppress(UnreachableError):  # The housekeeping removes it too, a little later.
        StoredResults(caller.platform.store, job.id).remove()
    return job


async def wait_for(caller: Caller, id: str, seconds: float) -> Job:
    """The job once it has ended, or as it stands after so many seconds."""
    waker, deadline = caller.platform.waker, time.monotonic() + seconds
    with waker.watch(id) as woken:
        while True:
            woken.clear()
            job = (await run_in_threadpool(caller.jobs.get, id)).job
            if job.is_final or waker.closed or time.monotonic() >= deadline:
                return job
            with suppress(TimeoutError):
                async with asyncio.timeout(deadline - time.monotonic()):
                    await woken.wait()
