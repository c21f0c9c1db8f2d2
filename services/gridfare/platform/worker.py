"""A Celery worker for one service: a parent that takes messages, and one child that solves."""

import logging
import os
import socket
import threading
import warnings
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import billiard.util
from billiard.exceptions import WorkerLostError
from celery import Celery, signals
from celery.concurrency.asynpool import AsynPool
from celery.concurrency.prefork import TaskPool
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning

from gridfare.examples import example
from gridfare.plans.operations import operation_of
from gridfare.plans.queued import TASK
from gridfare.platform.process import listen
from gridfare.platform.watchdog import Watchdog
from gridfare_shared.runtime import metrics
from gridfare_shared.runtime.beacon import Beacon
from gridfare_shared.runtime.logs import log, start_logging
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.settings import Settings
from gridfare_shared.runtime.store import Store
from gridfare_shared.runtime.task import TaskRunner

_RECYCLE_KB = 1024**2
"""A child whose memory has peaked above this is replaced after its step, to give it back."""


class _PromptPool(AsynPool):  # type: ignore[misc]
    @property
    def timers(self) -> dict[Any, float]:
        """Celery may miss a child's death, and by itself would look again only after 5 s."""
        return {self.maintain_pool: 0.25}


class _Prefork(TaskPool):  # type: ignore[misc]
    Pool = _PromptPool


def run_worker(service: str, settings: Settings) -> int:
    """Work until told to stop. Returns the exit code."""
    start_logging(service, settings.log_level)
    _quieten_celery()
    beacon, store = Beacon(), Store(settings, patient=True)
    # Two connections, so that no child is forked with a lock that the watchdog holds.
    runner = TaskRunner(service, Records(settings), store, beacon, operation_of, example)
    watchdog = Watchdog(service, Records(settings), beacon)
    for outcome in metrics.STEP_OUTCOMES:
        metrics.STEPS.labels(service, outcome)
    if settings.worker_port:
        _serve_probes(listen(settings.worker_host, settings.worker_port), watchdog)

    def step(text: str) -> None:
        runner.run(text)

    app = celery_app(settings)
    app.task(name=TASK)(step)
    signals.worker_process_init.connect(lambda **_: metrics.succeed_earlier_children(), weak=False)
    signals.worker_ready.connect(lambda **_: watchdog.consuming(), weak=False)
    signals.worker_shutting_down.connect(lambda **_: watchdog.stop_soon(), weak=False)
    worker = app.Worker(
        hostname=f"{service}@{socket.gethostname()}",
        queues=[service],
        pool_cls=_Prefork,
        quiet=True,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    watchdog.start()
    log("worker started")
    worker.start()
    watchdog.withdraw()
    return int(worker.exitcode or 0)


def celery_app(settings: Settings) -> Any:
    """Celery only delivers. Outcomes, retries and time limits belong to the job records."""
    for variable in ("CELERY_BROKER_URL", "CELERY_RESULT_BACKEND"):
        os.environ.pop(variable, None)  # Celery would obey another application's settings.
    address = settings.redis_address
    if address.startswith("unix://"):
        address = "redis+socket" + address.removeprefix("unix").replace("?db=", "?virtual_host=")
    app = Celery("gridfare", broker=address)
    app.conf.update(
        accept_content=["json"],
        task_ignore_result=True,
        # With these two, a busy worker holds no message that an idle one could take.
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        # With more than one child, a restart of Redis crashes a busy worker.
        worker_concurrency=1,
        worker_enable_remote_control=False,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_max_memory_per_child=_RECYCLE_KB,
        worker_proc_alive_timeout=60.0,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "ack_emulation": False,  # Leases bring back lost steps, and sooner.
            "priority_steps": [0],
            "socket_timeout": 10,
            "socket_connect_timeout": 5,
            "health_check_interval": 10,
        },
    )
    return app


def _quieten_celery() -> None:
    """Leave only JSON lines. The watchdog reports a child's death, and names its job."""

    def keep_our_handler(**_: object) -> None:
        billiard.util.get_logger().propagate = True

    signals.setup_logging.connect(keep_our_handler, weak=False)
    warnings.simplefilter("ignore", SecurityWarning)  # About root and pickle, which is refused.
    warnings.simplefilter("ignore", CPendingDeprecationWarning)
    logging.getLogger("celery.worker.request").addFilter(
        lambda record: WorkerLostError.__name__ not in record.getMessage()
    )
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)


def _serve_probes(listener: socket.socket, watchdog: Watchdog) -> None:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            probes = {"/healthz": watchdog.alive, "/readyz": watchdog.ready}
            path = self.path.partition("?")[0]
            if path == "/metrics":
                status, body = 200, metrics.exposition()
            elif path in probes:
                status, body = (200, b"ok\n") if probes[path] else (503, b"unavailable\n")
            else:
                status, body = 404, b"There are /metrics, /healthz and /readyz.\n"
            self.send_response(status)
            self.send_header("Content-Type", metrics.CONTENT_TYPE)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """Probes are too many to log."""

    server = ThreadingHTTPServer(listener.getsockname(), Handler, bind_and_activate=False)
    server.socket.close()
    server.socket = listener
    threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
