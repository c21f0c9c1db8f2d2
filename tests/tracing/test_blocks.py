"""Long horizons run in blocks: the answer is the same, and finished blocks are let go."""

import weakref

import pandas as pd
import pytest

from gridfare.plans import builder, local
from gridfare_contracts.v1.base import Summary
from gridfare_contracts.v1.plans import Plan, Step
from gridfare_shared.errors import InputError
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import borrow_all
from tests.support.grids import random_grid, tables

CONTRACTS = tables(c="contract,generator,load,mw,price_per_mwh|c1,g0,d0,10,40")["c"]


def assert_same(first, second):
    assert set(first.tables) == set(second.tables)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second[name], atol=1e-5)
    for key, value in first.summary.items():
        if key != "solve_s":
            assert second.summary[key] == (pytest.approx(value) if type(value) is float else value)


@pytest.mark.parametrize(
    ("analysis", "options", "storage"),
    [
        ("trace", {"compare": True, "unused": "socialise"}, False),
        ("trace", {"method": "ggdf", "factors": True}, True),
        ("losses", {"contracts": CONTRACTS, "consumers": "all"}, False),
    ],
)
def test_blocks_give_the_result_of_one_run(client, monkeypatch, analysis, options, storage):
    grid = random_grid(5, buses=8, periods=73)
    grid["branches"].loc[0, "limit_mw"] = None
    if storage:
        grid |= tables(storage="storage,bus,max_mw,max_mwh|s,b2,20,400")
    run = getattr(client, analysis)
    whole = run(grid, **options)
    monkeypatch.setattr(builder, "BLOCK_CELLS", 1)
    assert_same(whole, run(grid, **options))


def test_blocks_pass_through_the_store(client, remote):
    """Idle buses make the grid large enough to be cut into three blocks."""
    grid = random_grid(2, buses=8, periods=72)
    idle = pd.DataFrame({"bus": [f"i{k}" for k in range(2400)], "zone": "z0"})
    grid["buses"] = pd.concat([grid["buses"], idle])
    grid["generators"]["p_mw"] = 20.0
    assert_same(client.trace(grid), remote.trace(grid))


class Script:
    """Steps that each make one table, and note which tables are still held when they run."""

    def __init__(self, monkeypatch):
        self.made, self.held, self.steps = {}, {}, []
        monkeypatch.setattr(local, "operation_of", lambda step: getattr(self, step.operation))

    def add(self, id, operation, *needs, tolerant=False):
        request = {"grid": "example:bialek4"}
        step = {"service": "tracing", "analysis": "trace", "request": request, "tolerant": tolerant}
        needs = {needed: needed for needed in needs}
        self.steps.append(
            Step(id=id, operation=operation, needs=needs, arguments={"id": id}, **step)
        )

    def run(self):
        return local.run_plan(Plan(analysis="trace", steps=self.steps), self, lambda _: None)

    def dataset(self, id):
        raise AssertionError(id)

    def make(self, _, inputs):
        id = inputs.arguments["id"]
        self.held[id] = {name for name, table in self.made.items() if table() is not None}
        table = pd.DataFrame({"id": [id]})
        self.made[id] = weakref.ref(table)
        return StepResult.of(Summary(), {"rows": table})

    def borrow(self, _, inputs):
        return StepResult.of(Summary(), borrowed=borrow_all(inputs))

    def refuse(self, *_):
        raise InputError("Refused.")

    def survey(self, _, inputs):
        with pytest.raises(InputError, match="Refused"):
            inputs.result("after")
        return StepResult.of(Summary(), borrowed={"rows": [("joined", "rows")]})


def test_a_block_is_let_go_before_the_next_starts(monkeypatch):
    script = Script(monkeypatch)
    for k in "123":
        script.add(f"flows{k}", "make")
    for k in "123":
        script.add(f"sums{k}", "make", f"flows{k}")
    script.add("total", "make", "sums1", "sums2")
    script.add("bill", "make", "total", "sums3")
    script.run()
    assert script.held["flows2"] == {"sums1"}
    assert script.held["flows3"] == {"total"}


def test_borrowed_tables_and_errors_outlive_their_steps(monkeypatch):
    script = Script(monkeypatch)
    script.add("a", "make")
    script.add("b", "make")
    script.add("joined", "borrow", "a", "b")
    script.add("bad", "refuse")
    script.add("after", "make", "bad")
    script.add("study", "survey", "joined", "after", tolerant=True)
    assert list(script.run().tables["rows"]["id"]) == ["a", "b"]
