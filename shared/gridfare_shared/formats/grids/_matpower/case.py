"""The meaning of a MATPOWER case: its matrices as native tables, on a base of 100 MVA."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gridfare_shared.arrays import Labels, Matrix, Vector
from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.grids._matpower.costs import cost_columns, link_costs
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.table import Table, locate

_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF "
    "QMINT QMAXT LOSS0 LOSS1",
}
_READ = {*_COLUMNS, "version", "baseMVA", "gencost", "dclinecost", "bus_name", "genfuel"}
_DESCRIPTIVE = {"areas", "gentype", "gen_name", "branch_name", "success", "et", "f", "iterations"}
_PQ, _REFERENCE, _ISOLATED = 1, 3, 4


@dataclass(frozen=True)
class _Matrix:
    file: str
    name: str
    values: Matrix
    lines: list[int]

    def __getitem__(self, column: str) -> Vector:
        return self.values[:, _COLUMNS[self.name].split().index(column)]

    def ids(self, column: str) -> Labels:
        return np.array([f"{number:.15g}" for number in self[column].tolist()], dtype=object)

    def row_numbers(self) -> Labels:
        return np.array([str(row + 1) for row in range(len(self.values))], dtype=object)

    def table(self, columns: Mapping[str, Any]) -> Table:
        return Table(f"{self.file} (mpc.{self.name})", pd.DataFrame(columns, index=self.lines))


def case_tables(
    file: str, case: Mapping[str, Any], lines: Mapping[str, list[int]], findings: Findings
) -> dict[str, Table]:
    """Native tables from the fields of a case: 2-D float arrays, strings and lists of strings.

    `lines` gives the line of each matrix row. Where it has none, findings give the row number.
    """
    base = case.get("baseMVA")
    if not (isinstance(base, np.ndarray) and base.size == 1 and 0 < base.item() < np.inf):
        findings.error("mpc.baseMVA is missing or not positive.", file=file, remedy="Set it.")
    if isinstance(case.get("version"), str) and case["version"] != "2":
        findings.error(f"Version {case['version']} cases are not read.", file=file, remedy="Use 2.")
    bus, gen, branch, dcline = (_matrix(file, n, case, lines, findings) for n in _COLUMNS)
    kinds = bus.table({"BUS_TYPE": bus["BUS_TYPE"]})
    wrong = ~np.isin(bus["BUS_TYPE"], (1, 2, 3, 4))
    kinds.refuse(findings, wrong, "BUS_TYPE", "{value} is not a bus type.", "Use 1, 2, 3 or 4.")
    findings.raise_errors()
    _name_unread(file, case, bus, gen, branch, findings)
    if "version" not in case and gen.values.shape[1] < 21 and branch.values.shape[1] > 13:
        findings.assume("As in MATPOWER, this is a solved version 1 case, with no angle limits.")
        branch = replace(branch, values=branch.values[:, :11])

    buses = _buses(bus, case)
    units = _generators(gen, bus, buses, case)
    costs, offers = cost_columns(file, case, lines, gen["PMIN"], gen["PMAX"], findings)
    loaded = (bus["PD"] != 0) | (bus["QD"] != 0)
    loads = bus.table(
        {"load": buses["bus"], "bus": buses["bus"], "mw": bus["PD"], "mvar": bus["QD"]}
    )
    link_cost = link_costs(file, case, len(dcline.values), findings)
    return {
        "buses": bus.table(buses),
        "branches": branch.table(_branches(branch, BASE_MVA / case["baseMVA"].item())),
        "generators": gen.table(units | costs),
        "loads": Table(loads.file, loads.frame[loaded]),
        "offers": offers,
        "links": dcline.table(_links(dcline) | {"cost_per_mwh": link_cost}),
    }


def _name_unread(
    file: str,
    case: Mapping[str, Any],
    bus: _Matrix,
    gen: _Matrix,
    branch: _Matrix,
    findings: Findings,
) -> None:
    given = {
        name.partition(".")[0]
        for name, value in case.items()
        if not (isinstance(value, np.ndarray) and not value.size)
    }
    if unread := sorted(given - _READ - _DESCRIPTIVE):
        findings.warn(f"These fields are not modelled: {some(unread, 20)}.", file=file)
    for name, rows in (("bus_name", bus), ("genfuel", gen)):
        if name in given and not any(_labels(case, name, len(rows.values))):
            findings.warn(f"mpc.{name} does not hold one text a row, and is left out.", file=file)
    if gen.values[:, 10:16].any():
        findings.assume("The generators' capability curves (PC1 to QC2MAX) are not applied.")
    if gen.values[:, 16:20].any():
        findings.assume("The generators' ramp rates (RAMP_AGC to RAMP_Q) are not applied.")
    if ((branch["RATE_B"] != 0) & (branch["RATE_B"] != branch["RATE_A"])).any():
        findings.assume("RATE_A is the limit, after an outage too.")


def _matrix(
    file: str,
    name: str,
    case: Mapping[str, Any],
    lines: Mapping[str, list[int]],
    findings: Findings,
) -> _Matrix:
    columns = _COLUMNS[name].split()
    values = case.get(name, np.zeros((0, 0)) if name == "dcline" else None)
    if not isinstance(values, np.ndarray):
        fault = "is not a matrix of real numbers" if name in case else "is missing"
        findings.error(f"mpc.{name} {fault}.", file=file, remedy="Check that the file is whole.")
    elif values.size and values.shape[1] < len(columns):
        message = f"mpc.{name} has {values.shape[1]} columns, and needs {len(columns)}."
        findings.error(message, file=file, row=lines.get(name, [None])[0], remedy="Add the rest.")
    elif values.size:
        matrix = _Matrix(file, name, values, lines.get(name) or list(range(1, len(values) + 1)))
        for column in columns:
            if column != "MBASE" and (wrong := np.isnan(matrix[column])).any():
                table = matrix.table({column: "NaN"})
                table.refuse(findings, wrong, column, "NaN is not a number.", "Give it a value.")
        return matrix
    return _Matrix(file, name, np.zeros((0, len(columns))), [])


def _labels(case: Mapping[str, Any], name: str, size: int) -> list[str]:
    values = case.get(name)
    if not isinstance(values, list) or len(values) != size:
        return [""] * size
    return [value.strip() if isinstance(value, str) else "" for value in values]


def _buses(bus: _Matrix, case: Mapping[str, Any]) -> dict[str, Any]:
    """Market zones are the areas. Where there is one area, the loss zones stand in."""
    zone = "BUS_AREA" if len(np.unique(bus["BUS_AREA"])) > 1 else "ZONE"
    return {
        "bus": bus.ids("BUS_I"),
        "name": _labels(case, "bus_name", len(bus.values)),
        "kv": bus["BASE_KV"],
        "zone": bus.ids(zone),
        "reference": bus["BUS_TYPE"] == _REFERENCE,
        "in_service": bus["BUS_TYPE"] != _ISOLATED,
        "shunt_mw": bus["GS"],
        "shunt_mvar": bus["BS"],
        "vm_pu": bus["VM"],
        "va_deg": bus["VA"],
        "min_v_pu": bus["VMIN"],
        "max_v_pu": bus["VMAX"],
    }


def _generators(
    gen: _Matrix, bus: _Matrix, buses: Mapping[str, Any], case: Mapping[str, Any]
) -> dict[str, Any]:
    at = gen.ids("GEN_BUS")
    bus_type = np.append(bus["BUS_TYPE"], _PQ)[locate(at, buses["bus"])]
    return {
        "generator": gen.row_numbers(),
        "bus": at,
        "fuel": _labels(case, "genfuel", len(at)),
        "in_service": gen["GEN_STATUS"] > 0,
        "min_mw": gen["PMIN"],
        "max_mw": gen["PMAX"],
        "p_mw": gen["PG"],
        "q_mvar": gen["QG"],
        "v_pu": np.where(bus_type == _PQ, np.nan, gen["VG"]),
        "min_mvar": gen["QMIN"],
        "max_mvar": gen["QMAX"],
    }


def _branches(branch: _Matrix, to_our_base: float) -> dict[str, Any]:
    values = branch.values
    low, high = values[:, 11:13].T if values.shape[1] >= 13 else np.zeros((2, len(values)))
    # As in MATPOWER, a single 0 is a real bound; only two together mean no limit.
    free = (low == 0) & (high == 0)
    return {
        "branch": branch.row_numbers(),
        "from_bus": branch.ids("F_BUS"),
        "to_bus": branch.ids("T_BUS"),
        "r_pu": branch["BR_R"] * to_our_base,
        "x_pu": branch["BR_X"] * to_our_base,
        "b_pu": branch["BR_B"] / to_our_base,
        "tap": branch["TAP"],
        "shift_deg": branch["SHIFT"],
        "limit_mw": np.where(branch["RATE_A"] == 0, np.inf, branch["RATE_A"]),
        "min_angle_deg": np.where(free | (low <= -360), -np.inf, low),
        "max_angle_deg": np.where(free | (high >= 360), np.inf, high),
        "in_service": branch["BR_STATUS"] != 0,
    }


def _links(dcline: _Matrix) -> dict[str, Any]:
    return {
        "link": dcline.row_numbers(),
        "from_bus": dcline.ids("F_BUS"),
        "to_bus": dcline.ids("T_BUS"),
        "in_service": dcline["BR_STATUS"] > 0,
        "p_mw": dcline["PF"],
        "min_mw": dcline["PMIN"],
        "max_mw": dcline["PMAX"],
        "loss_mw": dcline["LOSS0"],
        "loss_fraction": dcline["LOSS1"],
        "from_v_pu": dcline["VF"],
        "to_v_pu": dcline["VT"],
        "from_min_mvar": dcline["QMINF"],
        "from_max_mvar": dcline["QMAXF"],
        "to_min_mvar": dcline["QMINT"],
        "to_max_mvar": dcline["QMAXT"],
    }
