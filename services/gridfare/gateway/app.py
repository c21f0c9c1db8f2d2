"""The gateway's application: its routes, and the housekeeping that runs beside them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI

from gridfare.gateway import analyses, datasets, jobs, page, probes, reference, results
from gridfare.gateway.callers import Platform
from gridfare.gateway.middleware import Observed
from gridfare.gateway.problems import handle_errors
from gridfare_shared.errors import UnreachableError
from gridfare_shared.runtime.logs import log
from gridfare_shared.runtime.outages import cause
from gridfare_shared.runtime.settings import Settings
from gridfare_shared.runtime.upkeep import expire, sweep

_UPLOADS_AT_ONCE = 2
_SWEEPS_A_LEASE = 10


def create_app(settings: Settings) -> FastAPI:
    """Nothing is opened until the application starts."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        platform = app.state.platform = Platform(settings)
        app.state.upload_turns = asyncio.Semaphore(_UPLOADS_AT_ONCE)
        pause_s = settings.lease_s / _SWEEPS_A_LEASE
        chores = (
            platform.waker.run(),
            _repeat(partial(sweep, platform.records), pause_s),
            _repeat(partial(expire, platform.records, platform.store), pause_s),
        )
        tasks = [asyncio.create_task(chore) for chore in chores]
        yield
        for task in tasks:
            task.cancel()

    app = FastAPI(
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (datasets, analyses, jobs, results, probes, reference, page):
        app.include_router(module.router)
    handle_errors(app)
    app.add_middleware(Observed, settings=settings)
    app.openapi = cache(partial(reference.openapi_document, app))  # type: ignore[method-assign]
    return app


async def _repeat(chore: Callable[[], None], pause_s: float) -> None:
    """No fault ends a chore. An outage is logged once, when it starts."""
    failing = False
    while True:
        try:
            await asyncio.to_thread(chore)
            failing = False
        except UnreachableError as error:
            if not failing:
                log("housekeeping waits", logging.WARNING, code=error.code, cause=cause(error))
            failing = True
        except Exception:
            log("housekeeping raised", logging.ERROR, trace=True)
        await asyncio.sleep(pause_s)
