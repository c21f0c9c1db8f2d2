"""How the grid was run: what the prices are means of."""

from dataclasses import dataclass, field

import numpy as np

from gridfare_shared.arrays import Matrix, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.model import Grid

NOISE_MW = 1e-3
"""Less spare capacity, headroom or overload than this is a solver's rounding."""


@dataclass(frozen=True)
class Operation:
    """A *line* is a branch or a link, branches first. Matrices have one row a period."""

    solved: bool
    """Whether this comes from a power flow, so that every bus balances."""
    output_mw: Matrix
    from_mw: Matrix
    """Power entering each line at its from end."""
    to_mw: Matrix
    demand_mwh: Vector
    """By bus: what its loads draw, which is what pays the tariff."""
    peak: int
    """The period of peak demand."""
    unpriced_mwh: dict[str, Vector] = field(default_factory=dict)
    """By bus: what each kind of source that is not a plant feeds in."""
    exempt_mwh: float = 0.0
    """Drawn by what is not a load."""
    storage_cost: float = 0.0


def peak_period(grid: Grid) -> int:
    return int(np.argmax(grid.load_mw().sum(axis=1)))


def as_given(grid: Grid, findings: Findings) -> Operation:
    """A grid that cannot be solved: its own set points and flows, and 0 where it has none."""
    output_mw = grid.set_point_mw()
    if (unset := np.isnan(output_mw).any(axis=0)).any():
        findings.assume(
            f"All the capacity of {count(int(unset.sum()), 'plant')} without p_mw is spare: "
            f"{some(grid.generators.id[unset])}."
        )
    branches, links, flows = grid.branches, grid.links, grid.flows
    given_mw = np.where(np.isnan(branches.from_mw), -branches.to_mw, branches.from_mw)
    branch_mw = np.tile(given_mw, (len(grid.periods), 1))
    branch_mw[flows.period, flows.branch] = flows.from_mw
    if (unknown := np.isnan(branch_mw).any(axis=0)).any():
        findings.assume(
            f"No flow is known on {count(int(unknown.sum()), 'branch')}: they lose nothing, "
            "and their whole rating is headroom."
        )
    from_mw = np.nan_to_num(np.hstack([branch_mw, grid.scaled(links.p_mw, links.p_profile)]))
    load_mwh = grid.periods.hours @ np.maximum(grid.load_mw(), 0)
    demand_mwh = np.bincount(grid.loads.bus, load_mwh, len(grid.buses)).astype(float)
    return Operation(
        False, np.nan_to_num(output_mw), from_mw, -from_mw, demand_mwh, peak_period(grid)
    )
