"""Runs analyses through a gateway, and gives the same results as in this process."""

import time
import uuid
from contextlib import suppress
from typing import Any, TypeVar

import httpx
from pydantic import ValidationError

from gridfare.result import Result
from gridfare_contracts.v1.base import Reply, Request
from gridfare_contracts.v1.datasets import DatasetInfo
from gridfare_contracts.v1.errors import Problem
from gridfare_contracts.v1.jobs import Job
from gridfare_shared.errors import GridfareError, InputError, UnreachableError, from_problem
from gridfare_shared.formats.files import Bundle
from gridfare_shared.runtime.parquet import from_parquet
from gridfare_shared.runtime.steps import Progress

M = TypeVar("M", bound=Reply)

_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_WAIT_S = 1.0
"""How long each request waits for the job's end, and so how often progress is told."""
_OUTAGE_S = 120.0
"""How long an accepted job is waited for while the gateway or Redis is away."""
_BRIEF_S = 1.0
"""The same before a job is accepted, when the caller is better served by a prompt error."""


class RemoteBackend:
    def __init__(self, url: str, api_key: str | None = None):
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(f'"{url}" is not the URL of a gateway, such as http://127.0.0.1:8000.')
        key = (api_key or "").strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError("The API key holds a character that no key has.")
        self._url = str(address.copy_with(userinfo=b""))
        self._http = httpx.Client(
            base_url=address,
            headers={"X-API-Key": key} if key else {},
            timeout=httpx.Timeout(60, connect=5),
            # A proxy that the environment names could not reach this machine's own gateway.
            trust_env=address.scheme == "https" or address.host not in _LOOPBACK,
        )

    def add(self, bundle: Bundle) -> DatasetInfo:
        file = bundle.packed()
        files, timeout = {"file": (file.name, file.data)}, httpx.Timeout(900, connect=5)
        sent = self._send("POST", "/v1/datasets", _BRIEF_S, files=files, timeout=timeout)
        return self._parse(DatasetInfo, sent)

    def run(self, analysis: str, request: Request, progress: Progress) -> Result:
        """Ctrl-C cancels the job. The tables are all fetched, so they outlast the connection."""
        submission = {
            "json": request.model_dump(mode="json", exclude_unset=True),
            "headers": {"Idempotency-Key": uuid.uuid4().hex},
        }
        job = None
        try:
            job = self._parse(Job, self._send("POST", f"/v1/{analysis}", _BRIEF_S, **submission))
            while not job.is_final:
                progress(job.progress)
                job = self._parse(Job, self._get(job, "", wait=_WAIT_S))
        except KeyboardInterrupt:
            with suppress(GridfareError):
                # If the id has not come yet, the same key asks for it again.
                job = job or self._parse(
                    Job, self._send("POST", f"/v1/{analysis}", 0, **submission)
                )
                self._send("DELETE", f"/v1/jobs/{job.id}", 0, timeout=5)
            raise
        if job.summary is None:
            if job.error:
                raise from_problem(job.error)
            raise GridfareError(f"Job {job.id} was cancelled.", code="cancelled")
        tables = {
            name: from_parquet(self._get(job, f"/tables/{name}", format="parquet").content)
            for name in job.tables
        }
        files = {name: self._get(job, f"/files/{name}").content for name in job.files}
        progress(1.0)
        return Result(
            analysis, job.summary, tables, files, lambda: self._get(job, "/report").content
        )

    def close(self) -> None:
        self._http.close()

    def _get(self, job: Job, route: str, **params: Any) -> httpx.Response:
        try:
            return self._send("GET", f"/v1/jobs/{job.id}{route}", _OUTAGE_S, params=params)
        except UnreachableError as error:
            message = f"{error} The job was accepted, and its id is {job.id}."
            raise UnreachableError(message, code=error.code) from None

    def _send(self, method: str, route: str, patience_s: float, **options: Any) -> httpx.Response:
        """Every request here is safe to repeat. Being told to slow down is always waited out."""
        failing_since, pause_s = None, 0.1
        while True:
            try:
                return self._once(method, route, **options)
            except UnreachableError as error:
                failing_since = failing_since or time.monotonic()
                limit_s = _OUTAGE_S if error.code == "rate_limited" else patience_s
                if time.monotonic() - failing_since + pause_s > limit_s:
                    raise
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, 2.0)

    def _once(self, method: str, route: str, **options: Any) -> httpx.Response:
        try:
            response = self._http.request(method, route, **options)
        except httpx.RequestError as error:
            reason = str(error).rstrip(".") or type(error).__name__
            raise UnreachableError(
                f"The gateway at {self._url} does not answer: {reason}."
            ) from None
        if not response.is_success:
            raise from_problem(self._parse(Problem, response))
        return response

    def _parse(self, kind: type[M], response: httpx.Response) -> M:
        try:
            return kind.model_validate_json(response.content)
        except ValidationError:
            answer = f"{response.status_code} {response.reason_phrase}"
            message = (
                f"{self._url} answered {answer}, and not as a version 1 Gridfare gateway does."
            )
            raise UnreachableError(message) from None
