"""Pairs each block of a request's periods with the step that solves its flows."""

from typing import Literal, TypeVar

from gridfare_contracts.v1.base import DispatchRequest
from gridfare_contracts.v1.powerflow import PowerflowRequest

from gridfare.plans.builder import PlanBuilder

R = TypeVar("R", bound=DispatchRequest)


def flow_blocks(
    builder: PlanBuilder, request: R, model: Literal["dc", "ac"]
) -> list[tuple[R, dict[str, str]]]:
    """Each block, with its needs. Nothing needs the join, so no step holds every period's flows."""
    flows, blocks = request.derive(PowerflowRequest, model=model), builder.blocks(request)
    steps = [builder.plan(flows)]
    if len(blocks) > 1:
        steps = list(builder.finish(flows, steps[0]).steps[-1].needs.values())
    return [(block, {"flows": step}) for block, step in zip(blocks, steps, strict=True)]
