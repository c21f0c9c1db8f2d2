"""The connection to Redis, and the script that makes every change to a job there."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from gridfare_shared.errors import GridfareError, UnreachableError
from gridfare_shared.runtime.settings import Settings

TIMEOUT_S = 2.0
ENDED_CHANNEL = "gf:ended"


class Records:
    """Nothing connects until it is used. A fault of Redis raises `UnreachableError`, promptly."""

    def __init__(self, settings: Settings):
        self.settings = settings
        self._redis = redis.Redis.from_url(
            settings.redis_address,
            decode_responses=True,
            protocol=2,
            socket_timeout=TIMEOUT_S,
            socket_connect_timeout=TIMEOUT_S,
            retry=Retry(NoBackoff(), 1, supported_errors=(redis.ConnectionError,)),
        )
        self._script = self._redis.register_script(Path(__file__).with_name("jobs.lua").read_text())
        lost = GridfareError(
            f"The job's worker died in each of {settings.max_attempts} tries. The usual cause is "
            "too little memory. Ask for fewer periods, or give the workers more memory.",
            code="worker_lost",
        )
        self._policy = {
            "lease": round(settings.lease_s * 1000),
            "max_attempts": settings.max_attempts,
            "lost": lost.problem().model_dump_json(),
        }

    def change(self, action: str, **given: Any) -> Any:
        """Call one of the actions in jobs.lua."""
        with self.connected():
            return self._script(args=[action, json.dumps(self._policy | given)])

    @contextmanager
    def connected(self) -> Iterator[Any]:
        try:
            yield self._redis
        except redis.RedisError as error:
            message = "Redis does not answer, or cannot write. Nothing is lost; try again later."
            raise UnreachableError(message, code="redis_unavailable") from error
