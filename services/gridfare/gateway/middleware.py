"""What every request passes through: the limit on its size, its metrics and its log line."""

import logging
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridfare.gateway.problems import problem_response
from gridfare_shared.errors import GridfareError, InputError
from gridfare_shared.runtime import metrics
from gridfare_shared.runtime.logs import log
from gridfare_shared.runtime.settings import MB, Settings

MAX_JSON_BYTES = MB
_FORM_BYTES = 1024
"""Room for the multipart framing around an upload."""
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_UNLOGGED = ("/healthz", "/readyz", "/metrics")


class Observed:
    def __init__(self, app: ASGIApp, settings: Settings):
        self._app = app
        self._upload_bytes = round(settings.max_upload_mb * MB)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, status = time.perf_counter(), 0
        state = scope.setdefault("state", {})

        async def watched(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            await self._app(scope, self._bounded(scope, receive), watched)
        except ClientDisconnect:
            status = 499
        except Exception:
            log("request raised", logging.ERROR, trace=True, path=scope["path"])
            if status:
                raise  # Breaking the connection tells the caller that the body is incomplete.
            error = GridfareError("This is a bug in Gridfare. The gateway's log has the details.")
            await problem_response(error)(scope, receive, watched)
        finally:
            seconds = time.perf_counter() - start
            method = scope["method"] if scope["method"] in _METHODS else "other"
            route = getattr(scope.get("route"), "path", "unknown")
            metrics.HTTP_REQUESTS.labels(method, route, status).inc()
            metrics.HTTP_SECONDS.labels(method, route).observe(seconds)
            if route not in _UNLOGGED:
                about = {name: state[name] for name in ("caller", "job") if name in state}
                log(f"{method} {scope['path']}", status=status, seconds=round(seconds, 4), **about)

    def _bounded(self, scope: Scope, receive: Receive) -> Receive:
        """A body is refused by its stated length, or else as soon as too much has come."""
        upload = scope["path"] == "/v1/datasets"
        most = self._upload_bytes if upload else MAX_JSON_BYTES
        stated = int(dict(scope["headers"]).get(b"content-length", 0))
        received = 0

        def check(size: int) -> None:
            if size > most + _FORM_BYTES * upload:
                remedy = "Zip it, or send fewer periods." if upload else "Upload data as a dataset."
                message = f"The request is larger than {most / MB:g} MB. {remedy}"
                raise InputError(message, code="too_large", http_status=413)

        async def bounded() -> Message:
            nonlocal received
            check(stated)
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            return message

        return bounded
