"""Watches a worker's solving process from its parent: renews its lease, and kills it if need be."""

import logging
import math
import os
import signal
import socket
import threading
import time
import uuid
from contextlib import suppress

from gridfare.platform.process import resident_mb
from gridfare_shared.errors import UnreachableError
from gridfare_shared.runtime.beacon import Beacon, Work
from gridfare_shared.runtime.leases import Lease, out_of_memory
from gridfare_shared.runtime.logs import log
from gridfare_shared.runtime.records import Records
from gridfare_shared.runtime.upkeep import announce, withdraw

_TICK_S = 0.2
_STUCK_S = 30.0


class Watchdog:
    """A kill needs SIGKILL, since no solver can be interrupted. Celery then forks a new child."""

    def __init__(self, service: str, records: Records, beacon: Beacon):
        self._service = service
        self._records = records
        self._settings = records.settings
        self._beacon = beacon
        self._name = f"{socket.gethostname()}-{uuid.uuid4().hex[:8]}"
        self._announced = self._ticked = -math.inf
        self._stop_at = math.inf
        self._consuming = False
        self._dealt_with: Lease | None = None
        self._revoked: Lease | None = None

    def start(self) -> None:
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def consuming(self) -> None:
        """The worker has begun to take messages, and may be counted as live."""
        self._consuming = True

    def stop_soon(self) -> None:
        """The worker is stopping: a step that outlasts the grace goes back to its queue."""
        self._consuming = False
        self._stop_at = min(self._stop_at, time.monotonic() + self._settings.stop_grace_s)

    @property
    def alive(self) -> bool:
        return time.monotonic() - self._ticked < _STUCK_S

    @property
    def ready(self) -> bool:
        """Whether the worker takes steps, and has reached Redis within a lease."""
        recent = time.monotonic() - self._announced < self._settings.lease_s
        return recent and self._consuming

    def withdraw(self) -> None:
        with suppress(UnreachableError):
            withdraw(self._records, self._service, self._name)

    def _watch(self) -> None:
        while True:
            self._ticked = time.monotonic()
            with suppress(UnreachableError):  # Celery and the task log an outage.
                work = self._beacon.work()
                if work and work.lease != self._dealt_with:
                    self._check(work)
                due = self._ticked - self._announced > self._settings.lease_s / 4
                if due and self._consuming:
                    announce(self._records, self._service, self._name)
                    self._announced = self._ticked
            time.sleep(_TICK_S)

    def _check(self, work: Work) -> None:
        lease, records, now = work.lease, self._records, time.monotonic()
        most_mb = self._settings.max_worker_memory_mb
        if not _exists(work.pid):
            lease.release(records, "worker_lost")
            self._end(work, "the solving process died")
        elif most_mb and resident_mb(work.pid) > most_mb:
            try:
                lease.fail(records, out_of_memory())
            finally:
                self._end(work, "stopped a step at the memory limit")
        elif now > self._stop_at:
            try:
                lease.release(records, "stopped")
            finally:
                self._end(work, "handed a step back")
        elif now > work.deadline:
            lease.release(records, "time_limit")
            self._end(work, "stopped a step at the hard time limit")
        elif lease == self._revoked:
            self._end(work, "stopped a step that is no longer wanted here")
        elif not lease.renew(records, self._beacon.progress()):
            self._revoked = lease  # It gets one more tick: it may only just have finished.

    def _end(self, work: Work, why: str) -> None:
        self._dealt_with = work.lease
        current = self._beacon.work()
        if current and current.lease == work.lease:
            with suppress(ProcessLookupError):
                os.kill(work.pid, signal.SIGKILL)
        log(why, logging.WARNING, job=work.lease.job, step=work.lease.step)


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, PermissionError):
        return False
    return True
