"""What each branch costs a year, and the estimates that stand in where a grid does not say."""

from dataclasses import replace

import numpy as np

from gridfare_shared.arrays import Mask, Vector
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.grid.elements import BASE_MVA
from gridfare_shared.grid.model import Grid

HOURS_A_YEAR = 8760.0

_EARTH_RADIUS_KM = 6371.0
_OHM_PER_KM = 0.3
_USUAL_KV = 220.0
_USUAL_KM = 100.0


def branch_kv(grid: Grid) -> Vector:
    """Each branch's own voltage, or else the higher of its ends'. NaN where none is given."""
    branches, kv = grid.branches, grid.buses.kv
    return np.where(
        branches.kv > 0, branches.kv, np.fmax(kv[branches.from_bus], kv[branches.to_bus])
    )


def branch_lengths_km(grid: Grid, findings: Findings) -> Vector:
    """Each branch's `length_km`, or else an estimate from coordinates, or else from reactance."""
    kv = branch_kv(grid)
    ohm = np.abs(grid.branches.x_pu) * np.where(np.isnan(kv), _USUAL_KV, kv) ** 2 / BASE_MVA
    by_reactance = f"its reactance at {_OHM_PER_KM:g} ohm a km"
    estimates = (
        (_great_circle_km(grid), "the distance between its buses"),
        (np.where(np.isnan(kv), np.nan, ohm) / _OHM_PER_KM, by_reactance),
        (ohm / _OHM_PER_KM, f"{by_reactance} and, with no voltage given, {_USUAL_KV:g} kV"),
        (np.full(len(kv), _USUAL_KM), f"{_USUAL_KM:g} km, as there is nothing to estimate it from"),
    )
    length_km = grid.branches.length_km
    for estimate_km, basis in estimates:
        used = np.isnan(length_km) & ~np.isnan(estimate_km)
        if used.any():
            findings.assume(f"No length is given for {_named(grid, used)}: each takes {basis}.")
            length_km = np.where(used, estimate_km, length_km)
    return length_km


def ratings_mw(grid: Grid, peak_flow_mw: Vector) -> Vector:
    """Each branch's `limit_mw`, or its peak flow where it is unrated."""
    limit_mw = grid.branches.limit_mw
    return np.where(np.isfinite(limit_mw), limit_mw, np.abs(peak_flow_mw))


def annual_costs(
    grid: Grid, peak_flow_mw: Vector, rate_per_mw_km: float, findings: Findings
) -> Vector:
    """Each branch's `annual_cost`, or else rate · length · rating."""
    cost = grid.branches.annual_cost.copy()
    missing = np.isnan(cost)
    if not missing.any():
        return cost
    findings.assume(
        f"No annual cost is given for {_named(grid, missing)}: each costs "
        f"{rate_per_mw_km:g} a year for every MW of rating and km of length."
    )
    length_km = branch_lengths_km(replace(grid, branches=grid.branches.take(missing)), findings)
    if (unrated := missing & np.isinf(grid.branches.limit_mw)).any():
        findings.assume(
            f"No rating is given for {_named(grid, unrated)}: each is costed at its peak flow."
        )
    cost[missing] = rate_per_mw_km * length_km * ratings_mw(grid, peak_flow_mw)[missing]
    return cost


def _great_circle_km(grid: Grid) -> Vector:
    """The haversine distance. NaN where coordinates are missing, projected or all one point."""
    buses, start, end = grid.buses, grid.branches.from_bus, grid.branches.to_bus
    placed = ~np.isnan(buses.lon + buses.lat)
    lon, lat = buses.lon[placed], buses.lat[placed]
    in_degrees = (np.abs(lon) <= 360).all() and (np.abs(lat) <= 90).all()
    if not placed.any() or not in_degrees or np.ptp(lon) + np.ptp(lat) == 0:
        return np.full(len(start), np.nan)
    lon, lat = np.radians(buses.lon), np.radians(buses.lat)
    across = np.cos(lat[start]) * np.cos(lat[end]) * np.sin((lon[end] - lon[start]) / 2) ** 2
    haversine = np.sin((lat[end] - lat[start]) / 2) ** 2 + across
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def _named(grid: Grid, which: Mask) -> str:
    return f"{count(int(which.sum()), 'branch')} ({some(grid.branches.id[which], 3)})"
