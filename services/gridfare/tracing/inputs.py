"""What tracing reads: the flows of an earlier step, and side files."""

import numpy as np
import pandas as pd

from gridfare.tracing.transit.allocation import Owners
from gridfare.tracing.transit.currents import Currents, ac_currents, dc_currents
from gridfare.tracing.users import NOISE_MW, Power, Users, users_of
from gridfare_contracts.v1.losses import LossesRequest
from gridfare_contracts.v1.trace import TraceRequest
from gridfare_shared.arrays import Labels, Matrix
from gridfare_shared.findings import some
from gridfare_shared.formats.tables.contracts import read_contracts
from gridfare_shared.formats.tables.loss_prices import read_loss_prices
from gridfare_shared.formats.tables.zones import read_zones
from gridfare_shared.grid.contracts import Contracts
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.table import locate
from gridfare_shared.tidy import untidy

_NO_OWNER = "grid"


def solved_power(inputs: Inputs, grid: Grid, users: Users, *, reactive: bool = False) -> Power:
    """Real or reactive power from the step `flows`."""
    tables, periods = inputs.result("flows").tables, grid.periods.id
    unit, injected = ("mvar", "q_mvar") if reactive else ("mw", "p_mw")
    start, end = (
        untidy(tables["branches"], periods, "branch", grid.branches.id, f"{end}_{unit}")
        for end in ("from", "to")
    )
    return Power(_injected(tables["injections"], injected, grid, users), start, end)


def _injected(table: pd.DataFrame, column: str, grid: Grid, users: Users) -> Matrix:
    """A link is known by its id and its bus, as it has a row at each end."""
    out = np.zeros((len(grid.periods), users.paying))
    codes, kinds = pd.factorize(table["kind"])
    for code, kind in enumerate(kinds):
        rows, columns = table[codes == code], np.flatnonzero(users.kind == kind)
        if kind == "link":
            rows = rows.assign(id=rows["id"] + "@" + rows["bus"])
        out[:, columns] = untidy(rows, grid.periods.id, "id", users.label[columns], column)
    return np.where(np.abs(out) > NOISE_MW, out, 0.0)


def bus_zones(request: TraceRequest, inputs: Inputs, grid: Grid) -> Labels:
    if not request.zones:
        return grid.buses.zone
    every_bus = inputs.whole_grid().buses.id
    zone = read_zones(inputs.file(request.zones, "zones"), every_bus, inputs.findings)
    inputs.findings.raise_errors()
    return zone[locate(grid.buses.id, every_bus)]


def solved_currents(
    request: LossesRequest, inputs: Inputs, grid: Grid
) -> tuple[Currents, Matrix, Matrix]:
    """The currents of the step `flows`, with each generator's output and each load's demand."""
    users = users_of(grid)
    real = solved_power(inputs, grid, users)
    units, loads = (np.flatnonzero(users.kind == kind) for kind in ("generator", "load"))
    output_mw, load_mw = real.injected[:, units], -real.injected[:, loads]
    if request.model == "dc":
        return dc_currents(grid, real.from_end), output_mw, load_mw
    reactive, buses = (
        solved_power(inputs, grid, users, reactive=True),
        inputs.result("flows").tables["buses"],
    )
    vm_pu, va_deg = (
        untidy(buses, grid.periods.id, "bus", grid.buses.id, column)
        for column in ("vm_pu", "va_deg")
    )
    voltage_pu = np.nan_to_num(vm_pu * np.exp(1j * np.radians(va_deg)))
    to_mva, load_mva = (
        real.to_end + 1j * reactive.to_end,
        load_mw - 1j * reactive.injected[:, loads],
    )
    return ac_currents(grid, voltage_pu.astype(complex), to_mva, load_mva), output_mw, load_mw


def contracts_of(request: LossesRequest, inputs: Inputs, grid: Grid) -> Contracts:
    file = inputs.file(request.contracts, "contracts")
    return read_contracts(file, inputs.whole_grid(), grid, inputs.findings, request.dc_model)


def owners_of(request: LossesRequest, inputs: Inputs, grid: Grid, mean_price: float) -> Owners:
    findings, every = inputs.findings, inputs.whole_grid().branches.owner
    if (grid.branches.owner == "").any():
        findings.assume(f'Branches with no owner belong to one network, named "{_NO_OWNER}".')
    every, named = (np.where(o == "", _NO_OWNER, o) for o in (every, grid.branches.owner))
    id, of_branch = np.unique(named, return_inverse=True)
    if isinstance(request.loss_price, str):
        file, known = inputs.file(request.loss_price, "loss_price"), np.unique(every)
        price = read_loss_prices(file, known, findings)[locate(id, known)]
    else:
        price = np.full(len(id), request.loss_price, dtype=float)
    if (unpriced := np.isnan(price)).any():
        whose = "" if unpriced.all() else f" of {some(id[unpriced])}"
        findings.assume(f"Losses{whose} cost {mean_price:.6g} a MWh, the contracts' mean price.")
    return Owners(id, of_branch, np.where(unpriced, mean_price, price))
