"""A network as native tables. What Gridfare does not model is refused or named in a warning."""

import numpy as np

from gridfare_shared.arrays import Mask, Vector
from gridfare_shared.findings import Findings
from gridfare_shared.formats.grids._pypsa import units
from gridfare_shared.formats.grids._pypsa.branches import branch_table
from gridfare_shared.formats.grids._pypsa.network import Network
from gridfare_shared.formats.grids._pypsa.profiles import Profiles
from gridfare_shared.grid.topology import islands
from gridfare_shared.table import Table, locate


def network_tables(network: Network, findings: Findings) -> dict[str, Table]:
    _check_snapshots(network, findings)
    profiles = Profiles(network["snapshots"])
    # A value that overflows or divides by zero is reported, by row, when the grid is built.
    with np.errstate(all="ignore"):
        branches = branch_table(network, findings)
        reference, v_pu = _controls(network, branches, findings)
        tables = {
            "buses": _bus_table(network, reference),
            "branches": branches,
            "generators": units.generator_table(network["generators"], v_pu, profiles),
            "loads": units.load_table(network["loads"], profiles),
            "storage": units.storage_table(network["storage_units"], profiles),
            "links": units.link_table(network["links"], profiles),
        }
    _name_what_is_left(network, profiles, findings)
    return tables | {"profiles": profiles.table()}


def _check_snapshots(network: Network, findings: Findings) -> None:
    snapshots, remedy = network["snapshots"], "Export one of them as a network of its own."
    if "timestep" in snapshots.static or len(network["investment_periods"]):
        findings.error("Investment periods are not modelled.", file=snapshots.file, remedy=remedy)
    if len(network["scenarios"]):
        findings.error("Scenarios are not modelled.", file=network["scenarios"].file, remedy=remedy)
    periods = max(len(snapshots), 1)
    for component in network.values():
        for series in component.series.values():
            if len(series.values) != periods:
                findings.error(
                    f"It has {len(series.values):,} rows, and there are {periods:,} snapshots.",
                    file=series.file,
                    remedy=f"Give it a row for each in {snapshots.file}.",
                )
    findings.raise_errors()


def _controls(network: Network, branches: Table, findings: Findings) -> tuple[Mask, Vector]:
    """Reference buses, and generators' voltages. An island's first Slack, or first unit, leads."""
    buses, generators = network["buses"], network["generators"]
    bus = locate(generators.text("bus"), buses.ids)
    control = np.array([text.lower() for text in generators.text("control")], dtype=object)
    holds = (control == "pv") | (control == "slack")
    prepared = "p_set" in generators.series or generators.number("p_set").any()
    if len(generators) and not prepared and not (control == "pv").any():
        holds[:] = True
        findings.assume(
            "No generator has a p_set or is PV, so in AC power flow each holds its bus's voltage."
        )
    ends = np.empty((2, 0), dtype=np.int64)
    if len(branches):
        live = branches.frame[branches.frame["in_service"] == 1]
        ends = np.array([locate(live[c].to_numpy(), buses.ids) for c in ("from_bus", "to_bus")])
    island = islands(len(buses), *ends[:, (ends >= 0).all(axis=0)])
    order = np.argsort(control != "slack", kind="stable")
    order = order[((bus >= 0) & generators.flag("active", True))[order]]
    leaders = order[np.unique(island[bus[order]], return_index=True)[1]]
    holds[leaders] = True
    reference = np.isin(np.arange(len(buses)), bus[leaders])
    v_pu = np.append(buses.steady("v_mag_pu_set", 1), np.nan)[bus]
    return reference, np.where(holds, v_pu, np.nan)


def _bus_table(network: Network, reference: Mask) -> Table:
    buses, shunts = network["buses"], network["shunt_impedances"]
    kv, x, y = buses.number("v_nom", 1), buses.number("x"), buses.number("y")
    buses.refuse(kv <= 0, "v_nom", "{value} is not a voltage.", "Give it in kV.")
    placed = np.where((x != 0) | (y != 0), 1.0, np.nan)
    at = shunts.table({"bus": shunts.text("bus")}).positions(
        shunts.findings, "bus", buses.ids, buses.file
    )
    shunts.refuse(shunts.text("bus") == "", "bus", "This cell is empty.", "Give it a value.")
    shunts.refuse(shunts.number("sign", -1) != -1, "sign", "This sign is not modelled.", "Use -1.")
    live = (at >= 0) & shunts.flag("active", True)
    shunt = {
        name: np.bincount(at[live], shunts.number(part)[live], len(buses)) * kv**2
        for name, part in (("shunt_mw", "g"), ("shunt_mvar", "b"))
    }
    shunts.warn(
        shunts.number("g") != 0,
        "Shunt conductance counts as demand in prices too",
        "PyPSA's optimize leaves it out.",
    )
    low, high = buses.number("v_mag_pu_min"), buses.number("v_mag_pu_max", np.inf)
    columns = {
        "bus": buses.ids,
        "kv": kv,
        "lon": x * placed,
        "lat": y * placed,
        "zone": buses.text("zone" if "zone" in buses.static else "country"),
        "population": buses.number("population", np.nan),
        "reference": reference.astype(float),
        "min_v_pu": np.where(low > 0, low, np.nan),
        "max_v_pu": np.where(high < np.inf, high, np.nan),
    }
    return buses.table(columns | shunt)


def _name_what_is_left(network: Network, profiles: Profiles, findings: Findings) -> None:
    for kind in ("stores", "processes", "global_constraints"):
        component = network[kind]
        every = np.ones(len(component), dtype=bool)
        component.warn(every, "These components are not modelled", "They are left out.")
        component.series.clear()
    for component in network.values():
        for name, series in component.series.items():
            findings.warn(f"The series {name} is not modelled, and is left out.", file=series.file)
    snapshots = network["snapshots"]
    weighted = "stores" in snapshots.static and len(snapshots) and len(network["storage_units"])
    if weighted and (snapshots.number("stores", 1) != profiles.hours).any():
        findings.warn(
            "The stores weighting differs from the objective weighting. "
            "The objective's is used as each period's hours, for storage too.",
            file=snapshots.file,
        )
