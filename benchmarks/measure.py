"""How benchmarks time things, weigh them, and state a target."""

import math
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

REFERENCE = Path(os.environ.get("GRIDFARE_REFERENCE_DIR", "../shared")).resolve()

_REPORT_PEAK = """
import atexit, re
def _peak():
    print("\\n" + re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
atexit.register(_peak)
"""


@dataclass(frozen=True)
class Figure:
    """A measured value, with the target that it must meet, if it has one."""

    name: str
    value: float
    unit: str
    at_least: float = -math.inf
    at_most: float = math.inf
    detail: str = ""

    @property
    def met(self):
        return self.at_least <= self.value <= self.at_most

    def __str__(self):
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        target = " ".join(f"{sign} {bound:g}" for sign, bound in bounds if math.isfinite(bound))
        verdict = ("ok" if self.met else "MISS") if target else ""
        notes = "; ".join(note for note in (target and f"target {target}", self.detail) if note)
        return f"{verdict:4} {self.name}: {self.value:,.4g} {self.unit}" + f" ({notes})" * bool(
            notes
        )


def best_seconds(work, repeats=3):
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_new_process(code):
    """Seconds and peak resident MB of Python code, imports included, in a process of its own."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _REPORT_PEAK + code]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024


def command(*arguments):
    """Seconds and peak resident MB of one whole `gridfare` command."""
    return in_new_process(
        f"from gridfare.cli.main import main\nmain({list(map(str, arguments))!r})"
    )
