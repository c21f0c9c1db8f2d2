"""The plan for `prices`: blocks of periods side by side, unless the periods are coupled."""

from collections.abc import Mapping
from typing import Any

from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.grid.needs import need_costs, need_reactances, need_zones


def plan(
    builder: PlanBuilder,
    request: PricesRequest,
    zones: str | None = None,
    arguments: Mapping[str, Any] | None = None,
) -> str:
    """Another plan may clear the zonal market on the result of its own step, `zones`.

    Its `arguments` are `table` and `where` (which rows hold the zoning) and `brief` (keep only
    the table of periods).
    """
    grid = builder.grid(request)
    own_zones = request.design == "zonal" and not (request.zones or zones)
    builder.require(grid, need_costs, need_reactances, *[need_zones] * own_zones)
    coupled = grid.couples_periods or request.commitment
    blocks = [request] if coupled else builder.blocks(request)
    needs = {"zones": zones} if zones else {}
    arguments = dict(arguments or {}) | ({"block": True} if len(blocks) > 1 else {})
    steps = [builder.step("opf-lmp", "prices", block, needs, arguments) for block in blocks]
    return builder.join("opf-lmp", "join", request, steps)
