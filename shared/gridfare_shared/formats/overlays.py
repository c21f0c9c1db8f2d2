"""Applies a request's `costs`, `profiles` and `demand` to its grid."""

from dataclasses import replace

import numpy as np

from gridfare_shared.findings import Findings, some
from gridfare_shared.formats.files import File
from gridfare_shared.formats.tables.costs import apply_costs
from gridfare_shared.formats.tables.profiles import apply_profiles
from gridfare_shared.grid.elements import Loads
from gridfare_shared.grid.model import Grid


def apply_overlays(
    grid: Grid,
    costs: File | None,
    profiles: File | None,
    demand_mw: float | None,
    findings: Findings,
) -> Grid:
    """The grid as the request wants it. Faults, warnings and assumptions go to `findings`."""
    if costs:
        grid = apply_costs(grid, costs, findings)
    if demand_mw is not None:
        grid = _share_by_population(grid, demand_mw, profiles is not None, findings)
    if profiles:
        grid = apply_profiles(grid, profiles, findings)
    return grid


def _share_by_population(
    grid: Grid, demand_mw: float, scaled_later: bool, findings: Findings
) -> Grid:
    """One load a populated bus, following the profile named `demand` where there is one."""
    buses = grid.buses
    people = np.where(buses.in_service, np.nan_to_num(buses.population), 0.0)
    if not people.any():
        remedy = "Add a population column to the buses."
        findings.error(
            "No bus has a population to share demand by.", column="demand", remedy=remedy
        )
        return grid
    if (unknown := np.isnan(buses.population) & buses.in_service).any():
        findings.warn(f"Bus {some(buses.id[unknown])} has no population, and gets no demand.")
    bus = np.flatnonzero(people)
    names = list(grid.profile_names)
    profile = names.index("demand") if "demand" in names else -1
    mw = demand_mw * people[bus] / people.sum()
    mvar_per_mw = grid.loads.mvar.sum() / grid.loads.mw.sum() if grid.loads.mw.sum() > 0 else 0.0
    over_time = 'follows the profile "demand"' if profile >= 0 else "is the same in every period"
    findings.assume(
        f"Demand of {demand_mw:,g} MW is shared by population, in place of the grid's loads"
        + ("." if scaled_later else f", and {over_time}.")
    )
    loads = Loads(
        id=buses.id[bus],
        bus=bus,
        mw=mw,
        mvar=mw * mvar_per_mw,
        owner=np.full(len(bus), "", dtype=object),
        in_service=np.ones(len(bus), dtype=bool),
        profile=np.full(len(bus), profile),
        mvar_profile=np.full(len(bus), -1),
    )
    return replace(grid, loads=loads)
