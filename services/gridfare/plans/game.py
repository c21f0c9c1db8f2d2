"""The plan for `game`: runs of periods side by side, where each is worth a step."""

from functools import partial
from itertools import pairwise
from math import log

import pandas as pd

from gridfare.plans.builder import PlanBuilder
from gridfare_contracts.v1.errors import Finding
from gridfare_contracts.v1.game import DEFAULT_PLAYERS, MAX_PROFILES, MAX_UNITS, GameRequest
from gridfare_shared.errors import InputError
from gridfare_shared.findings import Findings
from gridfare_shared.formats.tables import bids
from gridfare_shared.formats.tables.requirements import Needs, bid_scenarios, grid_scenarios
from gridfare_shared.grid.needs import need_costs
from gridfare_shared.runtime.sources import period_span

BLOCK_WORK = 3_000_000
"""Profiles × players in a step: enough that reading the bids again is small beside the games."""
PERIOD_WORK = 40_000
"""What clustering and tabulating one period cost, in the same measure."""
MAX_BLOCKS = 16


def plan(builder: PlanBuilder, request: GameRequest) -> str:
    sides = {"up": request.up, "down": request.down}
    needs = {s: builder.file(n, s) if isinstance(n, str) else n for s, n in sides.items() if n}
    read = _from_grid if builder.kind(request.grid) == "grid" else _from_bids
    periods, units = read(builder, request, needs)
    players = _players(request, units)
    work = periods * (len(request.multipliers) ** players * players + PERIOD_WORK)
    blocks = min(work // BLOCK_WORK, periods, MAX_BLOCKS)
    # One set of bids that serves every period says nothing about how units bid over time.
    whole = {"compare": units["period"].nunique() > 1}
    if blocks < 2:
        return builder.step("market-game", "game", request, arguments=whole)
    cuts = [periods * k // blocks for k in range(blocks + 1)]
    steps = {
        f"{k:03}": builder.step("market-game", "game", request, arguments={"block": list(ends)})
        for k, ends in enumerate(pairwise(cuts))
    }
    return builder.step("market-game", "join", request, steps, whole)


def _from_grid(
    builder: PlanBuilder, request: GameRequest, needs: Needs
) -> tuple[int, pd.DataFrame]:
    """How many periods are played, and the period, unit and owner of whatever bids in them."""
    grid = builder.whole_grid(request).active()
    builder.require(grid, need_costs)
    scenarios = grid_scenarios(grid, needs, partial(period_span, request), Findings())
    played = grid.keep(periods=pd.Index(grid.periods.id).isin([s.period for s in scenarios]))
    period, unit = ((played.available_mw() > 0) | (played.minimum_mw() < 0)).nonzero()
    owner = grid.generators.owner[unit]
    return len(scenarios), pd.DataFrame({"period": period, "unit": unit, "owner": owner})


def _from_bids(
    builder: PlanBuilder, request: GameRequest, needs: Needs
) -> tuple[int, pd.DataFrame]:
    """As `_from_grid`."""
    file, findings = builder.file(request.grid, "grid"), Findings()
    if (kind := builder.kind(request.grid)) != bids.KIND:
        message = f"{file.name} holds {kind}, and bids or a grid are needed here."
        raise InputError(Finding(message=message, column="grid", value=request.grid))
    for option in ("costs", "profiles", "demand"):
        if getattr(request, option):
            message = "It applies to a grid, and this is a table of bids."
            findings.error(message, column=option, remedy="Leave it out.")
    if not needs:
        findings.error("No requirement is given.", remedy="Pass --up MW or --down MW.")
    table = bids.read_bids(file, findings)
    scenarios = bid_scenarios(table.periods, needs, partial(period_span, request), findings)
    if table.bands is not None:
        for side in sorted({s.side for s in scenarios} - set(table.bands["side"])):
            message = f"It has no MW on the {side} side."
            findings.error(
                message, file=file.name, remedy="Add such bands, or play the other side."
            )
    findings.raise_errors()
    played = table.units["period"].isin(["", *(scenario.period for scenario in scenarios)])
    return len(scenarios), table.units[played & (table.units["available_mw"] > 0)]


def _players(request: GameRequest, units: pd.DataFrame) -> int:
    """The most players in any period. Refuses a game that is too large."""
    most = max(units.groupby("period").size(), default=0)
    if most > MAX_UNITS:
        message = f"A period has {most:,} units, and the limit is {MAX_UNITS:,}."
        remedy = "Merge the units of each plant, or leave out the smallest."
        raise InputError(Finding(message=message, remedy=remedy), code="too_large")
    if request.group == "owner":
        owned = units["owner"] != ""
        if not owned.any():
            message = "No unit has an owner."
            remedy = "Add an owner column, or use --group cluster or --group unit."
            raise InputError(Finding(message=message, column="group", value="owner", remedy=remedy))
        most = max(units[~(owned & units.duplicated(["period", "owner"]))].groupby("period").size())
    default = DEFAULT_PLAYERS if request.group == "cluster" else most
    players, choices = int(min(request.players or default, most)), len(request.multipliers)
    if choices**players > MAX_PROFILES:
        raise InputError(_too_large(request, players, choices), code="too_large")
    return players


def _too_large(request: GameRequest, players: int, choices: int) -> Finding:
    remedy = f"Pass --players {int(log(MAX_PROFILES, choices))} or fewer"
    if request.group != "cluster":
        remedy += f", so that only the largest {request.group}s play"
    if (fewer := int(MAX_PROFILES ** (1 / players))) > 1:
        remedy += f", or give at most {fewer} multipliers"
    return Finding(
        message=f"{players:,} players with {choices} multipliers make {choices}^{players} "
        f"profiles, and the limit is {MAX_PROFILES:,}.",
        column="players",
        remedy=f"{remedy}.",
    )
