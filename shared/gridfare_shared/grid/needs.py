"""What an analysis needs of a grid. Planners call these, so that a request fails at once."""

import numpy as np

from gridfare_contracts.v1.errors import Finding
from gridfare_shared.arrays import Labels
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.model import Grid

ROUNDING = 1e-3
"""A step's price may fall by this share and still count as level: files round their costs."""


def cost_faults(grid: Grid) -> list[Finding]:
    """Generators whose cost is not convex, so that no price supports their dispatch."""
    units, offers = grid.generators, grid.offers.take(grid.offers.mw > 0)
    offers = offers.take(np.argsort(offers.generator, kind="stable"))
    before, after = offers.price[:-1], offers.price[1:]
    falls = (np.diff(offers.generator) == 0) & (after < before - ROUNDING * np.abs(before))
    stepped = [
        Finding(
            message=f'The cost of generator "{units.id[offers.generator[at]]}" is not convex: '
            f"its price falls from {before[at]:g} to {after[at]:g}.",
            column="price",
            value=f"{after[at]:g}",
            remedy="List its steps from the cheapest to the dearest.",
        )
        for at in np.flatnonzero(falls)[:200]
    ]
    return stepped + [
        Finding(
            message=f'The cost of generator "{units.id[at]}" is not convex: '
            "its quadratic term is negative.",
            column="cost_per_mw2h",
            value=f"{units.cost_per_mw2h[at]:g}",
            remedy="Make it zero or more.",
        )
        for at in np.flatnonzero(units.cost_per_mw2h < 0)[:200]
    ]


def need_costs(grid: Grid, findings: Findings) -> None:
    """Every generator has a capacity and a convex cost."""
    units = grid.generators
    if not len(units):
        findings.error("The grid has no generator in service.", remedy="Add a generators table.")
    idle = (units.max_mw == 0) & (units.min_mw == 0)
    costless = np.isnan(units.cost_per_mwh) & ~grid.has_offers() & ~idle
    if costless.any():
        findings.error(
            f"No cost is given for {count(int(costless.sum()), 'generator')}: "
            f"{some(units.id[costless])}.",
            column="cost_per_mwh",
            remedy="Pass --costs FILE, a table of generator (or fuel) and cost_per_mwh, "
            "or add that column to the generators.",
        )
    unsized = np.isnan(units.max_mw) & ~grid.has_offers()
    if unsized.any():
        findings.error(
            f"No capacity is given for generator {some(units.id[unsized])}.",
            column="max_mw",
            remedy="Add max_mw to the generators.",
        )
    findings.errors.extend(cost_faults(grid))


def need_reactances(grid: Grid, findings: Findings) -> None:
    """Every branch has a reactance, so that flows can be solved."""
    missing = np.isnan(grid.branches.x_pu)
    if missing.any():
        findings.error(
            f"No reactance is given for {count(int(missing.sum()), 'branch')}: "
            f"{some(grid.branches.id[missing])}.",
            column="x_pu",
            remedy="Add x_pu, in per unit on 100 MVA, to the branches.",
        )


def need_zones(grid: Grid, findings: Findings, zone: Labels | None = None) -> None:
    """Every bus has a zone: its own, or the one given here."""
    missing = (grid.buses.zone if zone is None else zone) == ""
    if missing.any():
        findings.error(
            f"No zone is given for {count(int(missing.sum()), 'bus')}: "
            f"{some(grid.buses.id[missing])}.",
            column="zone",
            remedy="Pass --zones FILE with every bus and its zone, or add zone to the buses.",
        )
