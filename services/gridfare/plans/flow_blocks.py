"""Pairs each block of a request's periods with the step that solves its flows."""

from typing import Literal, TypeVar

from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.losses import LossesRequest
from gridfare_contracts.v1.powerflow import PowerflowRequest
from gridfare_contracts.v1.trace import TraceRequest

R = TypeVar("R", TraceRequest, LossesRequest)


def flow_blocks(
    builder: PlanBuilder, request: R, model: Literal["dc", "ac"]
) -> list[tuple[R, dict[str, str]]]:
    """Each block, with its needs. Nothing needs the join, so no step holds every period's flows."""
    flows = request.derive(PowerflowRequest, model=model, slack=request.slack)
    steps, blocks = [builder.plan(flows)], builder.blocks(request)
    if len(blocks) > 1:
        steps = builder.needs_of(steps[0])
    return [(block, {"flows": step}) for block, step in zip(blocks, steps, strict=True)]
