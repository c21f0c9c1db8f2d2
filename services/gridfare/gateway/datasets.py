"""The routes for datasets."""

import asyncio
import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import PureWindowsPath
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from starlette.datastructures import UploadFile

from gridfare.gateway.callers import Caller, CurrentCaller
from gridfare.gateway.problems import Parameters, problems, reply
from gridfare_contracts.v1.base import DATASET_PATTERN
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_contracts.v1.errors import Finding
from gridfare_contracts.v1.jobs import DatasetPage
from gridfare_shared.errors import InputError, UnreachableError
from gridfare_shared.formats.files import File
from gridfare_shared.runtime.stored_datasets import remove_dataset

router = APIRouter(tags=["Datasets"])

_UPLOADED = r"^[0-9a-f]{32}$"
_FORM = {
    "type": "object",
    "required": ["file"],
    "additionalProperties": False,
    "properties": {
        "file": {
            "type": "string",
            "format": "binary",
            "description": "A grid in any format, a zip of its files, a table, or shapes.",
        }
    },
}


class _Page(Parameters):
    limit: int = Field(default=50, ge=1, le=500, description="The most datasets in a page.")
    cursor: str = Field(default="", max_length=32, description="The `next` of the page before.")


@router.post(
    "/v1/datasets",
    status_code=201,
    response_model=DatasetInfo,
    responses=problems(400, 413),
    openapi_extra={
        "requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _FORM}}}
    },
)
async def upload_dataset(request: Request, caller: CurrentCaller) -> Response:
    """Read and validate a file, and keep it. The same content always gets the same id."""
    turns: asyncio.Semaphore = request.app.state.upload_turns
    await run_in_threadpool(caller.platform.store.check_room)
    try:
        async with request.form(max_files=2, max_fields=2) as form:
            upload = form.get("file")
            if not isinstance(upload, UploadFile) or len(form.multi_items()) > 1:
                message = "Send one file, as the only field of a multipart form."
                remedy = "With curl: -F file=@grid.zip. Put a grid's files in one zip."
                finding = Finding(message=message, column="file", remedy=remedy)
                raise InputError(finding, code="invalid_request")
            async with turns:
                info = await run_in_threadpool(_add, caller, upload)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        message = "The gateway's disk is full. Try again later."
        raise UnreachableError(message, code="disk_full") from error
    return reply(info, 201, Location=f"/v1/datasets/{info.id}")


@router.get("/v1/datasets", responses=problems())
def list_datasets(caller: CurrentCaller, page: Annotated[_Page, Query()]) -> DatasetPage:
    """List your datasets."""
    ids = [id for id in caller.datasets.ids() if id > page.cursor]
    datasets = []
    for id in ids[: page.limit]:
        with suppress(InputError):  # It is still being written, or is being removed.
            datasets.append(caller.datasets.info(id))
    more = len(ids) > page.limit
    return DatasetPage(datasets=datasets, next=ids[page.limit - 1] if more else None)


@router.get("/v1/datasets/{id}", responses=problems(404))
def get_dataset(
    caller: CurrentCaller, id: Annotated[str, Path(pattern=DATASET_PATTERN)]
) -> DatasetInfo:
    """Say what a dataset, or an example, holds."""
    with _unknown_is_404():
        return caller.datasets.info(id)


@router.delete("/v1/datasets/{id}", status_code=204, responses=problems(404))
def delete_dataset(caller: CurrentCaller, id: Annotated[str, Path(pattern=_UPLOADED)]) -> None:
    """Delete a dataset. Results stay; a job that still needs it fails."""
    with _unknown_is_404():
        caller.datasets.info(id)
    remove_dataset(caller.platform.store, caller.name, id)


def _add(caller: Caller, upload: UploadFile) -> DatasetInfo:
    """The file's name is only a label: it never becomes a path."""
    name = PureWindowsPath(upload.filename or "").name[-255:] or "upload"
    dataset = caller.platform.reader.read(File(name, upload.file.read()))
    caller.jobs.keep_dataset(dataset.info.id)
    caller.datasets.add(dataset)
    return dataset.info


@contextmanager
def _unknown_is_404() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.http_status = 404
        raise
