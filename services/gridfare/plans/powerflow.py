"""The plan for `powerflow`: the dispatch where one is needed, then blocks side by side."""

from functools import partial

from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_contracts.v1.prices import PricesRequest
from gridfare_shared.findings import Findings, did_you_mean
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import need_costs, need_reactances

MAX_FACTORS = 20_000_000


def plan(builder: PlanBuilder, request: PowerflowRequest) -> str:
    grid = builder.grid(request)
    priced = len(grid.generators) > 0 and not grid.has_set_points
    dispatch = request.dispatch or ("optimal" if priced else "case")
    request = request.model_copy(update={"dispatch": dispatch})
    builder.require(
        grid,
        need_reactances,
        _need_set_points if dispatch == "case" else _need_costs,
        partial(_need_options, request),
    )
    blocks = builder.blocks(request)
    needs: list[dict[str, str]] = [{} for _ in blocks]
    if dispatch == "optimal":
        needs = [{"prices": step} for step in _dispatch_steps(builder, request, len(blocks))]
    steps = [
        builder.step("powerflow", "powerflow", block, needs[k], {"later": True} if k else {})
        for k, block in enumerate(blocks)
    ]
    return builder.join("powerflow", "join", request, steps)


def _dispatch_steps(builder: PlanBuilder, request: PowerflowRequest, blocks: int) -> list[str]:
    """The step that dispatches each block: its own block of prices, unless periods are coupled."""
    whole = builder.plan(request.derive(PricesRequest))
    parts = builder.needs_of(whole)
    return parts if len(parts) == blocks else [whole] * blocks


def _need_costs(grid: Grid, findings: Findings) -> None:
    """Someone who asked for a power flow should hear why it wants costs."""
    before = len(findings.errors)
    need_costs(grid, findings)
    if len(findings.errors) > before and len(grid.generators) and not grid.has_set_points:
        findings.error(
            "No generator has a set point, so the flow needs the least-cost dispatch.",
            column="p_mw",
            remedy="To do without costs, add p_mw to the generators.",
        )


def _need_set_points(grid: Grid, findings: Findings) -> None:
    """A lone generator needs none, as it takes up the whole demand."""
    if len(grid.generators) > 1 and not grid.has_set_points:
        findings.error(
            "No generator has a set point.",
            column="p_mw",
            remedy="Add p_mw to the generators, or use --dispatch optimal.",
        )


def _need_options(request: PowerflowRequest, grid: Grid, findings: Findings) -> None:
    if request.look_ahead and not request.horizon:
        findings.error(
            "It applies to a rolling horizon.", column="look_ahead", remedy="Add horizon."
        )
    for option, names, width in (
        ("ptdf", request.ptdf, len(grid.buses)),
        ("lodf", request.lodf, len(grid.branches)),
    ):
        known = set(grid.branches.id) if names else set()
        for done, name in enumerate(name for name in names if name not in known):
            guess = did_you_mean(name, grid.branches.id) if done < 5 else None
            message = f'"{name}" is not a branch in service.'
            findings.error(message, column=option, value=name, remedy=guess or "Use a branch's id.")
        if len(names) * width > MAX_FACTORS:
            findings.error(
                f"These branches have more than {MAX_FACTORS:,} factors.",
                column=option,
                remedy=f"Choose at most {MAX_FACTORS // width:,} at a time.",
            )
