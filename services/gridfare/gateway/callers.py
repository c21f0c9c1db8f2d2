"""Who is calling, how often they may, and the part of the platform that is theirs."""

import hashlib
import time
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request, Security
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBearer

from gridfare.examples import example
from gridfare.gateway.reading import Reader
from gridfare.gateway.waiting import Waker
from gridfare_shared.errors import GridfareError, UnreachableError
from gridfare_shared.runtime.jobs import Jobs
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.settings import ANONYMOUS, Settings
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.stored_datasets import StoredDatasets

_BURST_S = 2.0
_BEARER = HTTPBearer(auto_error=False, description="An API key, where the gateway has keys.")
_HEADER = APIKeyHeader(name="X-API-Key", auto_error=False, description="The same key.")


class Platform:
    """What one gateway holds for all its callers. It is `app.state.platform`."""

    def __init__(self, settings: Settings):
        self.settings = settings
        self.records = Records(settings)
        self.store = Store(settings)
        self.waker = Waker(settings)
        self.reader = Reader(settings)
        # Looking a key up by its hash leaks nothing of it through timing.
        self._names = {_digest(key): name for key, name in settings.api_keys.items()}
        self._buckets: dict[str, tuple[float, float]] = {}

    def admit(self, key: str | None) -> str:
        """The name of the caller, who has now used one request of their allowance."""
        name = self._names.get(_digest(key or "")) if self._names else ANONYMOUS
        if name is None:
            fault = "This API key is not known." if key else "This gateway needs an API key."
            remedy = "Send it as Authorization: Bearer KEY, or give --api-key."
            raise GridfareError(f"{fault} {remedy}", code="unauthorized", http_status=401)
        rate, now = self.settings.max_requests_per_s, time.monotonic()
        burst = max(rate * _BURST_S, 1.0)
        left, then = self._buckets.get(name, (burst, now))
        left = min(burst, left + rate * (now - then))
        if left < 1:
            message = f"You have sent more than {rate:g} requests a second. Slow down."
            raise UnreachableError(message, code="rate_limited", http_status=429)
        self._buckets[name] = (left - 1, now)
        return name


@dataclass(frozen=True)
class Caller:
    """Routes reach jobs and datasets only through this, so none can see another caller's."""

    name: str
    platform: Platform
    jobs: Jobs
    datasets: StoredDatasets


async def _caller(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Security(_BEARER)],
    header: Annotated[str | None, Security(_HEADER)],
) -> Caller:
    platform: Platform = request.app.state.platform
    name = request.state.caller = platform.admit(bearer.credentials if bearer else header)
    datasets = StoredDatasets(platform.store, name, example)
    return Caller(name, platform, Jobs(platform.records, name), datasets)


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()


CurrentCaller = Annotated[Caller, Depends(_caller)]
