"""How a worker's solving process tells its parent what it is working on.

A solver may hold the interpreter for minutes, so the parent renews the lease. The two share one
page of memory, made before the fork, which costs the solving process no system call.
"""

import mmap
import os
import struct
from dataclasses import dataclass

from gridfare_shared.runtime.leases import Lease

_SHARE = struct.Struct("d")
_WORK = struct.Struct("qd64s64s64s")


@dataclass(frozen=True)
class Work:
    lease: Lease
    pid: int
    deadline: float
    """When the process is to be killed, on the clock of `time.monotonic`."""


class Beacon:
    def __init__(self) -> None:
        self._page = mmap.mmap(-1, mmap.PAGESIZE)

    def begin(self, lease: Lease, deadline: float) -> None:
        self.report(0.0)
        names = (name.encode() for name in (lease.job, lease.step, lease.token))
        self._write(_WORK.pack(os.getpid(), deadline, *names))

    def report(self, share: float) -> None:
        self._page[: _SHARE.size] = _SHARE.pack(min(share, 1.0) if share > 0 else 0.0)

    def end(self) -> None:
        self._write(bytes(_WORK.size))

    def progress(self) -> float:
        return float(_SHARE.unpack_from(self._page)[0])

    def work(self) -> Work | None:
        """Two equal readings in a row are not of a page that is half written."""
        reading = self._read()
        while reading != (again := self._read()):
            reading = again
        pid, deadline, *names = _WORK.unpack(reading)
        return (
            Work(Lease(*(n.rstrip(b"\0").decode() for n in names)), pid, deadline) if pid else None
        )

    def _read(self) -> bytes:
        return self._page[_SHARE.size : _SHARE.size + _WORK.size]

    def _write(self, data: bytes) -> None:
        self._page[_SHARE.size : _SHARE.size + _WORK.size] = data
