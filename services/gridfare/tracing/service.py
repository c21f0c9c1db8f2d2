"""The operations of tracing."""

from functools import partial

import numpy as np
import pandas as pd

from gridfare.tracing.charging import assets_of
from gridfare.tracing.given import check_balance, given_reactive, given_real
from gridfare.tracing.inputs import (
    bus_zones,
    contracts_of,
    owners_of,
    solved_currents,
    solved_power,
)
from gridfare.tracing.summary import note_outcome, summarise
from gridfare.tracing.sums import Sums
from gridfare.tracing.tables import Ledger
from gridfare.tracing.transit import summary as transit_summary
from gridfare.tracing.transit.allocation import transit_losses
from gridfare.tracing.transit.merit import merit_order
from gridfare.tracing.transit.tables import period_tables
from gridfare.tracing.usage import Tally
from gridfare.tracing.users import Users, users_of
from gridfare_contracts.v1.base import Summary
from gridfare_contracts.v1.losses import LossesRequest
from gridfare_contracts.v1.trace import TraceRequest
from gridfare_shared.arrays import Positions
from gridfare_shared.grid.contracts import Contracts
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation, borrow_all


def trace(request: TraceRequest, inputs: Inputs) -> StepResult:
    """Trace the requested periods, and charge for them."""
    grid = inputs.grid()
    users = users_of(grid)
    return _charged(request, inputs, grid, users, _traced(request, inputs, grid, users))


def trace_block(request: TraceRequest, inputs: Inputs) -> StepResult:
    """The sums of one block of periods."""
    grid = inputs.grid()
    return _passed_on(_traced(request, inputs, grid, users_of(grid)))


def add_blocks(_: TraceRequest, inputs: Inputs) -> StepResult:
    """The sums of the needed steps, added."""
    return _passed_on(_added(inputs))


def charge(request: TraceRequest, inputs: Inputs) -> StepResult:
    """Charge for the sums of the needed steps."""
    grid = inputs.grid()
    return _charged(request, inputs, grid, users_of(grid), _added(inputs))


def losses(request: LossesRequest, inputs: Inputs) -> StepResult:
    """The losses of the requested periods. A `block` leaves the merit order to the join."""
    grid = inputs.grid()
    deals = contracts_of(request, inputs, grid)
    owners = owners_of(request, inputs, grid, deals.mean_price)
    transit_summary.note_grid(grid, inputs.findings)
    solved, output_mw, load_mw = solved_currents(request, inputs, grid)
    consumers, report = _consumers(request, grid, deals), partial(_report, inputs)
    transit = transit_losses(request, grid, solved, output_mw, deals, owners, consumers, report)
    tables = period_tables(grid, solved, transit, request.distribution, deals, owners)
    excesses = transit_summary.excesses(grid, deals, output_mw, load_mw)
    if inputs.arguments.get("block"):
        tables["offer_cost"] = pd.DataFrame({"cost": transit.offer_cost.ravel()})
        return StepResult.of(Summary.model_validate({"excesses": excesses}), tables)
    transit_summary.note_excesses([excesses], inputs.findings)
    tables["merit_order"] = merit = merit_order(grid, consumers, transit.offer_cost)
    return StepResult.of(transit_summary.summarise(request, tables["periods"], merit), tables)


def join_losses(request: LossesRequest, inputs: Inputs) -> StepResult:
    """Blocks of periods end to end, with one merit order for them all."""
    grid, blocks = inputs.grid(), [inputs.result(role) for role in inputs.needs]
    consumers = _consumers(request, grid, contracts_of(request, inputs, grid))
    cost = np.sum([block.tables["offer_cost"]["cost"] for block in blocks], axis=0)
    merit = merit_order(grid, consumers, cost.reshape(len(consumers), -1))
    transit_summary.note_excesses([block.summary["excesses"] for block in blocks], inputs.findings)
    periods = pd.concat([block.tables["periods"] for block in blocks], ignore_index=True)
    borrowed = {name: parts for name, parts in borrow_all(inputs).items() if name != "offer_cost"}
    summary = transit_summary.summarise(request, periods, merit)
    return StepResult.of(summary, {"merit_order": merit}, borrowed=borrowed)


def _consumers(request: LossesRequest, grid: Grid, deals: Contracts) -> Positions:
    return np.arange(len(grid.loads)) if request.consumers == "all" else deals.buyers


def _report(inputs: Inputs, share: float) -> None:
    inputs.check_time()
    inputs.progress(share)


def _traced(request: TraceRequest, inputs: Inputs, grid: Grid, users: Users) -> Sums:
    sums, findings, with_mvar = Sums(), inputs.findings, request.quantity != "mw"
    if request.model == "given":
        real = given_real(grid, findings)
        reactive = given_reactive(grid, findings) if with_mvar else None
        power, unit = (
            (reactive, "Mvar") if reactive and request.quantity == "mvar" else (real, "MW")
        )
        sums.add(
            "peak_imbalance", check_balance(grid, users, power, request.imbalance, unit, findings)
        )
    else:
        real = solved_power(inputs, grid, users)
        reactive = solved_power(inputs, grid, users, reactive=True) if with_mvar else None
    tally = Tally(request, grid, users, sums, partial(_report, inputs))
    tally.run(inputs.arguments["methods"], real, reactive)
    return sums


def _passed_on(sums: Sums) -> StepResult:
    return StepResult.of(Summary.model_validate({"shapes": sums.shapes()}), sums.frames())


def _added(inputs: Inputs) -> Sums:
    sums = Sums()
    for result in map(inputs.result, inputs.needs):
        sums.absorb(result.summary["shapes"], result.tables)
    return sums


def _charged(
    request: TraceRequest, inputs: Inputs, grid: Grid, users: Users, sums: Sums
) -> StepResult:
    methods, findings = inputs.arguments["methods"], inputs.findings
    assets = assets_of(request, grid, sums, findings)
    ledger = Ledger(request, grid, users, sums, assets, bus_zones(request, inputs, grid))
    tables = ledger.tables(methods)
    for warning in inputs.arguments["warnings"]:
        findings.warn(warning)
    note_outcome(ledger, methods, findings)
    return StepResult.of(summarise(ledger, tables), tables)


OPERATIONS: dict[str, Operation] = {
    "trace": trace,
    "trace_block": trace_block,
    "add_blocks": add_blocks,
    "charge": charge,
    "losses": losses,
    "join_losses": join_losses,
}
