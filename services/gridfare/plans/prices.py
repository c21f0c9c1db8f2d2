"""The plan for `prices`: blocks of periods side by side, unless the periods are coupled."""

from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.grid.needs import need_costs, need_reactances

from gridfare.plans.builder import PlanBuilder


def plan(builder: PlanBuilder, request: PricesRequest) -> str:
    grid = builder.grid(request)
    builder.require(grid, need_costs, need_reactances)
    coupled = grid.couples_periods or request.commitment
    blocks = [request] if coupled else builder.blocks(request)
    steps = [builder.step("opf-lmp", "prices", block) for block in blocks]
    return builder.join("opf-lmp", "join", request, steps)
