"""Builds a plan step by step, sharing steps that are equal."""

import hashlib
import json
from collections.abc import Callable, Mapping
from importlib import import_module
from itertools import pairwise
from typing import Any, TypeVar

from gridfare_contracts.v1.analyses import ANALYSES
from gridfare_contracts.v1.base import Request, Service
from gridfare_contracts.v1.plans import Plan, Step
from gridfare_shared.findings import Findings
from gridfare_shared.grid.model import Grid
from gridfare_shared.runtime.sources import Sources, period_span
from gridfare_shared.runtime.workspace import Datasets

R = TypeVar("R", bound=Request)

BLOCK_CELLS = 60_000
"""Buses × periods in a block: enough that a step's overhead is small beside its work."""
MAX_BLOCKS = 64


class PlanBuilder(Sources):
    """Planners read the datasets through this, to refuse bad input before anything is queued."""

    def __init__(self, datasets: Datasets):
        super().__init__(datasets)
        self._steps: dict[str, Step] = {}

    def plan(self, request: Request) -> str:
        """Add the steps of a whole analysis. Returns the id of the one that gives its result."""
        self.findings = Findings()  # An analysis that was refused must not taint the next.
        for id in request.datasets().values():
            self.kind(id)
        planner = import_module(f"{__package__}.{analysis_of(request)}")
        return str(planner.plan(self, request))

    def step(
        self,
        service: Service,
        operation: str,
        request: Request,
        needs: Mapping[str, str] | None = None,
        arguments: Mapping[str, Any] | None = None,
        *,
        tolerant: bool = False,
    ) -> str:
        """Add a call of the function `operation` in the service's `service.py`."""
        content: dict[str, Any] = {
            "service": service,
            "operation": operation,
            "analysis": analysis_of(request),
            "request": request.model_dump(mode="json", exclude_defaults=True),
            "needs": dict(needs or {}),
            "arguments": dict(arguments or {}),
            "tolerant": tolerant,
        }
        id = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
        self._steps.setdefault(id, Step(id=id, **content))
        return id

    def require(self, grid: Grid, *needs: Callable[[Grid, Findings], None]) -> None:
        """Refuse the request, with every finding, if the grid lacks what these checks ask for."""
        findings = Findings()
        for need in needs:
            need(grid, findings)
        findings.raise_errors()

    def blocks(self, request: R) -> list[R]:
        """The request cut into runs of periods. The cut depends on the grid alone."""
        grid = self.whole_grid(request)
        span = period_span(request, len(grid.periods))
        count = min(len(span) // max(24, BLOCK_CELLS // len(grid.buses)), MAX_BLOCKS)
        if count < 2:
            return [request]
        count -= count % 2  # So that two workers end together.
        cuts = [span.start + len(span) * k // count for k in range(count + 1)]
        return [request.model_copy(update={"periods": f"{a}:{b}"}) for a, b in pairwise(cuts)]

    def join(self, service: Service, operation: str, request: Request, blocks: list[str]) -> str:
        """A step that needs each block, in order. One block is its own result."""
        if len(blocks) == 1:
            return blocks[0]
        return self.step(
            service, operation, request, {f"{k:03}": id for k, id in enumerate(blocks)}
        )

    def needs_of(self, step: str) -> list[str]:
        """The steps that this one needs, in order. For a join, these are its blocks."""
        return list(self._steps[step].needs.values())

    def finish(self, request: Request, answer: str) -> Plan:
        """The plan that ends at `answer`, without the steps that it does not need."""
        wanted = {answer}
        for step in reversed(self._steps.values()):
            if step.id in wanted:
                wanted.update(step.needs.values())
        steps = [step for step in self._steps.values() if step.id in wanted]
        return Plan(analysis=analysis_of(request), steps=steps)


def analysis_of(request: Request) -> str:
    return next(name for name, kind in ANALYSES.items() if type(request) is kind.request)


def make_plan(request: Request, datasets: Datasets) -> Plan:
    """The plan for a request. Raises `InputError` for what can be refused without solving."""
    builder = PlanBuilder(datasets)
    return builder.finish(request, builder.plan(request))
