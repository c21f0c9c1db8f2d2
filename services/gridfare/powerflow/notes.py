"""What the reader of a result should know was assumed, left out or odd.

No note quotes a figure of one period, so that blocks of periods say the same thing once.
"""

import numpy as np

from gridfare.powerflow.ac import COLLAPSED_PU, AcFlow
from gridfare.powerflow.islands import Islands
from gridfare.powerflow.schedule import Schedule, Units
from gridfare.powerflow.state import State
from gridfare.powerflow.violations import MARGIN_MW, USUAL_PU
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_shared.arrays import Matrix
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.dc import DcNetwork
from gridfare_shared.grid.model import Grid


def note_dispatch(
    request: PowerflowRequest, grid: Grid, schedule: Schedule, findings: Findings
) -> None:
    plants = grid.generators
    if request.dispatch == "optimal":
        if not grid.has_set_points:
            findings.assume("The grid has no set points, so the least-cost dispatch is used.")
        if (schedule.load_mw < grid.load_mw() - MARGIN_MW).any():
            findings.warn("The dispatch sheds load. The flows are those of the load that is left.")
        return
    if (unset := np.isnan(plants.p_mw)).any():
        findings.assume(f"Generator {some(plants.id[unset])} has no p_mw, and is set to 0 MW.")
    for name in ("costs", "shed_price", "horizon", "look_ahead"):
        if getattr(request, name):
            findings.warn(
                f"--{name.replace('_', '-')} has no effect on the grid's own set points.",
                remedy="Add --dispatch optimal.",
            )
    factors = request.n_1 or request.ptdf or request.lodf
    if request.dc_model != "reactance" and request.model == "ac" and not factors:
        findings.warn("--dc-model has no effect on an AC flow.", remedy="Add --model dc.")


def note_islands(
    request: PowerflowRequest, grid: Grid, units: Units, islands: Islands, findings: Findings
) -> None:
    buses, unit = grid.buses, islands.unit[islands.live]
    if not islands.live.all():
        findings.warn(f"Bus {some(buses.id[~islands.energised])} has no supply, and is dead.")
    reference = units.bus[unit]
    if len(picked := reference[~buses.reference[reference] & (units.kind[unit] == "generator")]):
        findings.assume(
            f"Bus {some(buses.id[picked])} is the reference, as the largest generating bus of an "
            "island where no generating bus is marked."
        )
    passed = buses.reference & islands.energised
    passed[reference] = False
    if passed.any():
        findings.warn(
            f"Bus {some(buses.id[passed])} is marked as a reference, and is solved as an ordinary "
            "bus: an island has one reference, the first marked bus that has a generator."
        )
    for kind in ("link", "storage"):
        if len(own := unit[units.kind[unit] == kind]):
            findings.assume(
                f"{kind.title()} {some(units.id[own])} balances an island that has no generator, "
                "so it may leave its set point."
            )
    unsized = np.isnan(grid.generators.max_mw) & ~grid.has_offers()
    if request.slack == "distributed" and unsized.any():
        findings.assume(
            f"Generator {some(grid.generators.id[unsized])} has no max_mw, "
            "and shares the slack by its p_mw."
        )


def note_dc(request: PowerflowRequest, grid: Grid, network: DcNetwork, findings: Findings) -> None:
    branches = grid.branches
    if request.model == "dc" and network.tie.any():
        ties = some(branches.id[network.tie])
        findings.assume(f"Branch {ties} has no reactance, so its two buses share one angle.")
    if not network.carries.all():
        idle = some(branches.id[~network.carries])
        findings.assume(f"Branch {idle} has no reactance, and carries nothing in this DC model.")
    if request.dc_model == "admittance" and ((branches.tap != 1) | (branches.shift_deg != 0)).any():
        findings.assume("The admittance model leaves out taps and phase shifts.")
    if request.n_1 and request.model == "ac":
        findings.assume(
            "The N-1 screen moves MW by DC factors, and leaves Mvar and voltages alone."
        )
    if request.n_1 and network.splits.any():
        findings.warn(
            f"The N-1 screen leaves out {count(int(network.splits.sum()), 'outage')} that would "
            f"split the grid: branch {some(branches.id[network.splits])}."
        )
    if (
        request.n_1
        and not (np.isfinite(branches.limit_mw) | np.isfinite(branches.emergency_mw)).any()
    ):
        findings.warn("No branch has a rating, so the N-1 screen can find no overload.")
    if request.lodf and (splits := network.splits & np.isin(branches.id, request.lodf)).any():
        findings.warn(f"Losing branch {some(branches.id[splits])} splits the grid: it has no LODF.")


def note_ac(
    request: PowerflowRequest, grid: Grid, units: Units, flow: AcFlow, findings: Findings
) -> None:
    branches, buses, control = grid.branches, grid.buses, flow.control
    if (lossless := np.isnan(branches.r_pu)).any():
        findings.assume(f"Branch {some(branches.id[lossless])} has no r_pu, and is lossless.")
    if (tie := flow.nodes.branches.tie).any():
        findings.assume(f"Branch {some(branches.id[tie])} has no impedance: its buses are merged.")
    if control.assumed.any():
        at = some(buses.id[np.unique(units.bus[control.assumed])])
        findings.assume(f"With no voltage set point (v_pu), 1 pu is held at bus {at}.")
    if control.overruled.any():
        at = some(buses.id[np.unique(units.bus[control.overruled])])
        findings.warn(
            f"Voltage set points disagree at bus {at}. A link's holds, or else the last unit's."
        )
    if (np.isnan(buses.min_v_pu).any() and not request.min_voltage) or (
        not (buses.max_v_pu > 0).all() and not request.max_voltage
    ):
        findings.assume(f"Missing voltage limits are {USUAL_PU[0]} and {USUAL_PU[1]} pu.")
    if request.q_limits and np.isinf([control.min_mvar, control.max_mvar]).all():
        findings.warn(
            "No unit that holds a voltage has a reactive limit, so --q-limits has no effect.",
            remedy="Add min_mvar and max_mvar to the generators.",
        )


def note_slack(
    request: PowerflowRequest,
    grid: Grid,
    units: Units,
    shares: Matrix,
    state: State,
    findings: Findings,
) -> None:
    mw, takes = state.unit_mva.real[:, units.generators], shares[:, units.generators] > 0
    beyond = (mw > grid.available_mw() + MARGIN_MW) | (mw < grid.minimum_mw() - MARGIN_MW)
    if (beyond & takes).any():
        findings.warn(
            "A generator that takes up slack is outside its MW limits.",
            remedy="The power flow lists it in its table `violations`"
            + ("; --slack distributed shares it." if request.slack == "single" else "."),
        )


def note_voltages(
    request: PowerflowRequest,
    units: Units,
    islands: Islands,
    flow: AcFlow,
    state: State,
    findings: Findings,
) -> None:
    if (state.vm_pu[:, islands.energised] < COLLAPSED_PU).any():
        findings.warn(f"A voltage is below {COLLAPSED_PU} pu: no grid could run in this state.")
    if not request.q_limits:
        return
    control, bus = flow.control, units.bus[flow.control.unit]
    mvar = state.unit_mva.imag[:, control.unit]
    above, below = mvar - control.max_mvar, control.min_mvar - mvar
    if (np.maximum(above, below) > MARGIN_MW).any():
        findings.warn(
            "A reference bus holds its voltage beyond its reactive limits.",
            remedy="The power flow lists it in its table `violations`.",
        )
    rise = state.vm_pu[:, bus] / np.abs(flow.nodes.ratio[bus]) - control.v_pu[control.node]
    ranged = control.max_mvar > control.min_mvar
    if (ranged & (np.abs(rise) > 1e-4) & (np.where(rise > 0, above, below) > -MARGIN_MW)).any():
        findings.warn(
            "A unit stays at a reactive limit although its voltage has since crossed its set "
            "point: as in MATPOWER, a unit that is switched is not switched back."
        )
