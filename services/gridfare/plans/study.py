"""The plan for `study`: every analysis of one grid, sharing steps, and then one report."""

from collections.abc import Callable
from typing import Any

from gridfare.plans.builder import PlanBuilder
from gridfare.plans.requests import make_request
from gridfare_contracts.v1.base import MarketRequest, Request
from gridfare_contracts.v1.study import StudyRequest
from gridfare_shared.errors import InputError
from gridfare_shared.grid.model import Grid

REQUIREMENT_SHARE = 0.05


def plan(builder: PlanBuilder, request: StudyRequest) -> str:
    """A part that its own planner refuses is left out, with the reason."""
    grid = builder.grid(request)
    steps: dict[str, str] = {}
    refusals: dict[str, InputError] = {}

    def add(part: str, options: dict[str, Any]) -> None:
        try:
            given = {name: value for name, value in options.items() if value is not None}
            steps[part] = builder.plan(make_request(part, given))
        except InputError as error:
            refusals[part] = error

    def own(*names: str) -> dict[str, Any]:
        return {name: getattr(request, name) for name in names}

    market = own(*MarketRequest.model_fields)
    add("prices", market)
    # Where the grid can be priced, every part tells of that one dispatch.
    flows = market | {"dispatch": "optimal" if "prices" in steps else None}
    add("powerflow", flows)
    add("trace", flows | {"compare": True})
    add("tariff", flows)
    add("zones", market | own("shapes", "contiguity", "counts", "methods") | {"compare": True})
    game, assumptions = _game(request, grid, own)
    add("game", game)
    if request.contracts:
        add("losses", flows | own("contracts"))
    else:
        refusals["losses"] = InputError("No contracts were given. Pass --contracts FILE.")
    if not steps:
        findings = [finding for error in refusals.values() for finding in error.findings]
        raise InputError(dict.fromkeys(findings))
    arguments = {
        "name": builder.name(request.grid),
        "skipped": {part: str(error).splitlines()[:10] for part, error in refusals.items()},
        "assumptions": assumptions,
    }
    # Any worker can assemble the parts. The game's queue is the least busy in a study.
    return builder.step(
        "market-game", "plans.assembly.study", request, steps, arguments, tolerant=True
    )


def _game(
    request: StudyRequest, grid: Grid, own: Callable[..., dict[str, Any]]
) -> tuple[dict[str, Any], list[str]]:
    """The game's options, and what they assume."""
    if not request.bids:
        return own(*Request.model_fields, "up", "down"), []
    options = own("up", "down", "time_limit") | {"grid": request.bids}
    if request.up or request.down:
        return options, []
    mw = REQUIREMENT_SHARE * float(grid.demand_mw().sum(axis=1).max())
    text = f"The game asks for {mw:,.6g} MW up, {REQUIREMENT_SHARE:.0%} of the grid's peak demand."
    return options | {"up": mw}, [text]
