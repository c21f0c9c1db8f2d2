"""What the reader of a result should know was assumed, left out or odd."""

import numpy as np

from gridfare.opf_lmp.commitment import switchable
from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.market import Cleared
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.model import Grid


def note_setting(request: PricesRequest, grid: Grid, network: Network, findings: Findings) -> None:
    """Notes that follow from the grid and the options."""
    branches, units, dc = grid.branches, grid.generators, network.dc
    if dc.tie.any():
        ties = some(branches.id[dc.tie])
        findings.assume(f"Branch {ties} has no reactance, so its two buses share one angle.")
    if not dc.carries.all():
        idle = some(branches.id[~dc.carries])
        findings.assume(f"Branch {idle} has no reactance, and carries nothing in this DC model.")
    if request.dc_model == "admittance" and ((branches.tap != 1) | (branches.shift_deg != 0)).any():
        findings.assume("The admittance model leaves out taps and phase shifts.")
    if (
        not request.commitment
        and (grid.scaled(units.min_mw, units.min_profile) > grid.available_mw()).any()
    ):
        findings.assume("Where less than min_mw is available, a generator runs at what it has.")
    if request.losses and np.isnan(branches.r_pu).any():
        lossless = branches.id[np.isnan(branches.r_pu)]
        findings.warn(f"No r_pu is given for branch {some(lossless)}, which is taken as lossless.")
    if network.n_1 and dc.splits.any():
        findings.assume(
            f"N-1 leaves out {count(int(dc.splits.sum()), 'outage')} that would split the grid: "
            f"branch {some(branches.id[dc.splits])}."
        )
    if request.design != "nodal" and (request.losses or request.n_1):
        findings.assume("The market ignores losses and outages. Redispatch then provides for them.")
    if request.commitment and not switchable(grid).any():
        findings.warn("No unit has a minimum output, fixed cost or minimum time: none is switched.")
    elif request.commitment and np.isinf(units.initial_h[switchable(grid)]).any():
        findings.assume("Units with no initial_h have long been on, and may stop at once.")
    _note_coupling(request, grid, findings)


def _note_coupling(request: PricesRequest, grid: Grid, findings: Findings) -> None:
    rolls = request.horizon is not None and request.horizon < len(grid.periods)
    if rolls and (grid.couples_periods or request.commitment):
        findings.assume(
            f"Periods are solved {request.horizon} at a time, looking {request.look_ahead} "
            "further. No run sees beyond that, so the cost may be above the optimum of the whole."
        )
        if grid.storage.cyclic.any():
            findings.warn(
                "Rolling, cyclic storage starts at initial_mwh and need not return to it."
            )
    if request.periods and len(grid.storage):
        findings.assume("Storage starts the selected periods as it would start the whole horizon.")


def note_outcome(cleared: Cleared, findings: Findings) -> None:
    """Notes on a solution that is optimal, and not what equipment could do."""
    grid, final = cleared.grid, cleared.final
    storage, links = grid.storage, grid.links
    lossy_store = storage.charge_efficiency * storage.discharge_efficiency < 1
    for ids, lossy, ways, text in (
        (storage.id, lossy_store, ("charge", "discharge"), "Storage {} charges and discharges"),
        (links.id, links.loss_fraction > 0, ("forward", "back"), "Link {} sends power both ways"),
    ):
        both = np.minimum(*(final.formulation.part(final.x, way) for way in ways)) > 1e-3
        if (wasting := both.any(axis=0) & lossy).any():
            findings.warn(
                text.format(some(ids[wasting]))
                + " within one period, to be rid of energy where its price is not positive."
            )
