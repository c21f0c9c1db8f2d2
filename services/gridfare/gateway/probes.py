"""The routes for orchestrators and Prometheus. They need no key, and show nobody's data."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from gridfare.gateway.callers import Platform
from gridfare.gateway.problems import problems
from gridfare_contracts.v1.jobs import Health
from gridfare_shared.runtime import metrics
from gridfare_shared.runtime.upkeep import read_state

router = APIRouter(tags=["Operations"])


@router.get("/healthz", response_model_exclude={"workers"})
async def health() -> Health:
    """Say that the gateway's process is alive."""
    return Health()


@router.get("/readyz", responses={503: problems()[503]})
def readiness(request: Request) -> Health:
    """Say that Redis and the store take writes, and count the live workers."""
    platform: Platform = request.app.state.platform
    with platform.records.connected() as redis:
        redis.set("gf:probe", 1)
    platform.store.check_writable()
    return Health(workers=read_state(platform.records).workers)


@router.get("/metrics", response_class=PlainTextResponse)
def prometheus_metrics(request: Request) -> Response:
    """Give the metrics, for Prometheus."""
    platform: Platform = request.app.state.platform
    text = metrics.exposition(metrics.PlatformCollector(platform.records, platform.store))
    return Response(text, media_type=metrics.CONTENT_TYPE)
