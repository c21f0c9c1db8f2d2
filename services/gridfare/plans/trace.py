"""The plan for `trace`: blocks of periods side by side, added up one by one, and then charged."""

from typing import Literal, get_args

import numpy as np

from gridfare.plans.builder import PlanBuilder
from gridfare.plans.flow_blocks import flow_blocks
from gridfare_contracts.v1.trace import Method, TraceRequest
from gridfare_shared.findings import Findings
from gridfare_shared.formats.tables.zones import read_zones
from gridfare_shared.grid.model import Grid
from gridfare_shared.grid.needs import need_reactances

MAX_GGDF_PARTS = 20_000_000
"""Users × branches. GGDF gives each user a part in each branch, so it cannot be kept sparse."""


def plan(builder: PlanBuilder, request: TraceRequest) -> str:
    grid = builder.grid(request)
    model = request.model or _default_model(request, builder.whole_grid(request))
    request = request.model_copy(update={"model": model})
    needs = [_need_flows, *[_need_mvar] * (request.quantity != "mw")] if model == "given" else []
    builder.require(grid, *needs, *[_need_ggdf] * (request.method == "ggdf"))
    if request.zones:  # Only the last step reads them, which is late to find a fault.
        buses = builder.whole_grid(request).buses.id
        read_zones(builder.file(request.zones, "zones"), buses, builder.findings)
        builder.findings.raise_errors()
    methods, warnings = _methods(request, grid)
    arguments = {"methods": methods, "warnings": warnings}

    blocks: list[tuple[TraceRequest, dict[str, str]]]
    if model == "given":
        blocks = [(block, {}) for block in builder.blocks(request)]
    else:
        blocks = flow_blocks(builder, request, model)
    if len(blocks) == 1:
        return builder.step("tracing", "trace", request, blocks[0][1], arguments)
    total, *parts = (builder.step("tracing", "trace_block", *block, arguments) for block in blocks)
    for part in parts[:-1]:
        total = builder.step("tracing", "add_blocks", request, {"earlier": total, "next": part})
    return builder.step(
        "tracing", "charge", request, {"earlier": total, "next": parts[-1]}, arguments
    )


def _default_model(request: TraceRequest, grid: Grid) -> Literal["dc", "ac", "given"]:
    if grid.has_given_flows and request.dispatch != "optimal":
        return "given"
    return "dc" if request.quantity == "mw" else "ac"


def _methods(request: TraceRequest, grid: Grid) -> tuple[list[Method], list[str]]:
    """The methods to run, and why a comparison leaves one out."""
    if not request.compare:
        return [request.method], []
    obstacles = Findings()
    _need_ggdf(grid, obstacles)
    if request.quantity != "mw":
        obstacles.error("It shares real power only.")
    methods = [method for method in get_args(Method) if method != "ggdf" or not obstacles.errors]
    return methods, [f"The comparison leaves out ggdf. {e.message}" for e in obstacles.errors]


def _need_ggdf(grid: Grid, findings: Findings) -> None:
    need_reactances(grid, findings)
    parts = (len(grid.generators) + len(grid.loads)) * len(grid.branches)
    if parts > MAX_GGDF_PARTS:
        findings.error(
            f"GGDF gives every user a part in every branch, which is {parts:,} parts here; "
            f"the most is {MAX_GGDF_PARTS:,}.",
            column="method",
            value="ggdf",
            remedy="Use --method bialek, whose parts are sparse.",
        )


def _need_flows(grid: Grid, findings: Findings) -> None:
    if not grid.has_given_flows:
        findings.error(
            "The grid gives no flows for these periods.",
            column="from_mw",
            remedy="Add from_mw and to_mw to the branches, or a flows table, or use --model dc.",
        )
    elif len(grid.generators) and not grid.has_set_points:
        findings.error(
            "The grid gives flows, but not the output of its generators.",
            column="p_mw",
            remedy="Add p_mw to the generators, or solve the flows with --model dc.",
        )


def _need_mvar(grid: Grid, findings: Findings) -> None:
    ends = [getattr(t, c) for t in (grid.branches, grid.flows) for c in ("from_mvar", "to_mvar")]
    if np.isnan(np.concatenate(ends)).all():
        findings.error(
            "The grid gives no reactive flows.",
            column="from_mvar",
            remedy="Add from_mvar and to_mvar beside the given flows, or use --model ac.",
        )
