"""Runs the gateway's application on a socket, and stops it without dropping a request."""

import signal
import socket

import uvicorn

from gridfare.gateway.app import create_app
from gridfare.platform.process import url_of
from gridfare_shared.runtime.logs import log, start_logging
from gridfare_shared.runtime.settings import Settings
from gridfare_shared.runtime.store import Store


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.config.app.state.platform.waker.close()  # type: ignore[union-attr]
        await super().shutdown(sockets)


def run_gateway(settings: Settings, listener: socket.socket) -> int:
    """Answer until told to stop. Returns the exit code."""
    start_logging("gateway", settings.log_level)
    Store(settings)  # A store that is wrongly set is refused here, in plain words.
    config = uvicorn.Config(
        create_app(settings),
        lifespan="on",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=max(round(settings.stop_grace_s), 1),
    )
    for number in (signal.SIGINT, signal.SIGTERM):  # Uvicorn raises the signal again as it ends.
        signal.signal(number, lambda *_: None)
    log("gateway started", url=url_of(listener), keys=len(settings.api_keys))
    server = _Server(config)
    server.run([listener])
    return 0 if server.started else 1
