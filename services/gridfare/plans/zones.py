"""The plan for `zones`: nodal prices, then zones; to compare, a market for each zoning too."""

from gridfare.plans import prices
from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.zones import ZonesRequest
from gridfare_shared.findings import Findings, count
from gridfare_shared.grid.model import Grid

_BRIEF = {"brief": True}


def plan(builder: PlanBuilder, request: ZonesRequest) -> str:
    # Given prices have periods of their own, which the grid need not share.
    grid = builder.whole_grid(request).active()
    _check(builder, request, grid)
    nodal = {}
    if request.compare or not request.prices:
        nodal["nodal"] = builder.plan(request.market("nodal"))
    if not request.compare:
        return builder.step("zoning", "zones", request, nodal)

    zonal = request.market("zonal")
    needs = nodal | {"uniform": prices.plan(builder, request.market("uniform"), None, _BRIEF)}
    if "" not in (own := set(grid.buses.zone)) and len(own) > 1:
        needs["given"] = prices.plan(builder, zonal, None, _BRIEF)
    for method in request.compared_methods():
        needs[method] = builder.step("zoning", "propose", request, nodal, {"method": method})
        for zones in request.compared_counts():
            chosen = _BRIEF | {"table": "candidates", "where": {"count": zones}}
            needs[f"{method}-{zones}"] = prices.plan(builder, zonal, needs[method], chosen)
    return builder.step("zoning", "compare", request, needs, tolerant=True)


def _check(builder: PlanBuilder, request: ZonesRequest, grid: Grid) -> None:
    findings, buses = Findings(), len(grid.buses)
    if request.prices:
        builder.file(request.prices, "prices")
        if builder.kind(request.prices) == "shapes":
            remedy = "Pass it as --shapes."
            findings.error("It holds polygons, not prices.", column="prices", remedy=remedy)
    if request.shapes and (kind := builder.kind(request.shapes)) != "shapes":
        remedy = "Give a GeoJSON file."
        findings.error(f"It holds {kind}, not polygons.", column="shapes", remedy=remedy)
    fewest = request.compared_counts()[0] if request.compare else request.count or 1
    if fewest > buses:
        findings.error(
            f"There cannot be {fewest:,} zones of {count(buses, 'bus')}.",
            column="count",
            value=str(fewest),
            remedy="Ask for fewer.",
        )
    if request.size == "population" and not (grid.buses.population > 0).any():
        findings.error(
            "No bus has a population to take a floor of.",
            column="size",
            value="population",
            remedy="Add a population column to the buses, or use --size buses or demand.",
        )
    methods = request.compared_methods() if request.compare else [request.method]
    unjoined = buses > 1 and not len(grid.branches) and request.contiguity == "grid"
    if unjoined and methods != ["kmeans"]:
        findings.error(
            "The grid has no branch, so no bus has a neighbour.",
            column="contiguity",
            remedy="Pass --shapes with --contiguity queen, or use --method kmeans.",
        )
    findings.raise_errors()
