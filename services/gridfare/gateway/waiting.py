"""Wakes the requests that wait on a job when Redis announces its end."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import redis.asyncio as redis

from gridfare_shared.runtime.records import ENDED_CHANNEL, TIMEOUT_S
from gridfare_shared.runtime.settings import Settings

_PING_S = 5.0


class Waker:
    """One subscription serves every waiting request."""

    def __init__(self, settings: Settings):
        self._address = settings.redis_address
        self._waiting: dict[str, set[asyncio.Event]] = {}
        self.closed = False

    @contextmanager
    def watch(self, job: str) -> Iterator[asyncio.Event]:
        """An event that is set when the job may have ended. Read the job after entering this."""
        event = asyncio.Event()
        self._waiting.setdefault(job, set()).add(event)
        try:
            yield event
        finally:
            self._waiting[job].discard(event)
            if not self._waiting[job]:
                del self._waiting[job]

    def close(self) -> None:
        """The gateway is stopping, so each waiting request gets its job as it stands."""
        self.closed = True
        self._wake(*self._waiting)

    async def run(self) -> None:
        while True:
            with suppress(redis.RedisError, OSError):
                await self._listen()
            await asyncio.sleep(0.25)

    async def _listen(self) -> None:
        """Returns when the connection stays silent through a ping."""
        client = redis.Redis.from_url(
            self._address, decode_responses=True, protocol=2, socket_connect_timeout=TIMEOUT_S
        )
        async with client, client.pubsub() as channel:
            await channel.subscribe(ENDED_CHANNEL)
            pinged = False
            while (message := await channel.get_message(timeout=_PING_S)) or not pinged:
                pinged = message is None
                if message is None:
                    await channel.ping()
                elif message["type"] == "message":
                    self._wake(message["data"])
                elif message["type"] == "subscribe":  # Ends may have been missed until now.
                    self._wake(*self._waiting)

    def _wake(self, *jobs: str) -> None:
        for job in jobs:
            for event in self._waiting.get(job, ()):
                event.set()
