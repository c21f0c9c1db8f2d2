"""The market designs and redispatch, each as a change to the one nodal program."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import sparse

from gridfare.opf_lmp.engine.network import Network
from gridfare.opf_lmp.engine.program import Program, SideRows, placement
from gridfare.opf_lmp.formulation import Formulation
from gridfare_shared.arrays import Labels, Matrix, Positions, Sparse
from gridfare_shared.grid.model import Grid

CRITICAL_PTDF = 0.05
"""A branch limits flow-based trade if some zone-to-zone exchange loads it by this share."""


@dataclass(frozen=True)
class Zoning:
    names: Labels
    of_bus: Positions
    border: Literal["flow-based", "thermal"] | Matrix = "thermal"
    """A rule, or MW from each zone to each."""


@dataclass(frozen=True)
class Stage:
    """A program and the network that it is solved on, whose nodes are buses or zones."""

    program: Program
    network: Network
    noun: str
    names: Labels
    node: Positions
    """The node of each bus."""
    fold: Sparse
    """From this program's columns to the formulation's."""
    borders: tuple[Positions, Positions] | None = None
    """The zones at each end of the last columns, where those are exchanges."""
    critical: Positions | None = None
    """The branch behind each of the last side rows, where those are flow-based; else −1."""


def nodal(grid: Grid, program: Program, network: Network) -> Stage:
    every = np.arange(len(grid.buses))
    return Stage(program, network, "bus", grid.buses.id, every, _fold(program, program))


def exchanging(grid: Grid, program: Program, zoning: Zoning) -> Stage:
    """Copper plates that trade up to a limit on each border. With one zone, the uniform market."""
    zones = len(zoning.names)
    limit_mw = zoning.border
    if isinstance(limit_mw, str):
        ends = (zoning.of_bus[grid.branches.from_bus], zoning.of_bus[grid.branches.to_bus])
        limit_mw = np.zeros((zones, zones))
        np.add.at(limit_mw, ends, grid.branches.limit_mw)
        limit_mw = limit_mw + limit_mw.T
    sender, receiver = np.nonzero(np.triu(limit_mw + limit_mw.T, k=1))
    trade = placement(zones, receiver) - placement(zones, sender)
    zonal = _on_plates(program, zoning).with_columns(
        trade, -limit_mw[receiver, sender], limit_mw[sender, receiver]
    )
    return _stage(grid, program, zonal, zoning, borders=(sender, receiver))


def flow_based(
    grid: Grid, program: Program, zoning: Zoning, network: Network, base_flow_mw: Matrix
) -> Stage:
    """flow = base flow + zonal PTDF · (net positions − base net positions), on critical branches.

    Each zone lies within one island. The added columns are the zones' net positions.
    """
    dc, zones, periods = network.dc, len(zoning.names), program.periods
    members = placement(zones, zoning.of_bus)
    island = np.zeros(zones, dtype=np.int64)
    island[zoning.of_bus] = dc.island
    reach = np.where(np.bincount(island)[island] > 1, np.inf, 0.0)
    zonal = _on_plates(program, zoning).with_columns(-sparse.eye_array(zones), -reach, reach)
    base_position = (members @ (dc.incidence.T @ base_flow_mw.T)).T
    on_border = zoning.of_bus[dc.from_bus] != zoning.of_bus[dc.to_bus]
    limited = np.isfinite(network.low_mw) | np.isfinite(network.high_mw)
    same_island = island[:, np.newaxis] == dc.island[dc.from_bus]
    in_balance = placement(dc.islands, island).toarray()
    keys = _shift_keys(grid, zoning)
    blocks, low, high, critical = [], [], [], []
    for period in range(periods):
        ptdf = dc.flows_mw(members.multiply(keys[period]).toarray(), shifts=False)
        spread = np.where(same_island, ptdf, -np.inf).max(axis=0, initial=-np.inf)
        spread -= np.where(same_island, ptdf, np.inf).min(axis=0, initial=np.inf)
        branch = np.flatnonzero(limited & (on_border | (spread >= CRITICAL_PTDF)))
        idle = base_flow_mw[period, branch] - base_position[period] @ ptdf[:, branch]
        rows = sparse.csr_array(np.vstack([in_balance, ptdf[:, branch].T]))
        blocks.append(sparse.hstack([sparse.csr_array((rows.shape[0], program.width)), rows]))
        low += [np.zeros(dc.islands), network.low_mw[branch] - idle]
        high += [np.zeros(dc.islands), network.high_mw[branch] - idle]
        critical += [np.full(dc.islands, -1), branch]
    when = np.repeat(np.arange(periods), [block.shape[0] for block in blocks])
    matrix = sparse.block_diag(blocks, format="csr")
    zonal = zonal.with_rows(SideRows(matrix, np.concatenate(low), np.concatenate(high), when))
    return _stage(grid, program, zonal, zoning, critical=np.concatenate(critical))


def _shift_keys(grid: Grid, zoning: Zoning) -> Matrix:
    """Each bus's share of its zone's available capacity; equal shares where the zone has none."""
    unlimited = np.abs(grid.demand_mw()).sum(axis=1).max()
    available = np.nan_to_num(np.maximum(grid.available_mw(), 0.0), posinf=unlimited)
    capacity = grid.at_buses(available, grid.generators.bus)
    members = placement(len(zoning.names), zoning.of_bus)
    capacity += ((members @ capacity.T).T == 0)[:, zoning.of_bus]
    return np.asarray(capacity / (members @ capacity.T).T[:, zoning.of_bus])


def redispatching(
    grid: Grid, formulation: Formulation, network: Network, schedule: Matrix, premium: float
) -> Stage:
    """The nodal program, plus a premium on every MWh that a unit moves from its schedule.

    A unit's column is split at its schedule: below it, output saves the premium; above, pays it.
    """
    program, every = formulation.program, np.arange(formulation.program.width)
    moved = np.concatenate([every[formulation.spans[n]] for n in ("steps", "discharge", "charge")])
    premium = max(premium, 1e-6)  # Among equally cheap moves, take the smallest.
    lower, upper, cost = program.lower.copy(), program.upper.copy(), program.cost.copy()
    at, square = schedule[:, moved], program.square[:, moved]
    lower[:, moved], upper[:, moved] = (
        np.minimum(lower[:, moved], at),
        np.minimum(upper[:, moved], at),
    )
    cost[:, moved] -= premium
    split = replace(program, lower=lower, upper=upper, cost=cost).with_columns(
        program.inject[:, moved],
        np.maximum(program.lower[:, moved] - at, 0.0),
        np.maximum(program.upper[:, moved] - at, 0.0),
        program.cost[:, moved] + 2 * square * at + premium,
        square,
        like=moved,
    )
    fold = sparse.hstack([sparse.eye_array(program.width), placement(program.width, moved)], "csr")
    return replace(nodal(grid, split, network), fold=fold)


def _on_plates(program: Program, zoning: Zoning) -> Program:
    members = placement(len(zoning.names), zoning.of_bus)
    demand = (members @ program.demand_mw.T).T
    return replace(program, inject=members @ program.inject, demand_mw=demand)


def _stage(
    grid: Grid,
    original: Program,
    zonal: Program,
    zoning: Zoning,
    borders: tuple[Positions, Positions] | None = None,
    critical: Positions | None = None,
) -> Stage:
    plates, fold = Network.plates(grid, len(zoning.names)), _fold(original, zonal)
    return Stage(zonal, plates, "zone", zoning.names, zoning.of_bus, fold, borders, critical)


def _fold(original: Program, wider: Program) -> Sparse:
    return sparse.eye_array(original.width, wider.width, format="csr")
