"""Jobs that misbehave on cue. `python -m tests.platform` is `gridfare` with them added.

A `prices` request whose `solver` names a script runs that script's plan. `shed_price` is its
number: seconds to take, or megabytes to hold. Any other request is priced as usual.
"""

import ctypes
import os
import signal
import sys
import time

import numpy as np
import pandas as pd

from gridfare.plans import prices
from gridfare_contracts.v1.base import Summary
from gridfare_shared.errors import GridfareError, InputError, NoSolutionError
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import borrow_all

MODULE = "tests.platform"
AWKWARD = pd.DataFrame(
    {
        "id": ["007", "=1+1", 'İzmir, "x"\n', ""],
        "mw": [0.1 + 0.2, np.inf, np.nan, -1e-300],
        "count": [1, 2, 3, 2**53 + 1],
        "on": [True, False, True, False],
        "maybe": pd.array([1, None, 3, 4], dtype="Int64"),
        "note": ["a", None, "c", None],
    }
)
_PLAN = prices.plan


def scripted(name, number=None, **options):
    """The options of a request that runs a script."""
    chosen = {"solver": name, "commitment": True} | ({"shed_price": number} if number else {})
    return {"grid": "example:turkey"} | chosen | options


def _done(tables=None, **more):
    return StepResult.of(Summary(pid=os.getpid()), tables, **more)


def hold(request, inputs):
    """As a solver may: neither a signal handler nor another thread runs meanwhile."""
    inputs.progress(0.5)
    ctypes.PyDLL(None).usleep(int(request.shed_price * 1e6))
    return _done()


def polite(request, inputs):
    while True:
        inputs.check_time()
        time.sleep(0.01)


def die(request, inputs):
    os.kill(os.getpid(), signal.SIGKILL)


def hog(request, inputs):
    held = np.ones(int(request.shed_price * 2**20), dtype=np.uint8)
    time.sleep(60)
    return _done({"held": pd.DataFrame({"bytes": [len(held)]})})


def impossible(request, inputs):
    """No address space is this large, so nothing is really taken."""
    return _done({"held": pd.DataFrame({"bytes": np.empty(2**58, dtype=np.uint8)})})


def bug(request, inputs):
    raise ZeroDivisionError("on cue")


def refuse(request, inputs):
    inputs.findings.error("Wrong on cue.", file="x.csv", row=3, column="mw", remedy="Mend it.")
    inputs.findings.raise_errors()


def infeasible(request, inputs):
    raise NoSolutionError("infeasible", "Short on cue.", {"shortfall": AWKWARD})


def piece(request, inputs):
    """Pieces of one table differ: in rows, in a column's type, and in their columns."""
    mixed = [
        pd.DataFrame({"a": pd.Series([], dtype=object)}),
        pd.DataFrame({"a": [1, 2]}),
        pd.DataFrame({"a": [0.5], "b": [1.5]}),
    ][inputs.arguments["k"]]
    plain = AWKWARD.drop(columns="maybe")
    tables = {"awkward": AWKWARD, "plain": plain, "mixed": mixed, "empty": plain.iloc[:0]}
    return StepResult.of(Summary(warnings=[f"Piece {inputs.arguments['k']}."]), tables)


def join(request, inputs):
    return StepResult.of(Summary(), borrowed=borrow_all(inputs))


def gather(request, inputs):
    """As a study does: says what became of each part, and borrows the tables of all."""
    said, borrowed, rows = {}, {}, {}
    for role, step in inputs.needs.items():
        try:
            result = inputs.result(role)
        except GridfareError as error:
            said[role] = [error.code, str(error), isinstance(error, InputError)]
            continue
        said[role] = [result.summary["status"]]
        borrowed |= {f"{role}/{name}": [(step, name)] for name in result.tables}
        rows |= {f"{role}/{name}": frame.to_csv() for name, frame in result.tables.items()}
    files = {"report.html": b"<p>on cue</p>", "part/map.geojson": b"{}"}
    return StepResult.of(Summary(said=said, rows=rows), {"own": AWKWARD}, files, borrowed)


OPERATIONS = {
    function.__name__: function
    for function in (
        *(hold, polite, die, hog, impossible, bug, refuse, infeasible),
        *(piece, join, gather),
    )
}
SCRIPTS = [*OPERATIONS, "pieces", "strict", "tolerant", "survivor", "chain"]


def plan(builder, request):
    def step(name, service="opf-lmp", needs=None, tolerant=False, **arguments):
        operation = f"plans.scripted.{name}"
        return builder.step(service, operation, request, needs, arguments, tolerant=tolerant)

    def pieces():
        services = ("powerflow", "tracing", "msdp-tariff")
        parts = {str(k): step("piece", service, k=k) for k, service in enumerate(services)}
        return step("join", "zoning", parts)

    match request.solver:
        case "pieces":
            return pieces()
        case "strict":
            return step("join", needs={"good": pieces(), "bad": step("refuse", "market-game")})
        case "tolerant":
            parts = {name: step(name, "market-game") for name in ("bug", "refuse", "infeasible")}
            parts |= {f"after_{k}": step("join", needs={"x": id}) for k, id in parts.items()}
            parts |= {"good": pieces(), "again": pieces()}
            return step("gather", "zoning", parts, tolerant=True)
        case "survivor":
            return step("gather", "zoning", {"dead": step("die"), "good": pieces()}, tolerant=True)
        case "chain":
            return step("hold", needs={"x": step("hold", needs={"x": step("hold")})})
        case name if name in OPERATIONS:
            return step(name)
    return _PLAN(builder, request)


def install(setitem=dict.__setitem__, setattr=setattr):
    """Add the scripts to this process. A test passes monkeypatch's two methods."""
    setitem(sys.modules, "gridfare.plans.scripted", sys.modules[__name__])
    setattr(prices, "plan", plan)
