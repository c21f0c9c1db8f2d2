"""Child processes that are restarted when they die, and that never outlive their parent."""

import logging
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path

from gridfare_shared.runtime.logs import log

_RESTART_PAUSE_S = 1.0
_GUARD = 'read -r _; rm -rf "$0"; kill -s KILL 0'


@dataclass
class _Child:
    main: Callable[[], int]
    process: BaseProcess
    started: float


class Family:
    """Children are forked, so they share the parent's imports and start at once.

    They all join the process group of a guard, a shell that waits on a pipe from the parent.
    However the parent ends, the pipe closes, and the guard removes `scratch` and kills the group.
    """

    def __init__(self, scratch: Path):
        ends = os.pipe()
        self._lifeline = ends[1]
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, scratch], stdin=ends[0], process_group=0
        )
        os.close(ends[0])
        self._children: dict[str, _Child] = {}

    def start(self, name: str, main: Callable[[], int]) -> None:
        process = multiprocessing.get_context("fork").Process(target=self._become, args=(main,))
        process.start()
        self._children[name] = _Child(main, process, time.monotonic())

    def pids(self) -> dict[str, int | None]:
        return {name: child.process.pid for name, child in self._children.items()}

    def dead(self) -> list[str]:
        return [name for name, child in self._children.items() if not child.process.is_alive()]

    def revive(self) -> bool:
        """Restart those that have died. Returns whether there were any."""
        revived = False
        for name in self.dead():
            child = self._children[name]
            if time.monotonic() - child.started > _RESTART_PAUSE_S:
                log("restarting", logging.WARNING, process=name, exit_code=child.process.exitcode)
                self.start(name, child.main)
                revived = True
        return revived

    def stop(self, names: Iterable[str], patience_s: float) -> None:
        """Ask these to stop, and kill any that has not in time."""
        processes = [self._children.pop(name).process for name in names]
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + patience_s
        for process in processes:
            process.join(max(deadline - time.monotonic(), 0))
            process.kill()
            process.join()

    def close(self) -> None:
        os.close(self._lifeline)
        self._guard.wait()

    def _become(self, main: Callable[[], int]) -> None:
        os.setpgid(0, self._guard.pid)
        os.close(self._lifeline)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        sys.exit(main())
