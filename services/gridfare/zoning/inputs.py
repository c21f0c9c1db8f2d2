"""The problem that a request poses: prices, neighbours and sizes, from its grid and files."""

from dataclasses import dataclass

import numpy as np
import shapely

from gridfare.zoning.graph import simple_edges
from gridfare.zoning.layout import Layout, Places
from gridfare.zoning.matching import Atlas, match
from gridfare.zoning.methods import Problem
from gridfare.zoning.polygons import metres_a_unit, neighbours
from gridfare.zoning.setting import Setting
from gridfare.zoning.vectors import PriceVectors
from gridfare_contracts.v1.zones import ZonesRequest
from gridfare_shared.arrays import Labels, Matrix, Positions, Vector
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings, count, some
from gridfare_shared.formats.tables.prices import read_prices
from gridfare_shared.formats.tables.shapes import read_shapes
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.sources import period_span
from gridfare_shared.runtime.steps import Inputs
from gridfare_shared.table import locate
from gridfare_shared.tidy import untidy


@dataclass(frozen=True)
class _Priced:
    grid: Grid
    periods: Labels
    hours: Vector
    price: Matrix


def read_setting(request: ZonesRequest, inputs: Inputs) -> Setting:
    findings = inputs.findings
    source = _from_file(request, request.prices, inputs) if request.prices else _solved(inputs)
    grid, known = source.grid, ~np.isnan(source.price).all(axis=1)
    if not known.any():
        raise InputError("No bus in service has a price in these periods.")
    if not known.all():
        findings.warn(f"Period {some(source.periods[~known])} has no price, and is left out.")
    vectors = PriceVectors(source.price[known], source.hours[known])
    _note_gaps(grid.buses.id, vectors, findings)

    places, atlas, polygon = _bus_places(grid), None, None
    if request.shapes:
        shapes = read_shapes(inputs.file(request.shapes, "shapes"), findings)
        atlas = Atlas(
            shapes.file, shapes.polygons, shapes.names, shapes.properties, shapes.projected
        )
        atlas, polygon = match(atlas, grid.buses, places.edges, request.match, findings)
        _note_polygons(request, atlas, polygon, findings)
        if request.contiguity != "grid":
            places = _polygon_places(request, atlas, polygon, findings)
    demand_mw = grid.periods.hours @ grid.demand_mw() / grid.periods.hours.sum()
    size = _size(request, grid, demand_mw, findings)
    layout = Layout.of(places, vectors.priced, vectors.points, size)
    problem = Problem(grid.buses.id, vectors, layout, size, request.seed, inputs.check_time)
    return Setting(problem, grid.buses, source.periods[known], demand_mw, atlas, polygon)


def _solved(inputs: Inputs) -> _Priced:
    grid, table = inputs.grid(), inputs.result("nodal").tables["prices"]
    price = untidy(table, grid.periods.id, "bus", grid.buses.id, "price", np.nan)
    return _Priced(grid, grid.periods.id, grid.periods.hours, price)


def _from_file(request: ZonesRequest, id: str, inputs: Inputs) -> _Priced:
    """The file's periods need not be the grid's. Where they are, they take its order and hours."""
    whole, findings = inputs.whole_grid(), inputs.findings
    given = read_prices(inputs.file(id, "prices"), whole.buses.id, findings)
    own = locate(given.periods, whole.periods.id)
    shared = bool((own >= 0).all())
    rows = np.argsort(own) if shared else np.arange(len(own))
    span = period_span(request, len(rows))
    rows = rows[span.start : span.stop]
    hours = np.ones(len(own)) if given.hours is None else given.hours
    grid = whole
    if shared:
        grid = whole.keep(periods=np.isin(np.arange(len(whole.periods)), own[rows]))
        hours = whole.periods.hours[own] if given.hours is None else hours
    elif given.hours is None:
        findings.assume("The table of prices has no hours column, so each period counts as 1 h.")
    price = given.price[np.ix_(rows, np.flatnonzero(whole.buses.in_service))]
    return _Priced(grid.active(), given.periods[rows], hours[rows], price)


def _note_gaps(buses: Labels, vectors: PriceVectors, findings: Findings) -> None:
    if (unpriced := ~vectors.priced).any():
        findings.warn(
            f"There is no price for {count(int(unpriced.sum()), 'bus')}: {some(buses[unpriced])}. "
            "Each joins the zone of the nearest bus that has one, and is left out of the scores."
        )
    if (patchy := np.isnan(vectors.price).any(axis=0) & vectors.priced).any():
        findings.warn(
            f"Bus {some(buses[patchy])} has no price in some periods. There it takes the period's "
            "mean price plus its own usual difference from that."
        )


def _note_polygons(
    request: ZonesRequest, atlas: Atlas, polygon: Positions, findings: Findings
) -> None:
    buses = np.bincount(polygon, minlength=len(atlas.names))
    if (empty := buses == 0).any():
        findings.warn(
            f"There is no bus in {count(int(empty.sum()), 'polygon')}: {some(atlas.names[empty])}. "
            "Each joins the zone of the nearest polygon that has one."
        )
    if request.contiguity == "grid":
        findings.assume(
            "Neighbours come from the branches, and the polygons only draw the zones. "
            "Pass --contiguity queen or rook to take neighbours from them."
        )
    elif (shared := buses > 1).any():
        findings.warn(
            f"There are several buses in {count(int(shared.sum()), 'polygon')}: "
            f"{some(atlas.names[shared])}. Except under k-means, a polygon's buses share a zone."
        )


def _bus_places(grid: Grid) -> Places:
    buses, branches, links = grid.buses, grid.branches, grid.links
    location = np.column_stack([buses.lon, buses.lat])
    if (np.abs(buses.lat) <= 90).all():
        location = location * metres_a_unit(buses.lat)
    return Places(
        names=buses.id,
        of_bus=np.arange(len(buses)),
        edges=simple_edges(branches.from_bus, branches.to_bus),
        location=location,
        links=simple_edges(links.from_bus, links.to_bus),
    )


def _polygon_places(
    request: ZonesRequest, atlas: Atlas, polygon: Positions, findings: Findings
) -> Places:
    polygons, rook = atlas.in_metres(), request.contiguity == "rook"
    return Places(
        names=atlas.names,
        of_bus=polygon,
        edges=neighbours(polygons, atlas.names, rook, request.tolerance_m, findings),
        location=shapely.get_coordinates(shapely.centroid(polygons)),
        links=np.empty((0, 2), dtype=np.int64),
    )


def _size(request: ZonesRequest, grid: Grid, demand_mw: Vector, findings: Findings) -> Vector:
    if request.size == "buses":
        return np.ones(len(grid.buses))
    size = demand_mw if request.size == "demand" else grid.buses.population
    if not (size > 0).any():
        findings.error(
            f"No bus has any {request.size} to take a floor of.",
            column="size",
            value=request.size,
            remedy="Add it to the grid, or use --size buses.",
        )
        findings.raise_errors()
    if (odd := ~(size >= 0)).any():
        what = "negative demand" if request.size == "demand" else "no population"
        findings.assume(f"Bus {some(grid.buses.id[odd])} has {what}, and counts as 0 in the floor.")
    return np.where(odd, 0.0, size)
