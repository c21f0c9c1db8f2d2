"""The same grid in PyPSA, the peer for storage, ramps, N-1 and commitment."""

import logging

import numpy as np
import pandas as pd

from gridfare_shared.grid.build import grid_frames
from tests.support.grids import case, model

DAY = 0.7 + 0.25 * np.sin(np.linspace(-np.pi / 2, 3 * np.pi / 2, 24, endpoint=False))


def rts_day(periods=24, rating=1.0):
    """The 73-bus RTS as native tables, with linear costs, over a made-up day."""
    tables = grid_frames(model(case("pglib_opf_case73_ieee_rts")))
    units = tables["generators"]
    units["cost_per_mwh"] += units["cost_per_mw2h"] * units["max_mw"] + np.arange(len(units)) / 100
    tables["generators"] = units[units["max_mw"] > 0].drop(columns="cost_per_mw2h")
    tables["branches"] = tables["branches"].drop(columns=["min_angle_deg", "max_angle_deg"])
    tables["branches"]["limit_mw"] *= rating
    tables["loads"]["profile"] = "demand"
    demand = DAY[:: 24 // periods]
    tables["profiles"] = pd.DataFrame({"period": range(periods), "demand": demand})
    return tables


def to_pypsa(tables, committable=False):
    """A PyPSA network of a grid with linear costs. Without `committable`, no fixed costs."""
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    logging.getLogger("linopy").setLevel(logging.ERROR)
    grid = model(tables)
    buses, lines, units, storage = grid.buses.id, grid.branches, grid.generators, grid.storage
    network = pypsa.Network()
    network.set_snapshots(range(len(grid.periods)))
    network.snapshot_weightings.loc[:, :] = grid.periods.hours[:, np.newaxis]
    network.add("Bus", buses)
    network.add(
        "Line",
        lines.id,
        bus0=buses[lines.from_bus],
        bus1=buses[lines.to_bus],
        x=lines.x_pu * lines.tap,
        r=0.01,
        s_nom=lines.limit_mw,
    )
    demand = pd.DataFrame(grid.demand_mw(), columns=buses)
    network.add("Load", buses, bus=buses, p_set=demand)
    switching = {
        "committable": True,
        "stand_by_cost": units.cost_per_h,
        "start_up_cost": units.start_cost,
        "shut_down_cost": units.stop_cost,
        "min_up_time": units.min_up_h.astype(int),
        "min_down_time": units.min_down_h.astype(int),
        "up_time_before": 100,
    }
    network.add(
        "Generator",
        units.id,
        bus=buses[units.bus],
        p_nom=units.max_mw,
        p_min_pu=units.min_mw / units.max_mw,
        p_max_pu=pd.DataFrame(grid.available_mw() / units.max_mw, columns=units.id),
        marginal_cost=units.cost_per_mwh,
        ramp_limit_up=np.nan_to_num(units.ramp_up_mw_per_h / units.max_mw, posinf=np.nan),
        ramp_limit_down=np.nan_to_num(units.ramp_down_mw_per_h / units.max_mw, posinf=np.nan),
        **(switching if committable else {}),
    )
    if len(storage):
        network.add(
            "StorageUnit",
            storage.id,
            bus=buses[storage.bus],
            p_nom=storage.max_mw,
            max_hours=storage.max_mwh / storage.max_mw,
            efficiency_store=storage.charge_efficiency,
            efficiency_dispatch=storage.discharge_efficiency,
            standing_loss=storage.loss_per_h,
            cyclic_state_of_charge=storage.cyclic,
            state_of_charge_initial=storage.initial_mwh,
            marginal_cost=storage.cost_per_mwh,
            inflow=storage.inflow_mw,
        )
    return network


QUIET = {
    "solver_name": "highs",
    "progress": False,
    "solver_options": {"output_flag": False, "threads": 1},
}


def secure_pypsa(network, outages):
    """PyPSA's N-1 optimum over these branch outages."""
    status, _ = network.optimize.optimize_security_constrained(
        branch_outages=list(outages), **QUIET
    )
    assert status == "ok"
    return network.objective
