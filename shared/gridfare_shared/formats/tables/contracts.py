"""A table of bilateral contracts."""

import numpy as np

from gridfare_shared.arrays import Labels, Positions
from gridfare_shared.findings import Findings
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tabular import has_columns, read_table
from gridfare_shared.grid.contracts import UNCONTRACTED, Contracts
from gridfare_shared.grid.dc import DcModel, DcNetwork
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.topology import islands
from gridfare_shared.table import Column, Schema, Table, locate

KIND = "contracts"

_ID = Column("contract", required=True)
_PERIOD = Column("period", "period")
_MW = Column("mw", "number", required=True, low=0)
_PRICE = Column("price_per_mwh", "number", required=True, aliases=("price",))
_PARTIES = (Column("generator", required=True), Column("load", required=True))
_SCHEMA = Schema(KIND, (_ID, _PERIOD, *_PARTIES, _MW, _PRICE), ("period", "contract"))


def recognises(file: File) -> bool:
    return has_columns(file, "contract") or has_columns(file, "generator", "load", "mw")


def check(file: File, findings: Findings) -> dict[str, int]:
    return {"contracts": len(set(_read(file, findings).values(_ID)))}


def read_contracts(
    file: File, whole: Grid, grid: Grid, findings: Findings, model: DcModel
) -> Contracts:
    """The contracts in force in `grid`, which is some periods of what is in service in `whole`.

    A row with no period holds in every period. Raises `InputError` with every finding.
    """
    table = _read(file, findings)
    period = table.positions(findings, "period", whole.periods.id, "the grid's periods")
    generator = _party(table, "generator", whole.generators.id, grid.generators.id, findings)
    load = _party(table, "load", whole.loads.id, grid.loads.id, findings)
    island = islands(len(grid.buses), grid.branches.from_bus, grid.branches.to_bus)
    if model == "admittance":  # A branch with resistance alone carries nothing in this model.
        island = DcNetwork(grid, model).island
    apart = (generator >= 0) & (load >= 0)
    apart[apart] = (
        island[grid.generators.bus[generator[apart]]] != island[grid.loads.bus[load[apart]]]
    )
    message = 'No path of branches joins "{value}" to the generator of this contract.'
    table.refuse(findings, apart, "load", message, "Name a generator and a load of one island.")
    findings.raise_errors()

    mw, price = table.values(_MW), table.values(_PRICE)
    mwh = mw * np.append(whole.periods.hours, whole.periods.hours.sum())[period]
    mean_price = float(np.average(price, weights=mwh if mwh.any() else None))
    own = locate(table.values(_PERIOD), grid.periods.id)
    dated, standing, periods = (
        np.flatnonzero(own >= 0),
        np.flatnonzero(period < 0),
        len(grid.periods),
    )
    rows = np.append(dated, np.tile(standing, periods))
    when = np.append(own[dated], np.repeat(np.arange(periods), len(standing)))
    order = np.lexsort((rows, when))
    rows = rows[order]
    return Contracts(
        period=when[order],
        id=table.values(_ID)[rows],
        generator=generator[rows],
        load=load[rows],
        mw=mw[rows],
        price=price[rows],
        buyers=np.unique(load),
        mean_price=mean_price,
    )


def _read(file: File, findings: Findings) -> Table:
    table = read_table(file, _SCHEMA, findings)
    if not len(table) and not findings.errors:
        findings.error("It lists no contracts.", file=file.name, remedy="Add a row for each.")
    id, dated = table.values(_ID), table.values(_PERIOD) != ""
    message = '"{value}" is the name for what no contract covers.'
    table.refuse(findings, id == UNCONTRACTED, "contract", message, "Rename the contract.")
    twice = ~dated & (id != "") & (locate(id, id[dated]) >= 0)
    message = '"{value}" has a row for every period here, and rows for single periods too.'
    table.refuse(findings, twice, "contract", message, "Give each of its rows a period.")
    return table


def _party(
    table: Table, column: str, every: Labels, in_service: Labels, findings: Findings
) -> Positions:
    known = table.positions(findings, column, every, f"the grid's {column}s") >= 0
    found = locate(table.values(Column(column)), in_service)
    remedy = "Put it in service, or remove the contract."
    table.refuse(findings, known & (found < 0), column, '"{value}" is out of service.', remedy)
    return found
