"""The market's rules, from a request and the files or earlier results that it names."""

import numpy as np
import pandas as pd

from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.market import Rules
from gridfare.opf_lmp.stages import Zoning
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.arrays import Labels, Positions
from gridfare_shared.findings import some
from gridfare_shared.formats.tables.borders import read_borders
from gridfare_shared.formats.tables.zones import read_zones
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import need_zones
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.table import locate


def market_rules(request: PricesRequest, inputs: Inputs, grid: Grid, network: Network) -> Rules:
    zoning = Zoning(np.array(["all"], dtype=object), np.zeros(len(grid.buses), dtype=np.int64))
    if request.design == "zonal":
        zoning = _zoning(request, inputs, grid, network)
    return Rules(
        design=request.design,
        zoning=zoning,
        premium=request.redispatch_premium,
        shed_price=request.shed_price,
        commitment=request.commitment,
        solver=request.solver,
        gap=request.gap,
    )


def _zone_labels(request: PricesRequest, inputs: Inputs, grid: Grid) -> Labels:
    """From the step with the role `zones`, else the request's file, else the grid's column.

    That step's table is `arguments["table"]` (default `zones`). `arguments["where"]` picks one
    zoning out of a table of many, by the values of its columns.
    """
    if "zones" in inputs.needs:
        table = inputs.result("zones").tables[inputs.arguments.get("table", "zones")]
        for column, value in inputs.arguments.get("where", {}).items():
            table = table[table[column] == value]
        labels = np.append(table["zone"].astype(str).to_numpy(dtype=object), "")
        return labels[locate(grid.buses.id, table["bus"].to_numpy(dtype=object))]
    if request.zones:
        every = inputs.whole_grid().buses
        file = inputs.file(request.zones, "zones")
        return read_zones(file, every.id, inputs.findings)[every.in_service]
    return grid.buses.zone


def _numbered(labels: Labels) -> tuple[Labels, Positions]:
    of_bus, names = pd.factorize(labels)
    return np.asarray(names, dtype=object), np.asarray(of_bus, dtype=np.int64)


def _zoning(request: PricesRequest, inputs: Inputs, grid: Grid, network: Network) -> Zoning:
    labels, findings = _zone_labels(request, inputs, grid), inputs.findings
    need_zones(grid, findings, labels)
    findings.raise_errors()
    names, of_bus = _numbered(labels)
    if request.border == "thermal":
        return Zoning(names, of_bus, "thermal")
    if request.border != "flow-based":
        findings.assume("Zones that the table of borders does not join trade only over HVDC links.")
        return Zoning(
            names, of_bus, read_borders(inputs.file(request.border, "border"), names, findings)
        )
    islands = pd.Series(network.dc.island).groupby(of_bus).nunique().to_numpy()
    if (islands > 1).any():
        findings.warn(
            f"Zone {some(names[islands > 1])} spans islands. Flow-based trade cannot cross "
            "between them, so each part has its own price."
        )
        parts = labels + " (island " + (network.dc.island + 1).astype(str).astype(object) + ")"
        names, of_bus = _numbered(np.where(islands[of_bus] > 1, parts, labels))
    return Zoning(names, of_bus, "flow-based")
