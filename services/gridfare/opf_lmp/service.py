"""The operations of opf-lmp."""

import pandas as pd

from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.engine.solve import Clock
from gridfare.opf_lmp.inputs import market_rules
from gridfare.opf_lmp.notes import note_outcome, note_setting
from gridfare.opf_lmp.rolling import roll
from gridfare.opf_lmp.summary import make_whole, summarise
from gridfare.opf_lmp.tables import result_tables
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.findings import some
from gridfare_shared.runtime.result import StepResult
from gridfare_shared.runtime.steps import Inputs, Operation, borrow_all


def prices(request: PricesRequest, inputs: Inputs) -> StepResult:
    """Clear and price the requested periods. With the argument `brief`, keep `periods` only."""
    grid, findings = inputs.grid(), inputs.findings
    network = Network(grid, request.dc_model, n_1=request.n_1, losses=request.losses)
    rules = market_rules(request, inputs, grid, network)
    note_setting(request, grid, network, findings)
    coupled = grid.couples_periods or request.commitment
    horizon = request.horizon if coupled and request.horizon else len(grid.periods)
    clock = Clock(inputs.deadline, inputs.progress)

    runs, gaps = [], []
    for cleared, kept in roll(grid, network, rules, clock, horizon, request.look_ahead):
        note_outcome(cleared, findings)
        run = result_tables(cleared, rules)
        if kept < len(ids := cleared.grid.periods.id):
            run = {name: table[table["period"].isin(ids[:kept])] for name, table in run.items()}
        runs.append(run)
        gaps += [d.gap for d in (cleared.market, cleared.final) if d.gap is not None]
    tables = runs[0]
    if len(runs) > 1:
        tables = {
            name: pd.concat([run[name] for run in runs], ignore_index=True) for name in tables
        }

    payments, gap = 0.0, max(gaps, default=None)
    if request.commitment:
        tables["make_whole"] = make_whole(tables["commitment"])
        payments = float(tables["make_whole"]["payment"].sum())
    if gap is not None and gap > 1.01 * request.gap + 1e-6:
        findings.warn(f"The schedule of units is proved optimal only to within {gap:.3%}.")
    if len(unpriced := tables["prices"]["bus"][tables["prices"]["price"].isna()].unique()):
        findings.warn(f"No generator can supply more to bus {some(unpriced)}, which has no price.")
    summary = summarise(request, tables["periods"], payments, gap)
    if inputs.arguments.get("block"):  # The join speaks for the whole horizon.
        summary = summary.model_copy(update={"warnings": []})
    return StepResult.of(
        summary, {"periods": tables["periods"]} if inputs.arguments.get("brief") else tables
    )


def join(request: PricesRequest, inputs: Inputs) -> StepResult:
    """Blocks of periods, end to end."""
    periods = pd.concat([inputs.result(role).tables["periods"] for role in inputs.needs])
    return StepResult.of(summarise(request, periods), borrowed=borrow_all(inputs))


OPERATIONS: dict[str, Operation] = {"prices": prices, "join": join}
